"""The transform through which recordings and models are seen alike, at any rate."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats
from isep._data.pitch_model import WINDOW_S
from isep._dsp.stft import Spectra, Stft

_QUICK_HOPS = [2**a * 3**b * 5**c * 7**d for a in range(2, 15) for b in range(4) for c in range(3) for d in range(2)]


def transform(rate: float) -> Stft:
    """Its window is within two percent of the model's, so that peaks have the model's width."""
    hop = min(_QUICK_HOPS, key=lambda hop: abs(4 * hop - WINDOW_S * rate))
    return Stft(round(rate), 4 * hop, hop)


def magnitudes(spectra: Spectra, audio: Audio) -> Floats:
    """(n_frames, n_bins) over all channels, against the recording's level."""
    return np.asarray(np.sqrt(((np.abs(spectra) / np.float32(audio.rms or np.inf)) ** 2).mean(0)))


def at_bins(spectra: Floats, places: NDArray[np.floating]) -> Floats:
    """Spectra read at fractional bins of their last axis. Beyond its end they keep their last value."""
    below = np.minimum(places.astype(int), spectra.shape[-1] - 2)
    share = np.minimum(places - below, 1).astype(np.float32)
    return np.asarray(spectra[..., below] * (1 - share) + spectra[..., below + 1] * share)


def normalised(spectra: NDArray[np.floating]) -> Floats:
    return np.asarray(spectra / (spectra.sum(-1, keepdims=True) + 1e-30), np.float32)
