"""From loose taps to the onsets that they mean."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from isep._methods.notes.drums.onsets import Onsets

Times = NDArray[np.float64]
Indices = NDArray[np.intp]

STRAY = -1
REACH_S = 0.1  # a tap further than this from every onset is a stray
LATENCIES_S = np.arange(-0.12, 0.425, 0.005)

_SPREAD_S = 0.03  # of a drummer's taps around the beat
_USUAL_LATENCY_S, _LATENCY_SPREAD_S = 0.03, 0.12
_LATENCY_DOUBT = 0.02  # for each tap: in an even groove a whole beat's shift fits nearly as well
_VARIETY_COST = 1.0  # for each neper
_MOST_TAPS = 400  # enough to settle a latency
_DRIFT_REACH_S = 4.0
_NEIGHBOURS = np.arange(-4, 4)


def _nearby(times_s: Times, onsets: Onsets) -> tuple[Indices, Times]:
    """The onsets around each time, and how much later than them it is."""
    near = np.clip(np.searchsorted(onsets.times_s, times_s)[..., None] + _NEIGHBOURS, 0, len(onsets) - 1)
    return near, times_s[..., None] - onsets.times_s[near]


def latency_s(taps_s: Times, pads: Indices, speed: float, onsets: Onsets) -> float:
    """The delay, in the recording's time, that puts the taps on strong onsets, and each pad's on onsets alike."""
    if not len(onsets):
        return 0.0
    taps_s, pads = taps_s[:_MOST_TAPS], pads[:_MOST_TAPS]
    near, errors_s = _nearby(taps_s - speed * LATENCIES_S[:, None], onsets)
    support = onsets.strengths[near] * np.exp(-0.5 * (errors_s / _SPREAD_S) ** 2)
    fit = np.log(support.max(2) + 0.3 * onsets.strengths.mean()).sum(1)
    unusual = 0.5 * ((LATENCIES_S - _USUAL_LATENCY_S) / _LATENCY_SPREAD_S) ** 2
    scores = fit - unusual * (1 + _LATENCY_DOUBT * len(taps_s))
    peaks = np.flatnonzero((scores >= np.r_[-np.inf, scores[:-1]]) & (scores >= np.r_[scores[1:], -np.inf]))
    meant = np.take_along_axis(near, support.argmax(2)[..., None], 2)[..., 0]
    best = max(peaks, key=lambda peak: scores[peak] - _VARIETY_COST * _variety(onsets.sounds[meant[peak], 0], pads))
    return float(speed * LATENCIES_S[best])


def _variety(rises: NDArray[np.floating], pads: Indices) -> float:
    """How far the taps' sounds lie from the usual one of their pad, in all."""
    groups = (rises[pads == pad] for pad in np.unique(pads))
    return sum(float(np.abs(group - np.median(group, axis=0)).mean(1).sum()) for group in groups)


def without_drift(taps_s: Times, onsets: Onsets) -> Times:
    """Sorted taps, less the error that each shares with those around it."""
    if not len(onsets):
        return taps_s
    near, errors_s = _nearby(taps_s, onsets)
    weights = onsets.strengths[near] * np.exp(-0.5 * (errors_s / (1.5 * _SPREAD_S)) ** 2)
    drifts_s = (weights * errors_s).sum(1) / (weights.sum(1) + 0.05 * onsets.strengths.mean())
    first, stop = (np.searchsorted(taps_s, taps_s + side * _DRIFT_REACH_S) for side in (-1, 1))
    sums = np.concatenate([[0], np.cumsum(drifts_s)])
    return np.asarray(taps_s - (sums[stop] - sums[first]) / (stop - first + 4))


def snap(taps_s: Times, onsets: Onsets, appeal: NDArray[np.floating]) -> Indices:
    """For each tap of one pad an onset of its own, or STRAY. `appeal` is each onset's log odds of being that drum."""
    chosen = np.full(len(taps_s), STRAY)
    if not len(onsets):
        return chosen
    near, errors_s = _nearby(taps_s, onsets)
    costs = 0.5 * (errors_s / _SPREAD_S) ** 2 - appeal[near]
    taps, choices = np.nonzero(np.abs(errors_s) < REACH_S)
    order = np.argsort(costs[taps, choices], kind="stable")
    taken = set()
    for tap, onset in zip(taps[order].tolist(), near[taps, choices][order].tolist(), strict=True):
        if chosen[tap] == STRAY and onset not in taken:
            chosen[tap] = onset
            taken.add(onset)
    return chosen
