"""The likeliest run of beats through a curve of accents, at a tempo that may drift.

It is dynamic programming over each beat's time and length, as in Ellis, "Beat Tracking by Dynamic Programming", but the
cost is for a change of tempo and not for its distance from a fixed one.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from isep._data.audio import Floats
from isep._data.beats import FASTEST_BPM, SLOWEST_BPM
from isep._kernels.beats import MOST_PERIODS, best_run
from isep._methods.beats.cues import ALL, BASS_NOTES, CYMBALS, FINER, FRAME_S, KICK, LOW, NOTES, SNARE, RhythmCues

_WEIGHTS = {KICK: 1.0, SNARE: 0.8, CYMBALS: 0.3, LOW: 0.6, ALL: 0.6, NOTES: 0.6, BASS_NOTES: 0.6}
_FAINT = {KICK: 0.06, SNARE: 0.04, CYMBALS: 0.06, LOW: 0.04, ALL: 0.03, NOTES: 0.03, BASS_NOTES: 0.03}  # spreads
_AROUND_S, _SPREAD_S = 0.5, 6.0  # over which a stroke's background and its usual size are taken
_CHANGE_S, _CHANGE_WEIGHT = 0.35, 0.25  # on each side of a change of harmony, and what that adds to an accent
_LEEWAY = np.array([0.25, 0.6, 0.9, 1, 0.9, 0.6, 0.25], np.float32)  # players do not strike together
_WINDOW_S = 8.0  # within which a tempo is steady
_PERIODS_S = (0.2, 1.5)
_PULL, _MOST_COST = 4.0, 14.0  # toward the expected tempo, by the squared log of the ratio; and for a new tempo
_LEAST_REPEATING, _LEAST_GAIN = 1.5, 2.5  # about twice what random notes reach


def smoothed(curves: Floats, length_s: float, frame_s: float = FRAME_S) -> Floats:
    """The mean around each row."""
    reach, rows = round(length_s / frame_s / 2), np.arange(len(curves))
    sums = np.cumsum(np.concatenate([0 * curves[:1], curves]), 0, dtype=float)
    first, stop = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(curves))
    means: Floats = ((sums[stop] - sums[first]).T / (stop - first)).T.astype(np.float32)
    return means


def evened(cues: RhythmCues) -> Floats:
    """By frame and kind, each stroke against the others of its kind nearby. A kind that is hardly there stays faint."""
    columns = []
    for kind, curve in enumerate(cues.strokes.T):
        peaks = np.convolve(np.maximum(curve - smoothed(curve, _AROUND_S), 0), _LEEWAY / _LEEWAY.sum())
        peaks = peaks[len(_LEEWAY) // 2 :][: len(curve)]
        columns.append(peaks / np.sqrt(smoothed(np.square(peaks), _SPREAD_S) + _FAINT[kind] ** 2))
    return np.stack(columns, 1, dtype=np.float32)


def accents_of(cues: RhythmCues, strokes: Floats) -> Floats:
    """How much each frame sounds like a beat: about 0 on average, and 2 or 3 on a clear one."""
    curve = strokes @ np.array([_WEIGHTS[kind] for kind in range(len(_WEIGHTS))], np.float32)
    means = smoothed(cues.harmony + cues.bass, _CHANGE_S, FINER * FRAME_S)
    shift, rows = round(_CHANGE_S / FINER / FRAME_S / 2), np.arange(len(means))
    change = difference(means[np.maximum(rows - shift, 0)], means[np.minimum(rows + shift, len(rows) - 1)])
    change = np.repeat(change / (smoothed(change, _SPREAD_S, FINER * FRAME_S) + 0.02), FINER)
    curve = np.power(curve * (1 + _CHANGE_WEIGHT * np.minimum(change - 1, 3)), 0.75)
    curve -= smoothed(curve, _SPREAD_S)
    accents: Floats = curve / np.sqrt(smoothed(np.square(curve), _SPREAD_S) + 0.05)
    return accents


def difference(one: Floats, other: Floats) -> Floats:
    """From 0 to 1, between rows of pitch classes."""
    sizes = np.square(one).sum(1) + np.square(other).sum(1) + np.float32(0.02)
    apart: Floats = np.square(one - other).sum(1) / sizes
    return apart


def periodicity(accents: Floats) -> Floats:
    """For each lag in frames, how well the accents repeat after it, over a few seconds at a time."""
    size = min(round(_WINDOW_S / FRAME_S), len(accents))
    windows = np.lib.stride_tricks.sliding_window_view(accents, size)[:: max(size // 2, 1)]
    lags = np.fft.irfft(np.square(abs(np.fft.rfft(windows, 2 * size))).sum(0))[:size] / (size - np.arange(size))
    repeats: Floats = (lags / (lags[0] + 1e-9)).astype(np.float32)
    return repeats


def likely_periods(accents: Floats, count: int) -> list[float]:
    """In frames. The strongest come with their halves and doubles, which may hardly show by themselves."""
    repeats, (shortest, longest) = periodicity(accents), (period_s / FRAME_S for period_s in _PERIODS_S)
    lags = np.arange(round(shortest), min(round(longest), len(repeats) // 2))
    if len(lags) < 3:
        return []
    strength = repeats[lags] + 0.5 * np.maximum(repeats[2 * lags - 1], repeats[2 * lags])
    peaks = 1 + np.flatnonzero((strength[1:-1] >= strength[:-2]) & (strength[1:-1] > strength[2:]))
    best = lags[peaks[np.argsort(-strength[peaks])]].astype(float).tolist()
    periods: list[float] = []
    for period in [*best[:1], *(each * factor for each in best[:1] for factor in (0.5, 2)), *best[1:]]:
        if shortest <= period <= longest and all(abs(np.log(period / other)) > 0.1 for other in periods):
            periods.append(period)
    return periods[:count]


def track(accents: Floats, period: float, *, stiffness: float, reach: float) -> tuple[np.ndarray, float]:
    """The frames of the beats, and their mean accent less the cost of their changes of tempo.

    Their lengths lie within a factor of `reach` of `period`. A change by 1% costs `stiffness` hundredths of an accent.
    """
    bounds = np.clip([period / reach, period * reach], 60 / FASTEST_BPM / FRAME_S, 60 / SLOWEST_BPM / FRAME_S)
    periods = np.unique(np.geomspace(bounds[0], bounds[1], MOST_PERIODS).round().astype(int))
    logs = np.log(periods / period)
    steps = np.maximum(abs(logs[:, None] - logs) - 0.7 / period, 0)  # lengths are whole frames, so one is nearly free
    costs = np.minimum(stiffness * steps * (1 + 5 * steps), _MOST_COST).astype(np.float32)
    weights = np.sqrt(periods / period).astype(np.float32)  # or more beats, or fewer, would be better in themselves
    pulls = (_PULL * np.square(logs)).astype(np.float32)
    frames, total = best_run(accents, periods, weights, pulls, costs)
    return frames, total * period / len(accents)


def has_pulse(accents: Floats, gains: Mapping[float, float], stiffness: float, reach: float) -> bool:
    """Beats can be laid over anything, so the accents must repeat, or take some beats better than they do in disorder.

    `gains` is what `track` gave for each period.
    """
    lags = periodicity(accents)[round(_PERIODS_S[0] / FRAME_S) : round(2 * _PERIODS_S[1] / FRAME_S)]
    if lags[: len(accents) // 3].max(initial=0) * np.sqrt(len(accents) * FRAME_S) > _LEAST_REPEATING:
        return True
    for period, gain in gains.items():
        chance = [track(_shuffled(accents, seed), period, stiffness=stiffness, reach=reach)[1] for seed in range(3)]
        if (gain - np.mean(chance)) * np.sqrt(len(accents) / period) > _LEAST_GAIN:
            return True
    return False


def _shuffled(accents: Floats, seed: int) -> Floats:
    """The same strokes with no pulse: cut between them, with gaps of any length, and put in another order."""
    rng = np.random.default_rng(seed)
    cuts = np.cumsum(rng.uniform(0.08, 0.4, round(len(accents) * FRAME_S / 0.08) + 1) / FRAME_S).astype(int)
    pieces = np.split(accents, cuts[cuts < len(accents)])
    return np.concatenate([pieces[index] for index in rng.permutation(len(pieces))])
