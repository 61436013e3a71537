"""Fitting tones as waveforms, for note events and for the note engine."""
