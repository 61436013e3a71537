"""Note events, after Delgado Castro and Szymanski, "Semi-supervised Audio Source Separation based on the Iterative
Estimation and Extraction of Note Events".

The paper's loop finds the events. Its two weak spots get a window that grows for low notes and a search for notes an
octave above others. Since an event subtracted early takes shared partials whole, all are then fitted again together.
"""
