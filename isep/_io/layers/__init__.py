"""Layers that other separators make."""
