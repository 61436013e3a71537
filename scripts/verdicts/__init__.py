"""Calibrating the verdicts on generated music."""
