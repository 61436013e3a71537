"""Beats, bars and sections."""
