"""Pitch models as files: a signature line, a line of JSON, and a zlib stream of one byte a bin."""

from __future__ import annotations

import json
import math
import os
import zlib
from pathlib import Path

import numpy as np

from isep._data.pitch_model import MAX_TIMBRES, N_KEYS, PitchModel
from isep._errors import InputError
from isep._io.files import AnyPath, blaming, read_bytes

SHIPPED = ("universal", "piano", "guitar")
SHIPPED_FOLDER = Path(__file__).with_name("pitch_models")
SUFFIX = ".pitches"
VERSION = 1

_SIGNATURE = b"isep pitch model\n"
_DEEPEST_DB = 66  # below a template's peak; lower bins are stored as this
_MAX_BYTES = 32 << 20
_MAX_HEADER_BYTES = 1 << 14
_MAX_STAGES, _MIN_BINS, _MAX_BINS = 8, 256, 1024
_DAMAGED = "the pitch model is damaged: make it again with 'isep learn'"


def pitch_model_bytes(model: PitchModel) -> bytes:
    _, _, n_stages, n_bins = model.templates.shape
    header = {"version": VERSION, "timbres": model.timbres, "stages": n_stages, "bins": n_bins}
    relative = model.templates / model.templates.max(3, keepdims=True)
    depths_db = np.round(-20 * np.log10(np.maximum(relative, 10 ** (-_DEEPEST_DB / 20)))).astype(np.uint8)
    steps = np.diff(depths_db, axis=3, prepend=np.uint8(0))  # they wrap round, and pack far better than levels
    return _SIGNATURE + json.dumps(header).encode() + b"\n" + zlib.compress(steps.tobytes(), 9)


def read_pitch_model(name: AnyPath) -> PitchModel:
    """One of `SHIPPED`, or a file."""
    path = SHIPPED_FOLDER / f"{name}{SUFFIX}" if name in SHIPPED else name
    if not os.path.exists(path):
        raise InputError(f"{name}: there is no such model: give {', '.join(SHIPPED)} or a file from 'isep learn'")
    data = read_bytes(path, _MAX_BYTES, "a pitch model")
    with blaming(path):
        if not data.startswith(_SIGNATURE):
            raise InputError("this is not a pitch model: make one from it with 'isep learn'")
        line, _, packed = data[len(_SIGNATURE) :].partition(b"\n")
        timbres, shape = _header(line)
        depths_db = np.cumsum(_unpacked(packed, math.prod(shape)).reshape(shape), axis=3, dtype=np.uint8)
        if depths_db.max() > _DEEPEST_DB:
            raise InputError(_DAMAGED)
    return PitchModel(timbres, (10 ** (np.arange(_DEEPEST_DB + 1) / -20)).astype(np.float32)[depths_db])


def _header(line: bytes) -> tuple[tuple[str, ...], tuple[int, ...]]:
    try:
        header = json.loads(line[:_MAX_HEADER_BYTES])
    except (ValueError, RecursionError):
        raise InputError(_DAMAGED) from None
    match header:
        case {"version": int(version)} if version > VERSION:
            raise InputError(f"the pitch model has version {version}, from a newer isep: upgrade, or learn it again")
        case {"version": 1, "timbres": list(timbres), "stages": int(n_stages), "bins": int(n_bins)}:
            if 0 < len(timbres) <= MAX_TIMBRES and 0 < n_stages <= _MAX_STAGES and _MIN_BINS <= n_bins <= _MAX_BINS:
                return tuple(map(str, timbres)), (len(timbres), N_KEYS, int(n_stages), n_bins)
    raise InputError(_DAMAGED)


def _unpacked(packed: bytes, size: int) -> np.ndarray:
    stream = zlib.decompressobj()
    try:
        data = stream.decompress(packed, size + 1)
    except zlib.error:
        raise InputError(_DAMAGED) from None
    if len(data) != size or not stream.eof:
        raise InputError(_DAMAGED)
    return np.frombuffer(data, np.uint8)
