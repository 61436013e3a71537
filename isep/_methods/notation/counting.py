"""Counting a run of onsets in beats, where nothing else keeps time.

It is a hidden Markov model over each onset's place in the bar and the tempo, as in Raphael, "A Hybrid Graphical Model
for Rhythmic Parsing", with one more move: a note may be held past its value.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from isep._data.beats import beats_in_bar, is_compound

_METRE_ODDS = {"4/4": 0.0, "3/4": -2.0, "6/8": -3.0}
_PARTS = 12  # of a beat
# The chance of an onset at each of them: in music that mostly moves in beats, in eighths, and in sixteenths.
_SIMPLE = {
    0: (0.7, 0.8, 0.85), 3: (0.04, 0.07, 0.55), 4: (0.015, 0.02, 0.03), 6: (0.3, 0.65, 0.85), 8: (0.015, 0.02, 0.03),
    9: (0.06, 0.12, 0.6),
}  # fmt: skip
_COMPOUND = {
    0: (0.8, 0.85, 0.85), 2: (0.01, 0.03, 0.5), 4: (0.15, 0.55, 0.8), 6: (0.02, 0.05, 0.5), 8: (0.35, 0.7, 0.8),
    10: (0.02, 0.06, 0.55),
}  # fmt: skip
_PACES_S = (0.43, 0.21)  # the usual time between onsets, under which it is the second of those, and the third
_GOING_ON = {(3, 6): 0.8, (4, 8): 0.8, (6, 9): 0.15}  # after an onset at the first
_DOWNBEAT, _MID_BAR, _TOGETHER = 0.93, 0.83, 0.02
_LONG_REST = 5.0  # the most that skipping any number of places costs
_USUAL_BPM, _USUAL_COMPOUND_BPM, _BPM_SPREAD, _TOLD_SPREAD = 96.0, 70.0, 0.22, 0.05
_TEMPI = np.exp(0.04 * np.arange(-19, 20))
_PULL = 0.06  # of the tempo's rarity, which is paid again at each onset
_TRIED_ON = 120  # onsets, on which the metre and the manner are chosen
_HOLD_BEATS, _HOLD_SPREAD = 1.6, 0.4  # what a fermata adds, with the breath after it
_HELD, _BREATH_S = (0.03, 0.6), 0.15  # its chance with no such breath, and with one


class _Manner(NamedTuple):
    """The first three are spreads: of an interval in seconds and in proportion, and of the tempo's step.

    A piece's phrases tend to begin alike, so many beats before the bar line. `odds` are for each onset.
    """

    jitter_s: float
    slack: float
    drift: float
    holds: bool
    upbeats: int
    odds: float = 0.0


# Music that keeps strict time mostly has a pulse to be heard, so it takes a far better fit to be believed.
_MANNERS = (_Manner(0.02, 0.025, 0.015, False, 0, -0.35), *(_Manner(0.045, 0.07, 0.025, True, n) for n in (0, 1)))


class Count(NamedTuple):
    """Each onset's place in beats from the start of the first bar, and whether it has a fermata."""

    metre: str
    places: np.ndarray
    held: np.ndarray
    likelihood: float


def count(onsets_s: np.ndarray, ends_s: np.ndarray, metre: str | None, bpm: float | None) -> Count:
    """`ends_s` say when all that has begun by each onset has ended."""
    pace = sum(float(np.median(np.diff(onsets_s))) < limit_s for limit_s in _PACES_S)
    tries = [(each, manner, pace) for each in ([metre] if metre else _METRE_ODDS) for manner in _MANNERS]
    counts = [_decode(onsets_s[:_TRIED_ON], ends_s[:_TRIED_ON], *each, bpm) for each in tries]
    best = int(np.argmax([each.likelihood + _METRE_ODDS.get(each.metre, 0) for each in counts]))
    return counts[best] if len(onsets_s) <= _TRIED_ON else _decode(onsets_s, ends_s, *tries[best], bpm)


class _Moves(NamedTuple):
    """Between each two of the `places` in a bar: the beats from one to the other, and the costs of going so."""

    places: np.ndarray
    first: np.ndarray
    beats: np.ndarray
    plain: np.ndarray
    held: np.ndarray


@cache
def _moves(metre: str, upbeats: int, pace: int) -> _Moves:
    per_bar, chances = beats_in_bar(metre), _COMPOUND if is_compound(metre) else _SIMPLE
    places = np.array([beat * _PARTS + part for beat in range(per_bar) for part in chances])
    usual = np.tile([each[pace] for each in chances.values()], per_bar)
    if per_bar % 2 == 0:
        usual[len(places) // 2] = max(_MID_BAR, usual[0] + 0.02)
    usual[0], size = _DOWNBEAT, len(places)
    plain = np.zeros((size, size))
    for start, place in enumerate(places):
        skipped, part = 0.0, place % _PARTS
        for step in range(1, size + 1):
            chance, later = usual[end := (start + step) % size], places[end] - place + part
            if chances is _SIMPLE and part and part < later < _PARTS:  # a beat is in threes or in fours
                chance = max(_GOING_ON.get((part, later), 0), chance if (part % 3 == 0) == (later % 3 == 0) else 1e-4)
            plain[start, end] = min(skipped, _LONG_REST) - np.log(chance)
            skipped -= np.log1p(-chance)
    # A phrase ends on a strong beat, and the next begins a bar or leads into one.
    on_beat, bar = places % _PARTS == 0, per_bar * _PARTS
    ending = np.where(places % (bar if per_bar % 2 else bar // 2) == 0, 1, np.where(on_beat, 0.3, 0.02))
    beginning = np.where(np.isin(places, (0, bar - _PARTS)), 0.1, np.where(on_beat | (places == bar - 6), 0.04, 0.003))
    beginning[places == -upbeats % per_bar * _PARTS] = 0.75
    beats = ((places - places[:, None] - 1) % bar + 1) / _PARTS
    return _Moves(
        places / _PARTS, -np.log(beginning), beats, plain, -np.log(np.outer(ending, beginning)) + 9 * (beats < 1)
    )


def _decode(
    onsets_s: np.ndarray, ends_s: np.ndarray, metre: str, manner: _Manner, pace: int, bpm: float | None
) -> Count:
    moves, per_bar = _moves(metre, manner.upbeats, pace), beats_in_bar(metre)
    periods_s = (60 / (bpm or (_USUAL_COMPOUND_BPM if is_compound(metre) else _USUAL_BPM)) * _TEMPI).astype(np.float32)
    logs, size = np.log(_TEMPI), len(moves.places)
    drifts = 2.5 * np.log1p(np.square((logs[:, None] - logs) / manner.drift) / 4)
    drifts = (drifts + np.log(np.exp(-drifts).sum(1, keepdims=True))).astype(np.float32)
    rarity = 0.5 * np.square(logs / (_TOLD_SPREAD if bpm else _BPM_SPREAD))
    costs = (moves.first[:, None] + rarity).astype(np.float32)
    least_s, trail = moves.beats.astype(np.float32)[..., None] * periods_s, []
    for gap_s, breath_s in zip(np.diff(onsets_s).tolist(), (onsets_s[1:] - ends_s[:-1]).tolist(), strict=True):
        drifted = costs[:, :, None] + drifts
        before, costs = drifted.argmin(1), drifted.min(1) + np.float32(_PULL) * rarity.astype(np.float32)
        bars = np.maximum(np.round((gap_s - least_s) / (per_bar * periods_s)), 0)
        due_s, chance = least_s + bars * per_bar * periods_s, _HELD[breath_s > _BREATH_S] * manner.holds
        kinds = [
            _late(gap_s, due_s, manner) + np.where(bars, _LONG_REST + 1, moves.plain[..., None]).astype(np.float32)
        ]
        kinds.append(np.where(np.eye(size)[..., None], _late(gap_s, 0 * periods_s, manner) - np.log(_TOGETHER), np.inf))
        if chance and gap_s > 1.3 * periods_s[0]:
            extra_s = np.maximum(gap_s - least_s, 1e-3)
            oddness = 0.5 * np.square(np.log(extra_s / periods_s / _HOLD_BEATS) / _HOLD_SPREAD)
            kinds.append(oddness + np.log(2.5 * _HOLD_SPREAD * extra_s / chance) + moves.held[..., None])
            kinds[0] = kinds[0] - np.log1p(-chance) * (due_s > 2.5 * periods_s)
        steps = np.stack(kinds).astype(np.float32) + costs[:, None]
        best = steps.reshape(-1, size, len(logs)).argmin(0)
        costs = steps.reshape(-1, size, len(logs)).min(0)
        trail.append((gap_s, before.astype(np.uint8), best.astype(np.uint16)))
    place, tempo = np.unravel_index(costs.argmin(), costs.shape)
    lengths, held = [], []
    for gap_s, before, best in reversed(trail):
        kind, earlier = divmod(int(best[place, tempo]), size)
        beats = moves.beats[earlier, place]
        whole_bars = per_bar * max(round((gap_s / float(periods_s[tempo]) - beats) / per_bar), 0)
        lengths.append((beats + whole_bars, 0, beats)[kind])
        held.append(kind == 2)
        place, tempo = np.intp(earlier), before[earlier, tempo]
    places = np.round(np.cumsum([moves.places[place], *reversed(lengths)]) * _PARTS) / _PARTS
    return Count(metre, places, np.array([*reversed(held), any(held)]), manner.odds * len(trail) - float(costs.min()))


def _late(gap_s: float, due_s: np.ndarray, manner: _Manner) -> np.ndarray:
    """The cost of an interval, by a Student's t of four degrees."""
    variance = manner.jitter_s**2 + np.square(manner.slack * due_s)
    cost: np.ndarray = 2.5 * np.log1p(np.square(gap_s - due_s) / (4 * variance)) + 0.5 * np.log(7.1 * variance)
    return cost
