"""Dialogs, and the files that they bring in and send out."""
