"""Overlapping frames to spectra and back. Neither way is scaled, but by its window."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from isep._kernels import _fourier
from isep._kernels.arrays import Floats, as_floats
from isep._kernels.spectra import Spectra, parts_of


@lru_cache(maxsize=32)
def _turns(size: int) -> Floats:
    return np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64).view(np.float32)


def analyse(samples: Floats, window: Floats, hop: int, n_frames: int, n_bins: int) -> Spectra:
    """From (n_samples, n_channels) to (n_channels, n_frames, n_bins). Frame k begins at sample k * hop."""
    spectra = np.empty((samples.shape[1], n_frames, n_bins), np.complex64)
    if spectra.size:
        _fourier.analyse(window, _turns(len(window)), hop, as_floats(samples), spectra.view(np.float32))
    return spectra


def synthesise(spectra: Spectra, window: Floats, hop: int, offset: int, n_samples: int) -> Floats:
    """The frames' sum as (n_samples, n_channels), from `offset` on. Bins that are missing at the top are silent."""
    if not (spectra.size and n_samples):
        return np.zeros((n_samples, len(spectra)), np.float32)
    samples = np.empty((n_samples, len(spectra)), np.float32)
    _fourier.synthesise(window, _turns(len(window)), hop, parts_of(spectra), offset, samples)
    return samples
