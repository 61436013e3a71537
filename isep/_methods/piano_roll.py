"""Notes as the rows of a matrix: one row for each sound that a part makes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._data.guidance import Note

KEYBOARDS = range(8)  # General MIDI's pianos, harpsichord and clavinet
KICKS, TOMS, SNARES = (35, 36), (41, 43, 45, 47, 48, 50), (37, 38, 39, 40)  # General MIDI's drums


class Sound(NamedTuple):
    """A key or drum of one part."""

    stem: str
    pitch: int
    drum: bool

    @classmethod
    def of(cls, note: Note) -> Sound:
        return cls(note.stem, note.pitch, note.drum)


def sounds_of(notes: Sequence[Note]) -> list[Sound]:
    return sorted({Sound.of(note) for note in notes})


def piano_roll(
    notes: Sequence[Note], sounds: Sequence[Sound], times_s: NDArray[np.floating], before_s: float, after_s: float
) -> Floats:
    """(len(sounds), len(times_s)): one from `before_s` ahead of each note until `after_s` past it, else zero."""
    roll, rows = np.zeros((len(sounds), len(times_s)), np.float32), {sound: row for row, sound in enumerate(sounds)}
    starts = np.searchsorted(times_s, [note.onset_s - before_s for note in notes])
    stops = np.searchsorted(times_s, [note.offset_s + after_s for note in notes], "right")
    for note, start, stop in zip(notes, starts, stops, strict=True):
        roll[rows[Sound.of(note)], start:stop] = 1
    return roll
