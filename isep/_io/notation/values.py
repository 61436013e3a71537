"""One voice's bar as notes and rests of values that can be written, split so that the beats can be seen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby

from isep._data.beats import beats_in_bar
from isep._data.notation import Chord, Measure

_NAMES = ("breve", "whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th", "512th", "1024th")
# By length in quarter notes: its name, its dots and its flags.
_VALUES = {
    Fraction(8, 2**index) * dotted: (name, dots, max(index - 3, 0))
    for index, name in enumerate(_NAMES)
    for dots, dotted in enumerate((Fraction(1), Fraction(3, 2)))
}
_HALF = Fraction(1, 2)


@dataclass
class Sign:
    """A note, a chord or a rest. `start` and `stop` are in beats from where a full bar would begin."""

    start: Fraction
    stop: Fraction
    length: Fraction
    chord: Chord | None
    triplet: bool
    ties: list[str] = field(default_factory=list)
    bracket: list[str] = field(default_factory=list)
    beams: list[str] = field(default_factory=list)

    @property
    def value(self) -> tuple[str, int, int]:
        length = self.length * Fraction(3, 2) if self.triplet else self.length
        return _VALUES[length if length in _VALUES else min(_VALUES, key=lambda each: abs(each - length))]


def signs_of(chords: Sequence[Chord], measure: Measure) -> list[Sign]:
    """`chords` are those that sound in the bar."""
    per_bar = max(beats_in_bar(measure.metre), measure.n_beats) if not measure.number else measure.n_beats
    origin, reached = measure.stop - per_bar * measure.beat, Fraction(per_bar - measure.n_beats)
    stretches: list[tuple[Fraction, Fraction, Chord | None]] = []
    for chord in chords:
        start, stop = ((min(max(end, measure.start), measure.stop) - origin) / measure.beat for end in chord[:2])
        stretches += (reached, start, None), (start, reached := stop, chord)
    stretches = [each for each in (*stretches, (reached, Fraction(per_bar), None)) if each[1] > each[0]]
    in_threes = measure.beat.numerator % 3 == 0
    triplets = {math.floor(start) for start, _, _ in stretches if start.denominator % 3 == 0 and not in_threes}
    splitter, signs = _Splitter(per_bar, measure.beat, in_threes, triplets), []
    for start, stop, chord_or_rest in stretches:
        for begin, end in splitter.split(start, stop, rest=chord_or_rest is None):
            sign = Sign(begin, end, (end - begin) * measure.beat, chord_or_rest, math.floor(begin) in triplets)
            if chord_or_rest:
                ends = ("stop", chord_or_rest.start, begin), ("start", chord_or_rest.stop, end)
                sign.ties = [kind for kind, whole, own in ends if whole != origin + own * measure.beat]
            signs.append(sign)
    _group(signs, per_bar, measure.beat)
    return signs


@dataclass(frozen=True)
class _Splitter:
    per_bar: int
    beat: Fraction
    in_threes: bool
    triplets: set[int]

    def split(self, start: Fraction, stop: Fraction, rest: bool) -> Iterator[tuple[Fraction, Fraction]]:
        if self._is_plain(start, stop, rest) or not (cuts := self._cuts(start, stop)):
            yield start, stop
        else:
            yield from self.split(start, cuts[0], rest)
            yield from self.split(cuts[0], stop, rest)

    def _is_plain(self, start: Fraction, stop: Fraction, rest: bool) -> bool:
        length, beats = stop - start, range(math.floor(start), math.ceil(stop))
        if self.triplets.intersection(beats):
            return len(beats) == 1 and length * self.beat * Fraction(3, 2) in _VALUES
        if length * self.beat not in _VALUES:
            return False
        if rest:
            dotted = _VALUES[length * self.beat][1]
            return (
                start % length == 0
                and dotted == (self.in_threes and length >= 1)
                and (length <= 1 or self.per_bar % 2 == 0)
            )
        if len(beats) == 1 or start.denominator == stop.denominator == 1:
            return True
        across_the_middle = self.per_bar == 4 and start < 2 < stop
        on_eighths = (2 * start).denominator == (2 * stop).denominator == 1
        return on_eighths and not self.in_threes and length <= 3 * _HALF and not across_the_middle

    def _cuts(self, start: Fraction, stop: Fraction) -> list[Fraction]:
        """The strongest places within, the best first."""
        if self.per_bar == 4 and start < 2 < stop and (start or math.floor(stop) == 2 or self.triplets):
            return [Fraction(2)]
        in_threes = self.in_threes or math.floor(start) in self.triplets
        for count in (1, *(size << finer for finer in range(6) for size in ((3, 2) if in_threes else (2,)))):
            steps = range(math.floor(start * count) + 1, math.ceil(stop * count))
            if steps and (count % 3 == 0 or count == 1 or math.floor(start) not in self.triplets):
                return [Fraction(step, count) for step in steps][:: -1 if (start * count).denominator == 1 else 1]
        return []


def _group(signs: list[Sign], per_bar: int, beat: Fraction) -> None:
    """Brackets each triplet, and beams each beat. Eighths go in fours in common time."""
    halves = [[sign for sign in signs if sign.start // 2 == half] for half in range(2)] if per_bar == 4 else []
    fours = {
        index
        for index, half in enumerate(halves)
        if [(it.length, bool(it.chord)) for it in half] == [(_HALF, True)] * 4
    }

    def group_of(sign: Sign) -> int:
        if beat < 1 and not sign.triplet:
            return -3 - min(math.floor(sign.start) // 2, per_bar // 2 - 1)
        return -1 - sign.start // 2 if sign.start // 2 in fours else math.floor(sign.start)

    for _, each in groupby(signs, group_of):
        group = list(each)
        if group[0].triplet:
            group[0].bracket.append("start")
            group[-1].bracket.append("stop")
        for flagged, run in groupby(group, lambda sign: sign.chord is not None and sign.value[2] > 0):
            if flagged and len(beamed := list(run)) > 1:
                _beam(beamed)


def _beam(signs: list[Sign]) -> None:
    flags = [0, *(sign.value[2] for sign in signs), 0]
    for index, sign in enumerate(signs, 1):
        for level in range(1, flags[index] + 1):
            before, after = flags[index - 1] >= level, flags[index + 1] >= level
            hook = "forward hook" if index == 1 else "backward hook"
            sign.beams.append("continue" if before and after else "end" if before else "begin" if after else hook)
