"""Dividing an event where one player takes a pitch over from another: the contour goes on, but the timbre jumps."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from isep._data.audio import Floats
from isep._methods.events.survey import Survey
from isep._methods.sinusoids.contours import Contour
from isep._methods.sinusoids.residual import ToneGrid

_N_PARTIALS = 10
_SIDE_S, _SHORTEST_S = 0.4, 0.2  # the stretches that are compared, and the least that is left of them at an end
_JUMP_DB = 6.0  # root mean square over the partials, without what a change of loudness or brightness explains
_LEAST_CLEAR = 3.5  # partials that must lie clear of other events on both sides
_DEPTH = 1e-4  # partials are not followed below this share of the event's power


def divided(contour: Contour, seen: Survey, grid: ToneGrid) -> list[Contour]:
    """The event's parts, the loudest first. Most events are their own only part."""
    side, shortest, n_frames = grid.frames_in(_SIDE_S), grid.frames_in(_SHORTEST_S), len(contour.frames)
    at = np.arange(contour.played.start + shortest, contour.played.stop - shortest) - contour.first
    if not len(at):
        return [contour]
    power = np.square(np.abs(seen.envelopes[:, :_N_PARTIALS]) / contour.gain[:, None])
    weights = seen.clear[:, :_N_PARTIALS] * np.minimum(contour.gain / np.median(contour.gain), 1)[:, None]
    sums = np.cumsum(np.pad([weights, weights * 10 * np.log10(power + _DEPTH)], ((0, 0), (1, 0), (0, 0))), 1, float)
    before, after = (
        sums[:, at] - sums[:, np.maximum(at - side, 0)],
        sums[:, np.minimum(at + side, n_frames)] - sums[:, at],
    )
    change_db = after[1] / (after[0] + 1e-9) - before[1] / (before[0] + 1e-9)
    jump_db = _irregularity(change_db, np.minimum(before[0], after[0]) / side + 1e-9)
    cuts = [0, n_frames]
    while jump_db.max() > _JUMP_DB:
        best = int(jump_db.argmax())
        cuts.append(int(at[best]))
        jump_db[max(best - side, 0) : best + side] = 0
    if len(cuts) == 2:
        return [contour]
    parts = [Contour(contour.first + a, contour.f0_hz[a:b], contour.gain[a:b]) for a, b in pairwise(sorted(cuts))]
    return sorted(parts, key=lambda part: -part.gain.sum())


def _irregularity(change_db: Floats, clear: Floats) -> Floats:
    """For each row, how far the changes lie from a straight line over the partials' numbers."""
    weights, numbers = clear / clear.sum(1, keepdims=True), np.arange(change_db.shape[1])
    x, y = numbers - (weights @ numbers)[:, None], change_db - (weights * change_db).sum(1, keepdims=True)
    variance = (weights * y * y).sum(1) - np.square((weights * x * y).sum(1)) / ((weights * x * x).sum(1) + 1e-9)
    return np.sqrt(np.maximum(variance, 0)) * np.minimum(clear.sum(1) / _LEAST_CLEAR, 1)
