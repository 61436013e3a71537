"""Bars as a DAW keeps them: from time 0 on, with a tempo for each beat."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from isep._data.beats import beats_in_bar
from isep._data.notation import Measure

TICKS = 960  # to a quarter note

_QUARTER_US = (20_000, (1 << 24) - 1)  # the least that is sensible, and the most that MIDI holds
_LEAST_LEAD = 0.3  # of a beat: with less before the first bar, that begins at time 0


class TempoChange(NamedTuple):
    """From this tick and time on. It has a `metre` where a bar begins in a new one."""

    tick: int
    time_s: float
    quarter_us: int
    metre: str | None = None


@dataclass(frozen=True)
class TempoMap:
    """By default it is 120 beats a minute, which makes a tick half a millisecond."""

    tempi: tuple[TempoChange, ...] = (TempoChange(0, 0.0, 500_000),)

    @classmethod
    def of(cls, measures: Sequence[Measure]) -> TempoMap:
        """What comes before the first whole bar becomes bars of its own, the first of them short."""
        whole = [each for each in measures if each.n_beats == beats_in_bar(each.metre)]
        whole = [each for each in whole if each.times_s[0] > -_LEAST_LEAD * (each.times_s[1] - each.times_s[0])]
        if not whole:
            return cls()
        first = whole[0]
        bars = [(each.metre, each.beat, list(each.times_s)) for each in measures[measures.index(first) :]]
        earlier_s = [at_s for each in measures[: measures.index(first)] for at_s in each.times_s[:-1]]
        period_s = (first.times_s[-1] - first.times_s[0]) / first.n_beats
        lead_s = [at_s for at_s in (*earlier_s, first.times_s[0]) if at_s > _LEAST_LEAD * period_s]
        if lead_s:
            n_even = max(round(lead_s[0] / period_s), 1)
            lead_s = [lead_s[0] * index / n_even for index in range(n_even)] + lead_s
        bars[0][2][0] *= bool(lead_s)
        units = int(first.metre.partition("/")[2])
        for stop in range(len(lead_s) - 1, 0, -first.n_beats):
            times_s = lead_s[max(stop - first.n_beats, 0) : stop + 1]
            bars.insert(0, (f"{(len(times_s) - 1) * first.beat * Fraction(units, 4)}/{units}", first.beat, times_s))
        return cls(tuple(_tempi(bars)))

    @cached_property
    def _times_s(self) -> list[float]:
        return [tempo.time_s for tempo in self.tempi]

    def tick(self, time_s: float) -> int:
        """Nothing can come before time 0."""
        tempo = self.tempi[max(bisect_right(self._times_s, time_s) - 1, 0)]
        return max(tempo.tick + round((time_s - tempo.time_s) * 1e6 / tempo.quarter_us * TICKS), 0)


def _tempi(bars: list[tuple[str, Fraction, list[float]]]) -> list[TempoChange]:
    """Each is rounded, and the next makes up for that, so that no error builds up."""
    tempi: list[TempoChange] = []
    tick, now_s, in_force = 0, 0.0, None
    for metre, beat, times_s in bars:
        for _, end_s in pairwise(times_s):
            quarter_us = min(max(round((end_s - now_s) * 1e6 / beat), _QUARTER_US[0]), _QUARTER_US[1])
            if tempi and abs(quarter_us - tempi[-1].quarter_us) * beat < 500:
                quarter_us = tempi[-1].quarter_us
            if not tempi or metre != in_force or quarter_us != tempi[-1].quarter_us:
                tempi.append(TempoChange(tick, now_s, quarter_us, None if metre == in_force else metre))
            tick, now_s, in_force = tick + int(beat * TICKS), now_s + quarter_us * float(beat) / 1e6, metre
    return tempi
