"""Informed source separation: point at an instrument and lift it out of a recording."""
