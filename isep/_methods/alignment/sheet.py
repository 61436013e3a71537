"""Notes as parallel arrays, which is how alignment moves them about."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isep._data.guidance import Note

Times = NDArray[np.float64]
Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class NoteSheet:
    """`source` is each note's place in the sequence that the sheet was made of; `part` numbers their stems."""

    onset_s: Times
    offset_s: Times
    pitch: Indices
    drum: NDArray[np.bool_]
    part: Indices
    source: Indices

    @classmethod
    def of(cls, notes: Sequence[Note]) -> NoteSheet:
        return cls(
            np.array([note.onset_s for note in notes], float),
            np.array([max(note.offset_s, note.onset_s) for note in notes], float),
            np.array([note.pitch for note in notes], np.int64),
            np.array([note.drum for note in notes], bool),
            np.unique([note.stem for note in notes], return_inverse=True)[1].astype(np.int64),
            np.arange(len(notes), dtype=np.int64),
        )

    @classmethod
    def joined(cls, sheets: Sequence[NoteSheet]) -> NoteSheet:
        return cls(*(np.concatenate([getattr(sheet, field.name) for sheet in sheets]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.pitch)

    def __getitem__(self, chosen: Any) -> NoteSheet:
        return NoteSheet(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def end_s(self) -> float:
        return float(self.offset_s.max())

    def within(self, start_s: float, stop_s: float) -> NoteSheet:
        return self[(self.offset_s >= start_s) & (self.onset_s < stop_s)]

    def transposed(self, semitones: int) -> NoteSheet:
        return replace(self, pitch=np.where(self.drum, self.pitch, np.clip(self.pitch + semitones, 0, 127)))

    def scaled(self, factor: float) -> NoteSheet:
        return replace(self, onset_s=self.onset_s * factor, offset_s=self.offset_s * factor)

    def retimed(self, curve: TimeMap) -> NoteSheet:
        return replace(self, onset_s=curve.to_audio(self.onset_s), offset_s=curve.to_audio(self.offset_s))


@dataclass(frozen=True, eq=False)
class TimeMap:
    """A rising curve through pairs of times, which goes on at its mean tempo beyond both ends."""

    audio_s: Times
    score_s: Times

    def to_audio(self, score_s: Any) -> Any:
        return _extended(score_s, self.score_s, self.audio_s)

    def to_score(self, audio_s: Any) -> Any:
        return _extended(audio_s, self.audio_s, self.score_s)


def _extended(x: Any, known_x: Times, known_y: Times) -> Any:
    slope = (known_y[-1] - known_y[0]) / (known_x[-1] - known_x[0])
    return np.interp(x, known_x, known_y) + slope * (x - np.clip(x, known_x[0], known_x[-1]))
