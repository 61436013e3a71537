"""A note's partials as complex envelopes on whole multiples of one phase.

`turns` is the fundamental's phase at evenly spaced knots, and the samples run from the first knot up to the last.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isep._kernels import _harmonics
from isep._kernels.arrays import Floats, as_floats

Envelopes = NDArray[np.complex64]


def demodulate(samples: Floats, turns: ArrayLike, n_partials: int) -> Envelopes:
    """(n_knots, n_partials): each partial's amplitude and phase, through a triangle that reaches the next knots."""
    turns = np.ascontiguousarray(turns, np.float64)
    envelopes = np.empty((len(turns), n_partials), np.complex64)
    _harmonics.demodulate(as_floats(samples), turns, envelopes.view(np.float32))
    return envelopes


def add_harmonics(samples: Floats, turns: ArrayLike, envelopes: ArrayLike) -> None:
    """Add the partials' sound to `samples`, in place."""
    pairs = np.ascontiguousarray(envelopes, np.complex64).view(np.float32)
    _harmonics.add_harmonics(samples, np.ascontiguousarray(turns, np.float64), pairs)


def smooth(targets: NDArray[Any], weights: ArrayLike, stiffness: ArrayLike) -> NDArray[Any]:
    """Down each column, the u that minimises the sum of weights |u - targets|² + stiffness |u - u one row on|².

    `targets` is real or complex, and the others broadcast to it. It averages over about √(stiffness / weight) rows.
    """
    is_complex = np.iscomplexobj(targets)
    values = np.array(targets, np.complex64 if is_complex else np.float32, order="C")
    factors = np.empty((2, *values.shape, 1 + is_complex), np.float32)
    for part in range(1 + is_complex):
        factors[0, ..., part], factors[1, ..., part] = weights, stiffness
    if values.size:
        _harmonics.smooth(values.reshape(len(values), -1).view(np.float32), factors[0].ravel(), factors[1].ravel())
    return values


def add_crowding(
    power: Floats, f0: Floats, other_f0: Floats, other_loudness: Floats, other_timbre: Floats, widths: Floats
) -> None:
    """Add to (n_frames, n_widths, n_channels, n_partials) the power that another note has near each partial.

    Its nearest partial has its (n_frames) loudness times its (n_channels, n_other_partials) timbre, and counts by
    1 / (1 + (distance / width)²)². All arrays are C-ordered float32.
    """
    _harmonics.add_crowding(power, f0, other_f0, other_loudness, other_timbre, widths)
