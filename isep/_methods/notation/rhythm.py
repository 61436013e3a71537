"""One part's notes on the simplest division of each beat that their timing allows."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from isep._data.beats import is_compound
from isep._data.guidance import Note
from isep._methods.notation.bar_plan import TOGETHER_S, BarPlan

# What each division of a beat costs, against half the squared error of an onset in its spreads.
_SIMPLE, _COMPOUND = {1: 0.0, 2: 0.8, 4: 2.6, 3: 3.4, 6: 6.0, 8: 7.0}, {1: 0.0, 3: 0.8, 6: 3.0, 2: 3.5, 12: 7.0}
_FINEST = {12: 9.0, 16: 10.0}  # which only a score has
_AS_BEFORE, _CROWDED = 1.2, 6.0  # a triplet after another is likelier; two onsets on one place lose a note
_JITTER_S, _LEAST_SPREAD, _WRITTEN_SPREAD = 0.032, 0.045, 0.008
_QUICK_S, _HURRIED = 0.15, 7.5  # a division that is finer than this costs more, up to so much
_FLAM_S = 0.035
_SWUNG, _STRAIGHT, _THIRD = (0.57, 0.72), (0.42, 0.57), (0.26, 0.4)  # where in the beat
_LEGATO, _WRITTEN_LEGATO = 0.4, 0.15  # the share of the way to the next note that may be silent with no rest


class Timed(NamedTuple):
    """In beats."""

    start: Fraction
    stop: Fraction
    note: Note


def swing_of(plan: BarPlan, notes: Sequence[Note]) -> float | None:
    """Where in the beat its second eighth falls, if the eighths are swung."""
    onsets_s = np.array([note.onset_s for note in notes if note.id not in plan.written])
    if not len(onsets_s) or is_compound(plan.beats.metre or ""):
        return None
    parts = _on_time(plan.place(onsets_s), plan) % 1
    swung, straight, thirds = (parts[(low <= parts) & (parts < high)] for low, high in (_SWUNG, _STRAIGHT, _THIRD))
    return float(np.median(swung)) if len(swung) >= max(1.5 * len(straight), 2.5 * len(thirds), 6) else None


def timed(plan: BarPlan, notes: Sequence[Note], swing: float | None) -> list[Timed]:
    exact = all(note.id in plan.written for note in notes)
    places = plan.place(np.array([(note.onset_s, note.offset_s) for note in notes]))
    places += (_on_time(places[:, 0], plan) - places[:, 0])[:, None]
    for index, note in enumerate(notes):
        places[index] = plan.written.get(note.id, places[index])
    period_s = 60 / plan.bpm
    near = 2 * _WRITTEN_SPREAD if exact else (_FLAM_S if notes[0].drum else TOGETHER_S) / period_s
    chords: list[list[int]] = []
    for index in np.argsort(places[:, 0], kind="stable").tolist():
        if chords and places[index, 0] - places[chords[-1][0], 0] < near:
            chords[-1].append(index)
        else:
            chords.append([index])
    spread = _WRITTEN_SPREAD if exact else max(_JITTER_S / period_s, _LEAST_SPREAD)
    starts, divisions = _starts(
        plan, [float(places[chord, 0].mean()) for chord in chords], spread, None if exact else swing
    )
    distinct, written = sorted(set(starts)), []
    for chord, start in zip(chords, starts, strict=True):
        for index in chord:
            stop = _stop(plan, start, places[index, 1], distinct, divisions, exact)
            written.append(Timed(start, stop, notes[index]))
    return written


def _on_time(places: np.ndarray, plan: BarPlan) -> np.ndarray:
    """Less the lag that a player keeps behind the beat."""
    lags = (places + 0.5) % 1 - 0.5
    lags = lags[abs(lags) < 0.15]
    return places - (np.median(lags) if len(lags) > 3 and not plan.by_notes else 0)


def _is_in_threes(plan: BarPlan, beat: int) -> bool:
    return is_compound(plan.beats.beats[min(max(beat, 0), len(plan.beats.beats) - 1)].metre)


def _starts(
    plan: BarPlan, places: list[float], spread: float, swing: float | None
) -> tuple[list[Fraction], dict[int, int]]:
    """Also returns the division of each beat that has any."""
    by_beat: dict[int, list[float]] = defaultdict(list)
    for place in places:
        beat = math.floor(place + min(1.5 * spread, 0.12))
        by_beat[beat].append(place - beat)
    starts: list[Fraction] = []
    divisions: dict[int, int] = {}
    for beat, parts in by_beat.items():
        next_is_taken, choices = min(by_beat.get(beat + 1, [1])) < 0.2, []
        costs = _COMPOUND if _is_in_threes(plan, beat) else _SIMPLE
        for division, cost in (_FINEST | costs if spread == _WRITTEN_SPREAD else costs).items():
            points = np.array([0, swing, 1]) if swing and division == 2 else np.arange(division + 1) / division
            errors = np.square(np.subtract.outer(parts, points) / spread) / 2
            steps = errors.argmin(1).tolist()
            cost += errors.min(1).sum() + _CROWDED * (
                len(steps) - len(set(steps)) + next_is_taken * (division in steps)
            )
            cost += _HURRIED * max(1 - 60 / plan.bpm / division / _QUICK_S, 0) * (spread > _WRITTEN_SPREAD)
            choices.append(
                (cost - _AS_BEFORE * (division > 2 and divisions.get(beat - 1) == division), division, steps)
            )
        _, divisions[beat], steps = min(choices)
        starts += (beat + Fraction(step, divisions[beat]) for step in steps)
    return starts, divisions


def _stop(
    plan: BarPlan, start: Fraction, end: float, starts: list[Fraction], divisions: dict[int, int], exact: bool
) -> Fraction:
    """At a later onset if the note all but reaches one, or else on as coarse a grid as its beat has."""
    later = starts[bisect_right(starts, start) :][: 64 if exact else 1]
    for onset in later:
        way = float(onset - start)
        if exact and -2 * _WRITTEN_SPREAD <= onset - end <= min(_WRITTEN_LEGATO * way, 0.2):
            return onset
        held = round(float(start), 3) in plan.fermatas
        if not exact and (held or onset - end <= min(max(_LEGATO * way, 0.5), 0.8)):
            return onset
    beat, usual = math.floor(end), 3 if _is_in_threes(plan, math.floor(end)) else 2
    division = divisions.get(beat, 1)
    if exact:
        division = division if division % 3 == 0 and usual == 2 else math.lcm(division, 2 * usual)
    elif division == 1 or end - start > 1.5:
        division = usual if end - start <= 1.5 else 1
    own = divisions.get(math.floor(start), 1)
    shortest = start + Fraction(1, own if own > 1 else 2 * usual if exact else 1 if start.denominator == 1 else usual)
    stop = max(Fraction(math.floor(end * division + 0.7), division), shortest)
    return stop if exact or not later else min(stop, later[0])
