"""Recordings and other sound files, in and out."""
