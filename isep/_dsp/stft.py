"""The short-time Fourier transform, on one grid of frames for a whole recording so that spans agree."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats, Span
from isep._kernels.fourier import analyse, synthesise

Spectra = NDArray[np.complex64]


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
    def _analysis_window(self) -> Floats:
        return self.window / np.float32(self.size)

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
        start = frames.start * self.hop - self.size // 2
        samples = audio.read(start, start + (len(frames) - 1) * self.hop + self.size)
        return analyse(samples, self._analysis_window, self.hop, len(frames), min(n_bins or self.n_bins, self.n_bins))

    def inverse(self, spectra: Spectra, frames: range, span: Span) -> Floats:
        """The (span.n_samples, n_channels) sound of `frames`, which include `self.frames(span)`."""
        offset = span.start - (frames.start * self.hop - self.size // 2)
        return synthesise(spectra, self._synthesis_window, self.hop, offset, span.n_samples)
