"""Drums from pad taps. docs/methods/drums.md describes the method."""

from isep._methods.notes.drums.method import Drums

__all__ = ["Drums"]
