"""Views of a spectrogram along its partials. csrc/kernels/coherence.h defines them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from isep._kernels import _coherence
from isep._kernels.arrays import Floats, as_floats

N_VIEWS, N_FEATURES, MARGIN = _coherence.N_VIEWS, _coherence.N_FEATURES, _coherence.MARGIN


class Cells:
    """A stretch of (n_channels, n_frames, n_bins) spectra. `describe` fills its views for one stem at a time."""

    def __init__(self, spectra: NDArray[np.complex64]) -> None:
        n_channels, n_frames, n_bins = spectra.shape
        self.spectra: Floats = as_floats(np.stack([spectra.real, spectra.imag], axis=1))
        self.views: Floats = np.empty((n_channels, N_VIEWS, 2, n_frames, n_bins), np.float32)
        self.odds: Floats = np.empty((n_frames, n_bins), np.float32)

    def describe(self, planes: Sequence[Floats], levels: Floats, n_features: int = N_FEATURES) -> Floats:
        """(n_frames, n_features, MARGIN + n_bins + MARGIN). Rows beyond the cells' own are left for the caller."""
        n_frames, n_bins = self.odds.shape
        features = np.empty((n_frames, n_features, n_bins + 2 * MARGIN), np.float32)
        features[..., :MARGIN] = features[..., -MARGIN:] = 0
        _coherence.describe(self, [as_floats(plane) for plane in planes], as_floats(levels), features)
        return features

    def blend(self, outputs: Floats, first: int) -> tuple[NDArray[np.complex64], Floats]:
        """The stem's spectra and its mask, in the frames from `first` for which there are `outputs`."""
        mask = np.empty(outputs.shape[::2], np.float32)
        stem = np.empty((len(self.spectra), *mask.shape), np.complex64)
        _coherence.blend(self, outputs, first, stem.view(np.float32), mask)
        return stem, mask
