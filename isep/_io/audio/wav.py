"""What libsndfile does not do well for WAV: headers with no length, and float files that repeat byte for byte."""

from __future__ import annotations

import os
import re
import struct
from typing import IO

_UNKNOWN = 0xFFFFFFFF
_STREAMED = (_UNKNOWN, 0x7FFFFFFF, 0x80000000)  # what programs that write to a pipe give as the size
_SOX_STREAMED = range(0x7FFFF000 - 64, 0x7FFFF001)  # rounded down to whole frames
_MAX_CHUNKS = 200
_FLOAT, _EXTENSIBLE = 3, 0xFFFE
_FLOAT_GUID = bytes.fromhex("0300000000001000800000aa00389b71")
_SPEAKERS = {3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}  # the usual layouts, as FLAC defines them


def unmeasured_data(file: IO[bytes]) -> int | None:
    """Where the samples begin if they run to the end of the file, whatever the header says. Else None."""
    n_bytes = file.seek(0, os.SEEK_END)
    file.seek(0)
    head = file.read(12)
    if head[:4] != b"RIFF" or head[8:] != b"WAVE":
        return None
    for _ in range(_MAX_CHUNKS):
        if len(chunk := file.read(8)) < 8:
            break
        name, size = struct.unpack("<4sI", chunk)
        start = file.tell()
        if name == b"data":
            streamed = (size in _STREAMED or size in _SOX_STREAMED) and size > n_bytes - start
            overflowed = n_bytes - start > _UNKNOWN
            return start if streamed or overflowed or (size == 0 and not _at_chunk(file, n_bytes)) else None
        file.seek(size + size % 2, os.SEEK_CUR)
    return None


def _at_chunk(file: IO[bytes], n_bytes: int) -> bool:
    chunk = file.read(8)
    return bool(re.match(rb"[\w ]{4}", chunk)) and int.from_bytes(chunk[4:], "little") <= n_bytes - file.tell()


def needs_rf64(n_data_bytes: int) -> bool:
    return n_data_bytes > _UNKNOWN - 1024


def float_header(rate: int, n_channels: int, n_samples: int) -> bytes:
    """libsndfile stamps a float file with the time, so the same seed would not give the same bytes."""
    n_data_bytes, surround = 4 * n_channels * n_samples, n_channels > 2
    form = struct.pack(
        "<HHIIHH", _EXTENSIBLE if surround else _FLOAT, n_channels, rate, 4 * n_channels * rate, 4 * n_channels, 32
    )
    form += struct.pack("<HHI", 22, 32, _SPEAKERS.get(n_channels, 0)) + _FLOAT_GUID if surround else b"\0\0"
    chunks = _chunk(b"fmt ", form) + _chunk(b"fact", struct.pack("<I", min(n_samples, _UNKNOWN)))
    n_riff_bytes = 4 + len(chunks) + 8 + n_data_bytes
    if not needs_rf64(n_data_bytes):
        return (
            struct.pack("<4sI4s", b"RIFF", n_riff_bytes, b"WAVE") + chunks + struct.pack("<4sI", b"data", n_data_bytes)
        )
    sizes = _chunk(b"ds64", struct.pack("<QQQI", n_riff_bytes + 36, n_data_bytes, n_samples, 0))
    return struct.pack("<4sI4s", b"RF64", _UNKNOWN, b"WAVE") + sizes + chunks + struct.pack("<4sI", b"data", _UNKNOWN)


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body
