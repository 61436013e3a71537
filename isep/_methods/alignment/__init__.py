"""Puts a score's notes where they sound in a recording."""

from isep._methods.alignment.aligner import Alignment, align

__all__ = ["Alignment", "align"]
