"""Non-negative matrix factorisation by multiplicative updates."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from isep._kernels.arrays import Floats, as_floats
from isep._kernels.divergence import SILENCE


def factorize(
    v: ArrayLike,
    w: ArrayLike,
    h: ArrayLike,
    *,
    n_iter: int,
    beta: int = 1,
    fixed_templates: ArrayLike = False,
    penalty: ArrayLike = 0.0,
) -> tuple[Floats, Floats]:
    """Improve templates `w` (n_bins, rank) and activations `h` (rank, n_frames) so that `w @ h` approaches `v`.

    Each iteration updates `h`, then `w`. `beta` picks the cost: 2 Euclidean, 1 KL, 0 Itakura-Saito.
    `fixed_templates` is True, False or one boolean a template. `penalty`, which broadcasts to the shape of `h`, adds
    `sum(penalty * h)` to the cost. The inputs are untouched, and their zeros stay zero.
    """
    v, w, h, penalty = as_floats(v), as_floats(w).copy(), as_floats(h).copy(), as_floats(penalty)
    free = ~np.broadcast_to(np.asarray(fixed_templates, bool), len(h))
    least, exponent = max(SILENCE * float(v.mean()), 1e-30), 0.5 if beta == 0 else 1
    for _ in range(n_iter):
        model = w @ h + least
        below = w.sum(0)[:, None] if beta == 1 else w.T @ model ** (beta - 1)
        h *= (w.T @ (v * model ** (beta - 2)) / (below + penalty + 1e-30)) ** exponent
        if free.any():
            model = w @ h + least
            w[:, free] *= (
                (v * model ** (beta - 2)) @ h[free].T / (model ** (beta - 1) @ h[free].T + 1e-30)
            ) ** exponent
    return w, h
