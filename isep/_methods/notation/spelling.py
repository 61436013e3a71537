"""The key, and each note's name in it. Names are counted in fifths from C."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from isep._data.guidance import Note
from isep._data.notation import Spelt

# How well listeners found each degree to fit a key: Krumhansl and Kessler, "Tracing the dynamic changes in perceived
# tonal organization in a spatial representation of musical keys".
_MAJOR = np.array([6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88])
_MINOR = np.array([6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17])
_IN_SCALE = 2.5  # against a correlation, for the share of the music that needs no accidental
_FARTHEST = 8  # fifths from the key's middle, for a note that leads to the next


class Tonality(NamedTuple):
    signature: int
    minor: bool


def tonality_of(notes: Sequence[Note]) -> Tonality:
    lengths = np.sqrt([note.offset_s - note.onset_s for note in notes])
    weights = np.bincount(np.array([note.pitch % 12 for note in notes], int), lengths, 12) + 1e-9 * _MAJOR
    weights /= weights.sum()

    def fit(key: Tonality) -> float:
        profile = np.roll(_MINOR if key.minor else _MAJOR, 7 * key.signature + 9 * key.minor)
        in_scale = weights[7 * (key.signature + np.arange(-1, 6)) % 12].sum()
        return float(np.corrcoef(weights, profile)[0, 1] + _IN_SCALE * in_scale - 0.004 * abs(key.signature))

    return max((Tonality(signature, minor) for signature in range(-5, 7) for minor in (False, True)), key=fit)


def spelt(chords: Sequence[Sequence[int]], key: Tonality) -> list[tuple[Spelt, ...]]:
    """A note outside the key that moves on by a semitone takes another letter than the next, so it rises as a sharp."""
    middle, written = key.signature + 2.5 + key.minor, list[tuple[Spelt, ...]]()
    for chord in reversed(chords):
        notes = []
        for pitch in chord:
            fifths = round(middle + (7 * pitch - middle + 6) % 12 - 6)
            for goal in written[-1] if written and not -1 <= fifths - key.signature <= 5 else ():
                leading = goal.fifths + 5 * (goal.key - pitch)
                if abs(goal.key - pitch) == 1 and abs(leading - middle) <= _FARTHEST and -8 <= leading <= 12:
                    fifths = leading
            notes.append(Spelt(pitch, fifths))
        written.append(tuple(notes))
    return written[::-1]
