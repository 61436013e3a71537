"""What is left of a recording while events are peeled off it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isep._data.audio import ArrayAudio, Audio, Floats, Span
from isep._data.progress import Progress
from isep._dsp.stft import Spectra, Stft

WINDOW_S = 0.093  # resolves the partials of E1 and still follows a quick run
HOPS_PER_WINDOW = 8
HOP = 128  # samples of the residual in a frame, which puts its top near 5.5 kHz: pitch is decided below that
_BLOCK = 1024  # frames read at once


@dataclass(frozen=True)
class ToneGrid:
    """The frames on which events live. Frame k is centred on sample k * hop of the recording."""

    rate: int
    hop: int
    n_frames: int

    @classmethod
    def of(cls, audio: Audio) -> ToneGrid:
        hop = Stft.lasting(WINDOW_S, audio.rate, HOPS_PER_WINDOW).hop
        return cls(audio.rate, hop, audio.n_samples // hop + 1)

    @property
    def hop_s(self) -> float:
        return self.hop / self.rate

    def frames_in(self, seconds: float) -> int:
        return max(round(seconds / self.hop_s), 1)

    def bin_hz(self, n_hops: int) -> float:
        return 1 / (n_hops * self.hop_s)

    @property
    def top_hz(self) -> float:
        """The highest frequency that both the recording and the residual hold."""
        return min(HOP, self.hop) / 2 / self.hop_s

    def stft(self, n_hops: int) -> Stft:
        return Stft(self.rate, n_hops * self.hop, self.hop)


class Residual:
    """One narrow-band channel at unit level, on the recording's frames, and beside it all that was subtracted."""

    def __init__(self, audio: Audio, grid: ToneGrid, progress: Progress) -> None:
        self.grid = grid
        self._left = ArrayAudio(np.zeros((grid.n_frames * HOP, 1), np.float32), 1, 1.0)
        self._taken = ArrayAudio(np.zeros_like(self._left.samples), 1, 1.0)
        weights = _downmix(audio)[None]
        for first in progress.over(range(0, grid.n_frames, _BLOCK)):
            stop = min(first + _BLOCK, grid.n_frames)
            self._left.samples[first * HOP : stop * HOP] = narrowed(audio, grid, range(first, stop), weights).T

    def whole(self) -> Floats:
        """The channel as it was before anything was subtracted."""
        return (self._left.samples + self._taken.samples)[:, 0]

    def spectra(self, frames: range, n_hops: int = HOPS_PER_WINDOW) -> Spectra:
        """(len(frames), n_bins) of what is left, through a window of `n_hops` frames."""
        return Stft(1, n_hops * HOP, HOP).forward(self._left, frames)[0]

    def taken_spectra(self, frames: range) -> Spectra:
        return Stft(1, HOPS_PER_WINDOW * HOP, HOP).forward(self._taken, frames)[0]

    def subtract(self, spectra: Spectra, frames: range, n_hops: int) -> range:
        """Resynthesise `spectra` and subtract the sound. Returns the frames whose analysis that changes."""
        span = (
            Span(frames.start * HOP, (frames.stop - 1) * HOP).widened(n_hops * HOP // 2).clipped(self._left.n_samples)
        )
        sound = Stft(1, n_hops * HOP, HOP).inverse(spectra[None], frames, span)
        self._left.samples[span.start : span.stop] -= sound
        self._taken.samples[span.start : span.stop] += sound
        reach = (n_hops + HOPS_PER_WINDOW) // 2
        return range(max(frames.start - reach, 0), min(frames.stop + reach, self.grid.n_frames))


def narrowed(audio: Audio, grid: ToneGrid, frames: range, weights: Spectra | None = None) -> Floats:
    """(n_channels, len(frames) * HOP) at unit level and without DC. `weights` mix the channels into others."""
    wide, narrow = Stft(audio.rate, 8 * grid.hop, 2 * grid.hop), Stft(1, 8 * HOP, 2 * HOP)
    span = Span(frames.start * HOP, frames.stop * HOP)
    spectra = wide.forward(audio, narrow.frames(span), narrow.n_bins) / np.float32(audio.rms)
    spectra[..., :2] = 0
    if weights is not None:
        spectra = np.tensordot(weights, spectra, 1)
    return np.ascontiguousarray(narrow.inverse(spectra, narrow.frames(span), span).T)


def _downmix(audio: Audio) -> Spectra:
    """Weights that add the two principal channels a quarter of a cycle apart, so that no polarity cancels."""
    if audio.n_channels == 1:
        return np.ones(1, np.complex64)
    covariance = np.zeros((audio.n_channels, audio.n_channels))
    for start in range(0, audio.n_samples, 1 << 18):
        block = audio.read(start, min(start + (1 << 18), audio.n_samples)).astype(np.float64)
        block -= block.mean(0)
        covariance += block.T @ block
    axes = np.linalg.eigh(covariance)[1][:, -2:]
    axes *= np.sign(axes[np.abs(axes).argmax(0), [0, 1]])
    return ((axes[:, 1] + 1j * axes[:, 0]) / np.sqrt(audio.n_channels)).astype(np.complex64)
