"""The bars that notes are written in: a score's, the recording's, or those that the notes themselves suggest."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from isep._data.beats import Beat, BeatHints, Beats, beat_in_quarters, beats_in_bar
from isep._data.guidance import Note, Score
from isep._data.notation import Measure
from isep._methods.beats.hinting import of_score, recounted
from isep._methods.notation.counting import count

TOGETHER_S = 0.06  # notes that begin so near are one chord

_UNSTEADY = 0.075  # how far a tenth of the beats differ in length from those around, in music with a weak pulse
_MATCHED, _IN_ORDER = 0.5, 0.9  # shares of a score's notes


@dataclass(frozen=True, eq=False)
class BarPlan:
    """A place is in beats from the first. Between `anchors`, which are times and places, it runs evenly.

    `written` has the start and stop of each note that is a score's, by its id.
    """

    beats: Beats
    anchors: tuple[np.ndarray, np.ndarray]
    fermatas: frozenset[float] = frozenset()
    written: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    by_notes: bool = False

    @classmethod
    def of(cls, beats: Beats) -> BarPlan:
        return cls(beats, (np.array(beats.times_s), np.arange(len(beats.beats), dtype=float)))

    @cached_property
    def bpm(self) -> float:
        """Fermatas apart."""
        usual = self.beats.bpm or 120.0
        return 60 / float(np.median(np.diff(self.beats.times_s))) if self.fermatas or self.written else usual

    def place(self, times_s: Any) -> Any:
        return _along(times_s, *self.anchors)

    def time_s(self, places: Any) -> Any:
        return _along(places, *self.anchors[::-1])

    def measures(self, first: int, stop: int) -> list[Measure]:
        """Those that hold these beats and all from the plan's first, which the count goes on beyond."""
        known, first = self.beats.beats, min(first, 0)

        def beat_at(index: int) -> Beat:
            nearest = min(max(index, 0), len(known) - 1)
            number = (known[nearest].number - 1 + index - nearest) % beats_in_bar(known[nearest].metre) + 1
            return known[nearest] if index == nearest else replace(known[nearest], number=number)

        while stop <= first or beat_at(stop).number != 1:
            stop += 1
        edges = [first, *(index for index in range(first + 1, stop + 1) if beat_at(index).number == 1)]
        measures, start, times_s = [], Fraction(0), self.time_s(np.arange(first, stop + 1)).tolist()
        for number, (begin, end) in enumerate(pairwise(edges), int(beat_at(first).number == 1)):
            metre = beat_at(begin).metre
            beat = beat_in_quarters(metre)
            if number and end - begin != beats_in_bar(metre):
                units = int(metre.partition("/")[2])
                metre = f"{(end - begin) * beat * units / 4}/{units}"
            measures.append(Measure(number, metre, start, beat, tuple(times_s[begin - first : end - first + 1])))
            start = measures[-1].stop
        return measures


def plan_bars(
    notes: Sequence[Note], score: Score | None, hints: BeatHints, heard: Callable[[], Beats]
) -> BarPlan | None:
    """`heard` gives the recording's beats, which takes time. Music with no beats and no notes has no plan."""
    if score and not score.aligned and not hints.taps_s and (plan := _of_score(notes, score, hints)):
        return plan
    beats = heard()
    if beats and beats.firm and (beats.from_score or hints.taps_s or hints.downbeats_s or _is_steady(beats)):
        return BarPlan.of(beats)
    return _of_notes(notes, hints) or (BarPlan.of(beats) if beats else None)


def plain_plan() -> BarPlan:
    """For a note or two."""
    return BarPlan.of(Beats((Beat(0.0, 1), Beat(0.5, 2))))


def _along(at: Any, xs: np.ndarray, ys: np.ndarray) -> Any:
    """As np.interp, but it carries on at each end's slope."""
    reach = min(len(xs) - 1, 4)
    before, after = ((ys[a] - ys[b]) / (xs[a] - xs[b]) for a, b in ((0, reach), (-1, -1 - reach)))
    return np.interp(at, xs, ys) + before * np.minimum(at - xs[0], 0) + after * np.maximum(at - xs[-1], 0)


def _is_steady(beats: Beats) -> bool:
    logs = np.log(np.diff(beats.times_s))
    around = np.median(np.lib.stride_tricks.sliding_window_view(np.pad(logs, 4, "reflect"), 9), 1)
    return bool(np.percentile(abs(logs - around), 90) < _UNSTEADY)


def _of_notes(notes: Sequence[Note], hints: BeatHints) -> BarPlan | None:
    ordered = sorted(notes, key=lambda note: note.onset_s)
    chords: list[list[Note]] = []
    for note in ordered:
        if chords and note.onset_s - chords[-1][0].onset_s < TOGETHER_S:
            chords[-1].append(note)
        else:
            chords.append([note])
    if len(chords) < 3:
        return None
    onsets_s = np.array([np.mean([note.onset_s for note in chord]) for chord in chords])
    ends_s = np.array(list(accumulate((max(note.offset_s for note in chord) for chord in chords), max)))
    metre, places, held, _ = count(onsets_s, ends_s, hints.metre, hints.bpm)
    first = math.floor(places[0])
    distinct, which = np.unique(places - first, return_inverse=True)
    if len(distinct) < 2:
        return None
    times_s = np.bincount(which, onsets_s) / np.bincount(which)
    period_s = float(np.median(np.diff(times_s) / np.diff(distinct)))
    last = max(round((ends_s[-1] - times_s[-1]) / period_s) - int(held[-1]), 1)  # its own length, less a fermata's
    anchors = (
        np.append(times_s, max(ends_s[-1], times_s[-1] + last * period_s)),
        np.append(distinct, distinct[-1] + last),
    )
    at_s = _along(np.arange(math.ceil(anchors[1][-1]) + 1), *anchors[::-1]).tolist()
    beats = tuple(Beat(time_s, (first + index) % beats_in_bar(metre) + 1, metre) for index, time_s in enumerate(at_s))
    fermatas = frozenset((places[held] - first).round(3).tolist())
    return BarPlan(Beats(recounted(beats, hints.downbeats_s)), anchors, fermatas, by_notes=True)


def _of_score(notes: Sequence[Note], score: Score, hints: BeatHints) -> BarPlan | None:
    """The score's own bars, at the times when their notes were played. None if those are not in its order."""
    played = {note.id: note for note in sorted(notes, key=lambda note: -note.onset_s)}  # the first of a repeat
    found = [note for note in score.notes if note.id in played]
    as_written = (
        BarPlan.of(Beats(score.beats)) if len(score.beats) > 1 else _of_notes(score.notes, BeatHints(hints.metre))
    )
    if not as_written or len(found) < max(_MATCHED * sum(note.origin == "given" for note in notes), 2):
        return None
    starts, stops = (
        as_written.place(np.array([getattr(note, end) for note in found])) for end in ("onset_s", "offset_s")
    )
    places, which = np.unique(starts.round(2), return_inverse=True)
    times_s = np.bincount(which, [played[note.id].onset_s for note in found]) / np.bincount(which)
    rising = times_s > np.maximum.accumulate(np.append(-np.inf, times_s[:-1])) + 1e-3
    if rising.sum() < max(_IN_ORDER * len(places), 2) or sum(note.id in played for note in notes) > len(played) * (
        2 - _IN_ORDER
    ):
        return None
    known, first = as_written.beats.beats, max(math.floor(places[0] + 0.02), 0)
    indices = np.arange(first, max(min(math.ceil(stops.max()), len(known)), first + 2))
    at_s = _along(indices, places[rising], times_s[rising])
    if indices[-1] >= len(known):
        return None
    beats = tuple(replace(known[index], time_s=time_s) for index, time_s in zip(indices, at_s.tolist(), strict=True))
    plan, carried = BarPlan.of(of_score(beats, hints)), BarPlan.of(Beats(beats))
    starts, stops = (plan.place(carried.time_s(each - first)).tolist() for each in (starts, stops))
    return replace(plan, written=dict(zip((note.id for note in found), zip(starts, stops, strict=True), strict=True)))
