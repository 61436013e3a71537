"""The beats of a score's bars."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from isep._data.beats import Beat, beats_in_bar
from isep._errors import InputError
from isep._io.limits import MAX_DURATION_S, MAX_NOTES

_SLACK = 1e-3  # of a quarter note


class WrittenBar(NamedTuple):
    """It lasts from `start` to `stop`, in quarter notes, which may be less than its metre holds."""

    start: float
    stop: float
    metre: str


def quarters_in(metre: str) -> float:
    return float(4 * Fraction(metre))


def beats_of_bars(bars: Sequence[WrittenBar], clock: Callable[[float], float]) -> tuple[Beat, ...]:
    """A short bar is a pickup if it comes first, or if it completes the one before, as at a repeat.

    A metre that isep cannot count gives none at all, so that they are listened for instead.
    """
    beats: list[Beat] = []
    left = 0.0  # of the bar before
    for index, (start, stop, metre) in enumerate(bars):
        try:
            count, whole = beats_in_bar(metre), quarters_in(metre)
        except InputError:
            return ()
        pickup = stop - start < whole - _SLACK and (index == 0 or abs(stop - start - left) < _SLACK)
        first, left = (stop - whole, 0.0) if pickup else (start, whole - (stop - start))
        for number in range(count):
            if start - _SLACK <= (place := first + number * whole / count) < stop - _SLACK:
                time_s = clock(place)
                if time_s <= MAX_DURATION_S and (not beats or time_s > beats[-1].time_s):
                    beats.append(Beat(time_s, number + 1, metre))
    return tuple(beats) if len(beats) <= MAX_NOTES else ()
