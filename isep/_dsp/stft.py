"""The short-time Fourier transform, on one grid of frames for a whole recording so that spans agree."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats, Span

Spectra = NDArray[np.complex64]

_FRAMES_AT_ONCE = 64  # keeps the windowed frames in cache


@dataclass(frozen=True)
class Stft:
    """Hann-windowed frames. Frame k is centred on sample k * hop, and `size` is a multiple of `hop`."""

    rate: int
    size: int
    hop: int

    @classmethod
    def lasting(cls, window_s: float, rate: int, hops_per_window: int = 4) -> Stft:
        """The transform whose window is nearest to `window_s` among sizes that the FFT does quickly."""
        hops = [factor << shift for factor in (8, 9, 10, 12, 15) for shift in range(14)]
        hop = min(hops, key=lambda hop: abs(np.log(hop * hops_per_window / (window_s * rate))))
        return cls(rate, hop * hops_per_window, hop)

    @property
    def n_bins(self) -> int:
        return self.size // 2 + 1

    @property
    def bin_hz(self) -> float:
        return self.rate / self.size

    @property
    def hop_s(self) -> float:
        return self.hop / self.rate

    @cached_property
    def window(self) -> Floats:
        return (np.sin(np.pi * np.arange(self.size) / self.size) ** 2).astype(np.float32)

    @cached_property
    def _synthesis_window(self) -> Floats:
        overlap = (self.window**2).reshape(-1, self.hop).sum(0)
        return self.window / np.tile(overlap, self.size // self.hop)

    def frames(self, span: Span) -> range:
        """Every frame that touches `span`: what `inverse` needs. At a recording's start they begin below zero."""
        half = self.size // 2
        return range((span.start - half) // self.hop + 1, -(-(span.stop + half) // self.hop))

    def forward(self, audio: Audio, frames: range, n_bins: int | None = None) -> Spectra:
        """(n_channels, len(frames), n_bins), scaled so that a sinusoid's peak is a quarter of its amplitude."""
        spectra = np.empty((audio.n_channels, len(frames), min(n_bins or self.n_bins, self.n_bins)), np.complex64)
        if not frames:
            return spectra
        start = frames.start * self.hop - self.size // 2
        samples = np.ascontiguousarray(audio.read(start, start + (len(frames) - 1) * self.hop + self.size).T)
        windows = sliding_window_view(samples, self.size, axis=1)[:, :: self.hop]
        for first in range(0, len(frames), _FRAMES_AT_ONCE):
            batch = slice(first, first + _FRAMES_AT_ONCE)
            # With norm="forward" NumPy stays in float32; its default takes the float64 loop.
            spectra[:, batch] = np.fft.rfft(windows[:, batch] * self.window, norm="forward")[..., : spectra.shape[2]]
        return spectra

    def inverse(self, spectra: Spectra, frames: range, span: Span) -> Floats:
        """The (span.n_samples, n_channels) sound of `frames`, which include `self.frames(span)`."""
        n_channels, overlap = len(spectra), self.size // self.hop
        blocks = np.zeros((n_channels, len(frames) + overlap - 1, self.hop), np.float32)
        window = self._synthesis_window * np.float32(self.size)
        for first in range(0, len(frames), _FRAMES_AT_ONCE):
            sound = np.fft.irfft(spectra[:, first : first + _FRAMES_AT_ONCE], self.size)
            sound *= window
            pieces = sound.reshape(n_channels, -1, overlap, self.hop)
            for shift in range(overlap):
                blocks[:, first + shift : first + shift + pieces.shape[1]] += pieces[:, :, shift]
        offset = span.start - (frames.start * self.hop - self.size // 2)
        return np.ascontiguousarray(blocks.reshape(n_channels, -1)[:, offset : offset + span.n_samples].T)


def product(one: Spectra, other: Spectra) -> Floats:
    """By frame and bin, over the channels."""
    return (one.real * other.real + one.imag * other.imag).sum(0)


def share_of(part: Spectra, whole: Spectra) -> Floats:
    return np.clip(product(part, whole) / (product(whole, whole) + np.float32(1e-20)), 0, 1)
