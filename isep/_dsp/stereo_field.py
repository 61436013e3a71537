"""Places between the speakers. A position is the right's power less the left's, over their sum: from -1 to 1."""

from __future__ import annotations

from typing import Any

import numpy as np

from isep._data.audio import Floats
from isep._dsp.stft import Spectra

_SIDE = 0.5  # from which on a position also stands for all that lies beyond it


def of_magnitudes(balance: Any) -> Any:
    """The position at which the right's magnitude less the left's, over their sum, is `balance`."""
    return 2 * balance / (1 + balance * balance)


def distance(positions: Floats, position: float) -> Floats:
    away = (positions - np.float32(position)) * np.float32(-1 if position < 0 else 1)
    return np.maximum(-away, away * np.float32(max(1 - abs(position) / _SIDE, 0)))


def powers(spectra: Spectra) -> Floats:
    """The sum of both sides' power in each cell, and the right's less the left's."""
    left, right = np.square(spectra.real) + np.square(spectra.imag)
    return np.stack([right + left, right - left])


def picture(spectra: Spectra, edges: np.ndarray, n_places: int) -> Floats:
    """How much sound there is in each band between `edges`, at each of some even steps from left to right."""
    total, difference = powers(spectra[..., edges[0] : edges[-1]])
    places = np.minimum((difference / (total + np.float32(1e-30)) + 1) * (n_places / 2), n_places - 1).astype(int)
    cells = places + n_places * np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    sums = np.bincount(cells.ravel(), np.sqrt(total).ravel(), (len(edges) - 1) * n_places)
    return sums.reshape(-1, n_places).astype(np.float32)
