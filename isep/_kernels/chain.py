"""The hidden Markov chain by which notes are decoded. csrc/kernels/chain.h defines it."""

from __future__ import annotations

import numpy as np

from isep._kernels import _chain
from isep._kernels.arrays import Floats

SHORTEST_NOTE = 4  # frames


def posteriors(begin: Floats, hold: Floats, release: Floats, leaps: Floats | None = None) -> tuple[Floats, Floats]:
    """The probabilities that each key sounds, and begins, in each frame. All are (n_frames, n_keys <= 96)."""
    n_frames, n_keys = hold.shape
    weights = np.zeros((3, n_frames, _chain.N_KEYS), np.float32)
    for padded, given in zip(weights, (begin, hold, release), strict=True):
        padded[:, :n_keys] = given
    square = None
    if leaps is not None:
        square = np.zeros((_chain.N_KEYS, _chain.N_KEYS), np.float32)
        square[:n_keys, :n_keys] = leaps
    out = np.empty((2, n_frames, _chain.N_KEYS), np.float32)
    _chain.posteriors(weights, square, out)
    return out[0, :, :n_keys], out[1, :, :n_keys]
