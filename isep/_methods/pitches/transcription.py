"""Notes, read off the roll."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from isep._data.audio import Floats
from isep._data.guidance import Note

_HELD, _CLEAR = 0.015, 0.06  # shares of the sound: a note lasts while above the first, and must reach the second
_RESTRUCK = 1.6  # a key that grows by this much within two frames has been played again
_SHORTEST = 3  # frames


def notes_of(levels: Floats, shares: Floats, pitch: int, stem: str, hop_s: float) -> Iterator[Note]:
    """The notes in one key's row."""
    edges = np.flatnonzero(np.diff(shares > _HELD, prepend=False, append=False)).reshape(-1, 2)
    for start, stop in edges.tolist():
        run = levels[start:stop]
        for first, end in pairwise([0, *_attacks(run), len(run)]):
            share, peak = float(shares[start + first : start + end].max()), float(run[first:end].max())
            if end - first >= _SHORTEST and share > _CLEAR:
                onset = start + first + int(np.argmax(run[first:end] > peak / 2)) - 0.5
                velocity = int(np.clip(90 * peak**0.4, 1, 127))
                confidence = min(share / (3 * _CLEAR), 1.0)
                yield Note(max(onset, 0) * hop_s, (start + end) * hop_s, pitch, stem, velocity, confidence=confidence)


def _attacks(run: Floats) -> list[int]:
    inner = run[1:-2]
    dips = (inner <= run[:-3]) & (inner < run[2:-1]) & (run[3:] > _RESTRUCK * inner)
    return [int(dip) + 1 for dip in np.flatnonzero(dips) if dip >= _SHORTEST]
