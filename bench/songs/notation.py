"""Writing music down: melodies, chords and rhythms as short strings. Times are in beats."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

_LETTERS = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
_QUALITIES = {
    "": (0, 4, 7),
    "m": (0, 3, 7),
    "6": (0, 4, 7, 9),
    "7": (0, 4, 7, 10),
    "m7": (0, 3, 7, 10),
    "maj7": (0, 4, 7, 11),
    "m7b5": (0, 3, 6, 10),
}
_ACCENTS = {"X": 112, "x": 92, "o": 58}


class Written(NamedTuple):
    beat: float
    length: float
    pitch: int
    velocity: int = 88


@dataclass(frozen=True)
class Chord:
    beat: float
    length: float
    root: int
    intervals: tuple[int, ...]

    def keys(self, lowest: int, highest: int) -> list[int]:
        return [key for key in range(lowest, highest + 1) if (key - self.root) % 12 in self.intervals]


def _pitch_class(name: str) -> int:
    return _LETTERS[name[0]] + name.count("#") - name[1:].count("b")


def melody(text: str, beats_per_bar: int) -> list[Written]:
    """Bars such as `E5:1.5 D5:.5 B4 r:1 | ...`. A length holds until the next is given; `r` rests and `~` ties."""
    notes: list[Written] = []
    beat, length = 0.0, 1.0
    for number, bar in enumerate(text.split("|"), 1):
        for word in bar.split():
            name, _, written_length = word.partition(":")
            length = float(written_length or length)
            if name == "~":
                notes[-1] = notes[-1]._replace(length=notes[-1].length + length)
            elif name != "r":
                notes.append(Written(beat, length, _pitch_class(name[:-1]) + 12 * (int(name[-1]) + 1)))
            beat += length
        if beat != number * beats_per_bar:
            raise ValueError(f"bar {number} ({bar.strip()}) does not last {beats_per_bar} beats")
    return notes


def changes(text: str, beats_per_bar: int) -> list[Chord]:
    """Bars such as `Am7 | Bm7b5 E7`; the chords of a bar share it evenly."""
    chords = []
    for number, bar in enumerate(text.split("|")):
        length = beats_per_bar / len(bar.split())
        for index, symbol in enumerate(bar.split()):
            _, root, quality = re.split(r"^([A-G][#b]?)", symbol)
            beat = number * beats_per_bar + index * length
            chords.append(Chord(beat, length, _pitch_class(root) % 12, _QUALITIES[quality]))
    return chords


def chord_at(chords: list[Chord], beat: float) -> Chord:
    return next(chord for chord in reversed(chords) if chord.beat <= beat)


def strokes(grid: str, n_beats: float) -> list[tuple[float, float, str]]:
    """(beat, length, symbol) of a repeating grid of sixteenths, in which `-` holds and `.` rests."""
    cells = (grid * int(4 * n_beats))[: int(4 * n_beats)]
    return [(stroke.start() / 4, len(stroke[0]) / 4, stroke[0][0]) for stroke in re.finditer(r"[^.-]-*", cells)]


def accent(symbol: str) -> int:
    """The velocity of a stroke: `X` is loud, `x` plain and `o` soft."""
    return _ACCENTS[symbol]
