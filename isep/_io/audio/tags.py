"""ID3v2.3 tags, which every phone reads. libsndfile writes only Latin-1, and the usual tagging library is GPL."""

from __future__ import annotations

from typing import NamedTuple

_UTF16 = b"\x01"


class Tags(NamedTuple):
    title: str
    artist: str
    album: str
    track: int


def id3(tags: Tags) -> bytes:
    """It goes before an MP3's first frame."""
    body = b""
    for name, text in zip((b"TIT2", b"TPE1", b"TALB", b"TRCK"), tags, strict=True):
        encoded = _UTF16 + str(text).encode("utf-16", "replace")
        body += name + len(encoded).to_bytes(4) + bytes(2) + encoded
    return b"ID3\x03\x00\x00" + bytes(len(body) >> shift & 0x7F for shift in (21, 14, 7, 0)) + body
