"""Finding a note that hides an octave, a twelfth or two octaves above another, where all its partials are shared.

One player's partials waver together. So where every second partial of an event, say, strays from the pitch that the
others agree on, and stands out above them as well, a second player is there.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._kernels.harmonics import smooth
from isep._methods.events.survey import Survey
from isep._methods.sinusoids.contours import Contour, Timeline, common_rows, on_partial
from isep._methods.sinusoids.residual import ToneGrid

_RATIOS = (2, 3, 4)
_EVIDENCE_DB = 5.5  # straying plus half the excess; less finds more hidden notes, and splits more single ones
_LEAST_STRAYING_DB = 2.0  # loudness alone proves nothing: a clarinet's third partial stands out too
_LEAST_CLEAR = 1.2  # partials that must lie clear of other events
_SHORTEST_S = 0.18
_SMEAR = 6  # frames by which a note's sound outlasts its contour
_DB = 10 / np.log(10)


def hidden_notes(contour: Contour, seen: Survey, timeline: Timeline, grid: ToneGrid) -> list[Contour]:
    """The notes above `contour` that the loop took for a part of it."""
    shortest = grid.frames_in(_SHORTEST_S)
    ratios = [ratio for ratio in _RATIOS if 2 * ratio <= seen.clear.shape[1]]
    if len(contour.frames) < shortest or not ratios:
        return []
    numbers = np.arange(1, seen.clear.shape[1] + 1, dtype=np.float32)
    advance = np.pad(seen.envelopes[2:] * seen.envelopes[:-2].conj(), ((1, 1), (0, 0)), "edge")
    detuning = np.angle(advance) / (4 * np.pi * grid.hop_s * contour.f0_hz[:, None] * numbers)
    power: Floats = np.abs(advance) + np.float32(1e-12)
    trust = seen.clear * np.sqrt(power) * numbers
    evidence = np.array([_evidence(detuning, power, trust, seen.clear, numbers % ratio == 0) for ratio in ratios])
    evidence *= _unexplained(contour, ratios, timeline)
    evidence[:, contour.gain < 0.2 * contour.gain.max()] = -_EVIDENCE_DB
    evidence = smooth(evidence.T, 1, 9).T

    found = []
    for rows in _runs(evidence.max(0) > 0.7 * _EVIDENCE_DB):
        means = evidence[:, rows].mean(1)
        if rows.stop - rows.start >= shortest and means.max() > _EVIDENCE_DB:
            ratio = ratios[int(np.argmax(means > 0.85 * means.max()))]
            upper = rows, slice(ratio - 1, None, ratio)
            offset = smooth(_mean(detuning[upper], trust[upper]), 1, 2)
            gain = np.minimum(np.sqrt(power[upper].sum(1) / 2), contour.gain[rows])
            found.append(Contour(contour.first + rows.start, ratio * contour.f0_hz[rows] * (1 + offset), gain))
    return found


def _unexplained(contour: Contour, ratios: list[int], timeline: Timeline) -> NDArray[np.bool_]:
    """(n_ratios, n_frames): no known event covers every partial of the note above, unless it covers this one's too."""
    free = np.ones((len(ratios), len(contour.frames)), bool)
    for other in timeline.during(range(contour.first - _SMEAR, contour.frames.stop + _SMEAR)):
        ratio = 2 ** ((contour.pitch - other.pitch) / 12)
        if other.gain.max() > 0.15 * contour.gain.max() and not on_partial(ratio):
            rows = common_rows(contour.frames, range(other.first - _SMEAR, other.frames.stop + _SMEAR))[0]
            free[on_partial(ratio * np.array(ratios)), rows] = False
    return free


def _evidence(detuning: Floats, power: Floats, trust: Floats, clear: Floats, shared: NDArray[np.bool_]) -> Floats:
    """In each frame, the decibels by which the `shared` partials differ from their neighbours."""
    cents = 1731 * (detuning - _mean(detuning, trust * ~shared)[:, None])
    unrest = np.log(smooth(np.square(cents), power / power.mean(0) + 1e-3, 25) + 1)
    level = np.log(smooth(power, 1, 9) + 1e-9)
    neighbours = (clear * ~shared).T + 1e-4
    straying = _DB * _mean(unrest - smooth(unrest.T, neighbours, 1).T, clear * shared)
    excess = _DB * _mean(level - smooth(level.T, neighbours, 0.3).T, clear * shared)
    usable = np.minimum(clear[:, shared].sum(1), clear[:, ~shared].sum(1)) > _LEAST_CLEAR
    return usable * np.minimum(straying + excess / 2, straying * (_EVIDENCE_DB / _LEAST_STRAYING_DB))


def _mean(values: Floats, weights: Floats) -> Floats:
    return (values * weights).sum(1) / (weights.sum(1) + 1e-12)


def _runs(flags: NDArray[np.bool_]) -> Iterator[slice]:
    for start, stop in np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist():
        yield slice(start, stop)
