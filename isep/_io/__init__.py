"""Readers and writers: every command opens and saves its files through these."""
