"""The spectrogram that the model sees: the harmonic part of the mixture, as Poisson counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from isep._data.audio import Audio, Floats
from isep._dsp.stft import Spectra, Stft

TOP_HZ = 11025.0  # the paper's bandwidth


@dataclass(frozen=True)
class HarmonicSpectrum:
    """`median_size` is that of the harmonic/percussive split, in frames and in bins; 1 turns the split off."""

    audio: Audio
    stft: Stft
    median_size: int

    @property
    def n_bins(self) -> int:
        """Those that are modelled."""
        return min(self.stft.n_bins, round(TOP_HZ / self.stft.bin_hz) + 1)

    def counts(self, frames: range, mean: float) -> Floats:
        """(len(frames), n_bins), scaled to `mean`: under a Poisson model the scale acts as an inverse temperature."""
        margin = self.median_size // 2
        spectra = self.stft.forward(self.audio, range(frames.start - margin, frames.stop + margin), self.n_bins)
        magnitudes = _magnitudes(spectra / np.float32(self.audio.rms or 1))
        harmonic = (magnitudes * harmonic_share(magnitudes, self.median_size))[margin : margin + len(frames)]
        level = float(harmonic.mean())
        return harmonic * np.float32(mean / level if level > 1e-12 else 0)

    def full_band(self, gains: Floats) -> Floats:
        """Above the modelled bins, each frame keeps the mean gain of their top octave."""
        wide = np.empty((len(gains), self.stft.n_bins), np.float32)
        wide[:, : self.n_bins] = gains
        wide[:, self.n_bins :] = gains[:, self.n_bins // 2 :].mean(1, keepdims=True)
        return wide


def harmonic_share(magnitudes: Floats, size: int) -> Floats:
    """FitzGerald's soft mask for (n_frames, n_bins): what lasts in time, against what spreads in frequency."""
    if size < 2:
        return np.ones_like(magnitudes)
    lasting, spread = _row_medians(magnitudes.T, size).T ** 2, _row_medians(magnitudes, size) ** 2
    return np.divide(lasting, lasting + spread + np.float32(1e-30))


def _row_medians(rows: Floats, size: int) -> Floats:
    """The rows go end to end, since SciPy's one-dimensional filter is much the quickest."""
    padded = np.pad(rows, ((0, 0), (size // 2, size // 2)), "symmetric")
    return median_filter(padded.ravel(), size).reshape(padded.shape)[:, size // 2 : size // 2 + rows.shape[1]]


def _magnitudes(spectra: Spectra) -> Floats:
    """Channels add in power, so that sound out of phase between them is not lost."""
    return np.sqrt((spectra.real**2 + spectra.imag**2).mean(0))
