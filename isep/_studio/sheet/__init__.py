"""The chosen stem as notation."""
