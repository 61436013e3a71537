"""Beats and bars: as they are found, and as the user corrects them."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from statistics import median
from typing import NamedTuple

from isep._errors import InputError

USUAL_METRE = "4/4"
METRES = ("2/4", "3/4", "4/4", "5/4", "6/8", "9/8", "12/8")  # those that are offered; others may be typed
SLOWEST_BPM, FASTEST_BPM = 20.0, 400.0
FEWEST_TAPS = 4  # that give a tempo

_SAME_S = 0.03  # a time this near a beat is on it
_LOCAL_BEATS = 4  # each way, for the tempo at a place


@dataclass(frozen=True, slots=True)
class Beat:
    """`number` counts from 1 at the start of a bar, which is in `metre`."""

    time_s: float
    number: int
    metre: str = USUAL_METRE


@dataclass(frozen=True, slots=True)
class BeatHints:
    """What the user has said of the beat: its metre and rough tempo, where bars begin, and where it was tapped."""

    metre: str | None = None
    bpm: float | None = None
    downbeats_s: tuple[float, ...] = ()
    taps_s: tuple[float, ...] = ()


class CountIn(NamedTuple):
    """Clicks that begin a bar and come `period_s` apart. The music starts `length_s` after the first."""

    n_clicks: int
    per_bar: int
    period_s: float
    length_s: float


def beats_in_bar(metre: str) -> int:
    """6/8 has two, of three eighths each."""
    if not (found := re.fullmatch(r"([1-9]|1\d|2[0-4])/(1|2|4|8|16|32)", str(metre))):
        raise InputError(f"the metre cannot be {metre!r:.40}: write it as 3/4 or 6/8")
    count, unit = map(int, found.groups())
    return count // 3 if unit >= 8 and count > 3 and count % 3 == 0 else count


def beat_in_quarters(metre: str) -> Fraction:
    return 4 * Fraction(metre) / beats_in_bar(metre)


def is_compound(metre: str) -> bool:
    return beats_in_bar(metre) != int(metre.partition("/")[0])


@dataclass(frozen=True)
class Beats:
    """A recording's, in order. Music with no pulse has none, and is false. `from_score` says whose they are.

    They are `firm` if the music strikes them, or the user or a score gave them. Others are only a fair way to count.
    """

    beats: tuple[Beat, ...] = ()
    from_score: bool = False
    firm: bool = True

    def __bool__(self) -> bool:
        return len(self.beats) > 1

    @cached_property
    def times_s(self) -> tuple[float, ...]:
        return tuple(beat.time_s for beat in self.beats)

    @cached_property
    def bars(self) -> tuple[int, ...]:
        """Of each beat. The first whole bar is 1, and a pickup 0."""
        return tuple(accumulate(int(beat.number == 1) for beat in self.beats))

    @cached_property
    def downbeats_s(self) -> tuple[float, ...]:
        return tuple(beat.time_s for beat in self.beats if beat.number == 1)

    @cached_property
    def bpm(self) -> float | None:
        """The usual tempo."""
        reach = min(len(self.beats) - 1, 2 * _LOCAL_BEATS)
        return (
            60 * reach / median(b - a for a, b in zip(self.times_s, self.times_s[reach:], strict=False))
            if self
            else None
        )

    @cached_property
    def metre(self) -> str | None:
        """The commonest."""
        metres = [beat.metre for beat in self.beats]
        return max(dict.fromkeys(metres), key=metres.count) if self else None

    def __str__(self) -> str:
        return f"{self.metre} at {self.bpm:.0f} beats a minute" if self else "no steady beat"

    def during(self, start_s: float, end_s: float) -> range:
        """The indices of those from `start_s` up to, but without, `end_s`."""
        return range(bisect_left(self.times_s, start_s), bisect_left(self.times_s, end_s))

    def place(self, time_s: float) -> tuple[int, int] | None:
        """The bar and the beat that are sounding, if any is."""
        index = bisect_right(self.times_s, time_s + _SAME_S) - 1
        if not self or index < 0 or time_s > self.times_s[-1] + self.period_s(time_s):
            return None
        return self.bars[index], self.beats[index].number

    def period_s(self, time_s: float) -> float:
        """How long a beat lasts thereabouts."""
        index = self._holding(time_s)
        return median(b - a for a, b in pairwise(self.times_s[max(index - 1, 0) : index + _LOCAL_BEATS + 1]))

    def nearest_bar_s(self, time_s: float) -> float:
        return self._snapped(time_s, self.downbeats_s)

    def nearest_s(self, time_s: float, finest_s: float = float("inf")) -> float:
        """The nearest beat, or the nearest of the beat's parts that last `finest_s` or more."""
        if not self:
            return time_s
        index, count = self._holding(time_s), self.parts_of(time_s, finest_s)
        start_s, length_s = self.times_s[index], self.times_s[index + 1] - self.times_s[index]
        return self._snapped(time_s, [start_s + length_s * step / count for step in range(count + 1)])

    def parts_of(self, time_s: float, finest_s: float) -> int:
        """Into how many parts of `finest_s` or more the beat divides there."""
        counts = (6, 3) if is_compound(self.beats[self._holding(time_s)].metre) else (4, 2)
        return next((count for count in counts if self.period_s(time_s) / count >= finest_s), 1)

    def bars_before_s(self, time_s: float, n_bars: int) -> float:
        """The bar line that leaves at least so many bars before a time, or the start."""
        index = bisect_right(self.downbeats_s, time_s + _SAME_S) - 1 - n_bars
        return self.downbeats_s[index] if index >= 0 else 0.0

    def count_in(self, start_s: float, n_bars: int) -> CountIn | None:
        """Whole bars, then any beats of the bar in which the music starts, all in step with what follows."""
        if not self or not n_bars:
            return None
        index = min(bisect_left(self.times_s, start_s - _SAME_S), len(self.beats) - 1)
        beat, period_s = self.beats[index], self.period_s(start_s)
        skipped, lead_s = divmod(beat.time_s - start_s + _SAME_S, period_s)  # the pulse goes on beyond its ends
        per_bar = beats_in_bar(beat.metre)
        before = (beat.number - 1 - int(skipped)) % per_bar
        n_clicks = n_bars * per_bar + before
        return CountIn(n_clicks, per_bar, period_s, n_clicks * period_s - (lead_s - _SAME_S))

    def _holding(self, time_s: float) -> int:
        return min(max(bisect_right(self.times_s, time_s) - 1, 0), len(self.beats) - 2)

    def _snapped(self, time_s: float, choices_s: tuple[float, ...] | list[float]) -> float:
        """Where the music has no beat, a time stays as it is."""
        if not self or not choices_s:
            return time_s
        reach_s = self.period_s(time_s)
        if not self.times_s[0] - reach_s <= time_s <= self.times_s[-1] + reach_s:
            return time_s
        index = bisect_left(choices_s, time_s)
        return min(choices_s[max(index - 1, 0) : index + 1], key=lambda choice_s: abs(choice_s - time_s))
