"""Changing one note inside a mix: finding its own sound in its stem, and making that over."""
