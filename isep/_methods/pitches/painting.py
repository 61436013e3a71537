"""A passage under paint."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._data.guidance import Paint
from isep._data.pitch_model import N_KEYS
from isep._dsp.pitch import LOWEST_KEY
from isep._methods.pitches.fitting import UnpaintedFit, repaint, repaint_plainly

_STRONGEST = 1e3  # more changes nothing, and would underflow


@dataclass(frozen=True, eq=False)
class Painted:
    """A passage's `activations` for all keys, as solved under the `paint` of `paint_matrix`."""

    paint: Floats
    activations: Floats


def paint_matrix(strokes: Sequence[Paint], frames: range, hop_s: float) -> Floats:
    """(N_KEYS, len(frames)) strengths. A stroke that covers a part of a frame counts for that part."""
    matrix = np.zeros((N_KEYS, len(frames)))
    for stroke in strokes:
        start, end = (time_s / hop_s + 0.5 - frames.start for time_s in (stroke.start_s, stroke.end_s))
        if end > 0 and start < len(frames) and 0 <= stroke.pitch - LOWEST_KEY < N_KEYS:
            cells = np.arange(int(max(start, 0)), int(np.ceil(min(end, len(frames)))))
            covered = np.minimum(cells + 1, end) - np.maximum(cells, start)
            matrix[stroke.pitch - LOWEST_KEY, cells] += stroke.strength * covered
    return np.clip(matrix, 0, _STRONGEST).astype(np.float32)


def unpainted(passage: UnpaintedFit) -> Floats:
    activations = np.zeros((N_KEYS, *passage.activations.shape[1:]), np.float32)
    activations[passage.keys] = passage.activations
    return activations


def with_paint(
    passage: UnpaintedFit,
    earlier: Painted | None,
    paint: Floats,
    model: Floats,
    read: Callable[[range], Floats],
    plain: bool,
) -> Painted | None:
    """Solve again just the frames whose paint has changed. `read` gives the data of some frames of the passage."""
    if not paint.any():
        return None
    changed = (paint != earlier.paint).any(0) if earlier else paint.any(0)
    if not changed.any():
        return earlier
    activations = unpainted(passage)
    if earlier:
        activations[..., ~changed] = earlier.activations[..., ~changed]
    frames = np.flatnonzero(changed & paint.any(0))
    if len(frames):
        data = read(range(frames[0], frames[-1] + 1))[:, frames - frames[0]]
        templates = passage.all_templates(model)
        if plain:
            activations[..., frames] = repaint_plainly(data, templates, paint[:, frames])
        else:
            usual_total = float(passage.activations.sum()) / paint.shape[1]
            activations[..., frames] = repaint(data, templates, paint[:, frames], activations[..., frames], usual_total)
    return Painted(paint, activations)
