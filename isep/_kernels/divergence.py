"""The costs that `factorize` lowers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from isep._kernels import _divergence
from isep._kernels.arrays import Floats, as_floats

SILENCE = 1e-9  # added to a model, as a share of the data's mean, so that silent cells divide by something


def silence_level(data: Floats) -> float:
    """What is added to a model of `data`."""
    if not data.size:
        return 1.0
    with np.errstate(over="ignore"):
        mean = float(data.mean())
    return max(SILENCE * (mean if mean < np.inf else float(data.mean(dtype=np.float64))), 1e-30)


def divergence(data: ArrayLike, model: ArrayLike, beta: int = 1) -> float:
    """The beta divergence summed over all cells: half the squared error (2), KL (1) or Itakura-Saito (0)."""
    data, model = as_floats(data), as_floats(model)
    if data.shape != model.shape or beta not in (0, 1, 2):
        raise ValueError(f"cannot compare shapes {data.shape} and {model.shape} with beta {beta}")
    return _divergence.divergence(data.ravel(), model.ravel(), beta, silence_level(data))
