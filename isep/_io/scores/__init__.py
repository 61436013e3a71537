"""Scores, in whichever format they come."""
