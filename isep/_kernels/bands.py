"""The power, stereo image and steadiness of each band of a spectrogram."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from isep._kernels import _bands
from isep._kernels.arrays import Floats


def band_traits(spectra: NDArray[np.complex64], edges: NDArray[np.int32], quiet: float) -> Floats:
    """From (1 or 2 channels, n_frames + 2, n_bins) to (n_frames, n_bands, 7), as csrc/kernels/bands.h lists them.

    Bands beyond the last bin are silent. Where a band's power is near `quiet`, its other traits fade to zero.
    """
    left, right = (np.ascontiguousarray(spectra[side], np.complex64).view(np.float32) for side in (0, -1))
    traits = np.empty((len(left) - 2, len(edges) - 1, _bands.N_TRAITS), np.float32)
    _bands.band_traits(left, right, edges, quiet, traits)
    return traits
