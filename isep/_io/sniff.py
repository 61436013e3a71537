"""Telling kinds of file apart by what is in them, without importing their readers."""

from __future__ import annotations

from pathlib import PurePath

from isep._io.files import AnyPath

MIDI_SUFFIXES = (".mid", ".midi", ".kar", ".rmi", ".smf")
MIDI_HEADER = b"MThd\0\0\0"
WRAPPER_BYTES = 256  # RIFF's and MacBinary's headers come before that of MIDI


def is_midi(data: bytes, path: AnyPath) -> bool:
    """A file that is only named so counts too, so that it is refused as what it claims to be."""
    return MIDI_HEADER in data[:WRAPPER_BYTES] or PurePath(path).suffix.lower() in MIDI_SUFFIXES


def is_xml(data: bytes) -> bool:
    return (
        data[:200]
        .replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        .startswith((b"<?xml", b"<sv", b"<score", b"<!D"))
    )
