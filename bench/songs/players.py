"""What a band makes of a chord chart: bass lines, chords, second voices, solos and beats."""

from __future__ import annotations

import numpy as np

from bench.songs.notation import Chord, Written, accent, chord_at, strokes

KICK, STICK, SNARE, HAT, PEDAL, OPEN_HAT, CRASH, RIDE = 36, 37, 38, 42, 44, 46, 49, 51
_TOMS = (48, 45, 43)
_LOW_E = 28
_SOLO_RHYTHMS = (
    "x-x-x-x-x---x-x-x-x-x-------....",
    "..x-x-x-x-----x-x-x-x---x-----..",
    "x-----x-x-x-x---..x-xxx-x---....",
    "..xxx-x-x-x-x-x-x-----x-------..",
    "x---..x-x-----x-x-x-x-x-x---....",
)


def _end(chords: list[Chord]) -> float:
    return chords[-1].beat + chords[-1].length


def bass_line(chords: list[Chord], grid: str) -> list[Written]:
    """In the grid 1, 3, 5 and 8 are degrees of the chord, and `>` leads into the next root."""
    notes = []
    for beat, length, degree in strokes(grid, _end(chords)):
        chord = chord_at(chords, beat + 1 if degree == ">" else beat)
        root = _LOW_E + (chord.root - _LOW_E) % 12
        step = {"1": 0, "3": chord.intervals[1], "5": chord.intervals[2], "8": 12, ">": 2}[degree]
        notes.append(Written(beat, length, root + step, 100 if degree == "1" else 86))
    return notes


def comping(chords: list[Chord], grid: str, lowest: int) -> list[Written]:
    """Close chords within one octave, so that the voices move little. A late stroke anticipates the next chord."""
    return [
        Written(beat, length, key, accent(symbol) - 18)
        for beat, length, symbol in strokes(grid, _end(chords))
        for key in chord_at(chords, beat + 0.5).keys(lowest, lowest + 11)
    ]


def arpeggios(chords: list[Chord], grid: str, highest: int) -> list[Written]:
    """The digits of the grid count chord notes down from the highest."""
    return [
        Written(beat, length, chord_at(chords, beat).keys(highest - 24, highest)[-int(rank)], 80)
        for beat, length, rank in strokes(grid, _end(chords))
    ]


def second_voice(chords: list[Chord], tune: list[Written], grid: str, lowest: int) -> list[Written]:
    """Chord notes in a rhythm of their own, moving by small steps and keeping under the tune."""
    notes, pitch = [], lowest + 7
    for beat, length, symbol in strokes(grid, _end(chords)):
        above = [note.pitch for note in tune if note.beat < beat + length and beat < note.beat + note.length]
        keys = chord_at(chords, beat).keys(lowest, lowest + 16)
        allowed = [key for key in keys if key != pitch and key <= min(above, default=127) - 3] or keys[:1]
        pitch = min((abs(key - pitch) + abs(key - lowest - 8) / 3, key) for key in allowed)[1]
        notes.append(Written(beat, length, pitch, accent(symbol) - 8))
    return notes


def solo(chords: list[Chord], scale: tuple[int, ...], keys: range, rng: np.random.Generator) -> list[Written]:
    """Phrases that run along the scale and land on a chord note on each beat."""
    grid = "".join(rng.choice(_SOLO_RHYTHMS, int(_end(chords))))
    notes, pitch, direction = [], keys[len(keys) // 2], 1
    for beat, length, _ in strokes(grid, _end(chords)):
        chord = chord_at(chords, beat)
        passing = beat % 1 and length < 1
        choices = [key for key in keys if key % 12 in scale] if passing else chord.keys(keys[0], keys[-1])
        if rng.random() < 0.25 or not any((key - pitch) * direction > 0 for key in choices):
            direction = -direction
        pitch = min((abs(key - pitch - 1.6 * direction), key) for key in choices if key != pitch)[1]
        notes.append(Written(beat, length, pitch, 96 if length >= 1 else 86))
    return notes


def beat_with_fill(grids: dict[int, str], n_beats: float) -> list[Written]:
    """A groove that opens with a crash and ends with a beat of snare and toms."""
    groove = [
        Written(beat, 0.2, drum, accent(symbol))
        for drum, grid in grids.items()
        for beat, _, symbol in strokes(grid, n_beats - 1)
    ]
    fill = [Written(n_beats - 1 + index / 4, 0.2, drum, 88) for index, drum in enumerate((SNARE, *_TOMS))]
    return [Written(0, 0.2, CRASH, 90), *groove, *fill]
