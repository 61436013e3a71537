"""Music as it is written. Places and lengths are in quarter notes, from the first beat."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple

from isep._data.guidance import Part

Clef = Literal["treble", "treble 8", "alto", "bass", "bass 8", "drums"]


class Spelt(NamedTuple):
    """A written key, and its name as so many fifths above C: F sharp is 6, and G flat -6. A drum's key is its own."""

    key: int
    fifths: int = 0

    @property
    def letter(self) -> str:
        return "CGDAEBF"[self.fifths % 7]

    @property
    def sharps(self) -> int:
        return (self.fifths + 1) // 7

    @property
    def octave(self) -> int:
        return (self.key - self.sharps) // 12 - 1


class Chord(NamedTuple):
    start: Fraction
    stop: Fraction
    notes: tuple[Spelt, ...]
    fermata: bool = False


class Measure(NamedTuple):
    """`times_s` are those of its beats and of its end. A pickup has fewer beats than its metre."""

    number: int
    metre: str
    start: Fraction
    beat: Fraction
    times_s: tuple[float, ...]

    @property
    def n_beats(self) -> int:
        return len(self.times_s) - 1

    @property
    def stop(self) -> Fraction:
        return self.start + self.n_beats * self.beat


class Staff(NamedTuple):
    clef: Clef
    voices: tuple[tuple[Chord, ...], ...]


@dataclass(frozen=True)
class WrittenPart:
    """It is written so many semitones and fifths above its sound. `signature` counts sharps."""

    part: Part
    staves: tuple[Staff, ...]
    signature: int = 0
    transposition: tuple[int, int] = 0, 0


@dataclass(frozen=True)
class Notation:
    title: str
    measures: tuple[Measure, ...]
    parts: tuple[WrittenPart, ...]
    bpm: float
    minor: bool = False
    swung: bool = False
