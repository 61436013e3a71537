"""Colours, icons, words and small widgets."""
