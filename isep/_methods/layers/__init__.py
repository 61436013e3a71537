"""Layers: the vocals, bass, drums and other of a recording, found from the audio alone."""
