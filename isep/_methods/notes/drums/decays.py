"""The part of a drum's sound that differs at every hit: its rattle, wash and ring.

A template is a spectrum for each of a few envelopes, from a click to a long wash, so it can only die away. Templates,
the hits' gains and a free low-rank background are fitted together by multiplicative KL updates.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import ArrayAudio, Floats, Span
from isep._data.progress import Progress
from isep._dsp.stft import Stft

LONGEST_S = 1.6

_WINDOW_S = 0.07
_DECAYS_S = (0.004, 0.025, 0.06, 0.13, 0.3, 0.7)
_BINS_ALONE = 32  # above twice this many, bins share bands of about a quarter tone
_LEAD_FRAMES = 2  # that hear a hit before their centres reach it
_PAST_FRAMES = 3  # that show what sounded before a hit
_TYPICAL = 0.5  # the quantile of a pad's hits that starts its template
_RANK_A_SECOND, _RANKS = 2.0, (6, 20)
_N_ITER, _N_BACKGROUND_ITER = 22, 8  # at first only the background moves
_GAIN_PULL = 0.3  # towards the level at which a hit was found
_DRONE_PENALTY = 0.2  # an envelope that never falls silent between hits would take in held notes
_TINY = np.float32(1e-9)


class HitGroup(NamedTuple):
    """The hits that share a template, which is (n_envelopes, n_bands)."""

    positions: NDArray[np.intp]
    levels: Floats
    template: Floats


class BandMagnitudes:
    """An excerpt's magnitudes as (n_frames, n_bands), the channels side by side. `start` keeps it on the frame grid."""

    def __init__(self, samples: Floats, rate: int, start: int = 0) -> None:
        self.stft = Stft.lasting(_WINDOW_S, rate)
        self._skew = start % self.stft.hop
        self._frames = self.stft.frames(Span(self._skew, self._skew + len(samples)))
        self._spectra = self.stft.forward(ArrayAudio(np.pad(samples, ((self._skew, 0), (0, 0))), rate, 1), self._frames)
        edges = [0]
        while edges[-1] < self.stft.n_bins:
            edges.append(edges[-1] + max(1, edges[-1] // _BINS_ALONE))
        self._widths = np.diff([*edges[:-1], self.stft.n_bins])
        bands = np.sqrt(np.add.reduceat(np.abs(self._spectra) ** 2, edges[:-1], axis=2))
        self.magnitudes: Floats = np.concatenate(list(bands), axis=1) + np.float32(1e-7)
        self.n_lags = round(LONGEST_S / self.stft.hop_s)

    def envelopes(self, positions: NDArray[np.intp]) -> tuple[NDArray[np.intp], Floats]:
        """The frames that each hit sounds in, kept inside the excerpt, and the (n_hits, n_lags, n_envelopes) levels."""
        centres = (positions + self._skew) / self.stft.hop - self._frames.start
        frames = np.round(centres).astype(np.intp)[:, None] + np.arange(self.n_lags) - _LEAD_FRAMES
        lags_s, shapes = _envelope_table(self.stft.size / self.stft.rate)
        levels = shapes[np.searchsorted(lags_s[:-1], (frames - centres[:, None]) * self.stft.hop_s)]
        inside = np.clip(frames, 0, len(self.magnitudes) - 1)
        return inside, levels * (inside == frames)[..., None]

    def sound(self, mask: Floats, span: Span) -> Floats:
        """What a mask of the magnitudes' shape lets through, within a span of the excerpt."""
        span = Span(span.start + self._skew, span.stop + self._skew)
        frames = self.stft.frames(span)
        rows = slice(frames.start - self._frames.start, frames.stop - self._frames.start)
        gains = np.repeat(np.stack(np.split(mask[rows], len(self._spectra), axis=1)), self._widths, axis=2)
        return self.stft.inverse(self._spectra[:, rows] * gains, frames, span)


@cache
def _envelope_table(window_s: float) -> tuple[NDArray[np.float64], Floats]:
    """Each envelope as the analysis window sees it, at every millisecond."""
    lags_s = np.arange(-window_s, LONGEST_S, 0.001)
    window = np.hanning(round(1000 * window_s)) ** 2
    powers = [(lags_s >= 0) * np.exp(-2 * np.abs(lags_s / decay_s) ** 1.5) for decay_s in _DECAYS_S]
    shapes = np.sqrt(np.stack([np.convolve(power, window, "same") for power in powers], axis=1))
    shapes /= shapes.max(0)
    return lags_s, np.where(shapes > 1e-6, shapes, 0).astype(np.float32)


def first_template(spectrogram: BandMagnitudes, positions: NDArray[np.intp]) -> Floats:
    """What usually starts at these hits and then dies away."""
    magnitudes = spectrogram.magnitudes
    frames, envelopes = spectrogram.envelopes(positions[:: -(-len(positions) // 32)])
    before = magnitudes[np.maximum(frames[:, :1] - 1 - np.arange(_PAST_FRAMES), 0)].mean(1, keepdims=True)
    after = magnitudes[frames]
    after[:, 3:-1] = np.minimum.accumulate((after[:, 2:-2] + after[:, 3:-1] + after[:, 4:]) / 3, axis=1)
    after[:, -1] = after[:, -2]
    usual = np.quantile(np.maximum(after - before, 0.02 * after), _TYPICAL, axis=0).astype(np.float32)
    shapes = envelopes.mean(0)
    template = np.tile(usual.max(0) / len(_DECAYS_S), (len(_DECAYS_S), 1))
    for _ in range(20):
        template *= shapes.T @ (usual / (shapes @ template + _TINY)) / (shapes.sum(0)[:, None] + _TINY)
    return np.asarray(template + _TINY)


class DrumFit:
    """Drums and a background that together explain a spectrogram."""

    def __init__(self, spectrogram: BandMagnitudes, voices: Sequence[HitGroup], seed: int) -> None:
        self._data = data = spectrogram.magnitudes
        self._voice = np.repeat(np.arange(len(voices)), [len(voice.positions) for voice in voices])
        self._frames, self._envelopes = spectrogram.envelopes(np.concatenate([voice.positions for voice in voices]))
        self._levels = np.concatenate([voice.levels for voice in voices])
        self._gains = self._levels.copy()
        self.templates = np.stack([voice.template for voice in voices])
        rank = round(np.clip(_RANK_A_SECOND * len(data) * spectrogram.stft.hop_s, *_RANKS))
        rng = np.random.default_rng(seed)
        self._spectra = (rng.random((rank, data.shape[1]), np.float32) + 0.5) * data.mean(0)
        self._weights = (rng.random((len(data), rank), np.float32) + 0.5) / rank

    def run(self, progress: Progress, *, learning: bool) -> None:
        """The templates move only while `learning`."""
        activations = self._activations()
        drums = activations @ self._flat_templates()
        for iteration in progress.over(range(_N_ITER)):
            self._weights *= self._ratio(drums) @ self._spectra.T / self._spectra.sum(1)
            self._weights += _TINY
            self._spectra *= self._weights.T @ self._ratio(drums) / self._weights.sum(0)[:, None]
            self._spectra += _TINY
            if iteration >= _N_BACKGROUND_ITER:
                ratio = self._ratio(drums)
                self._update_gains(ratio)
                if learning:
                    self._update_templates(ratio, activations)
                activations = self._activations()
                drums = activations @ self._flat_templates()

    def masks(self, groups: Sequence[Sequence[int]]) -> Iterator[Floats]:
        """For each group of voices, its share of the drums' Wiener mask."""
        activations = self._activations()
        drums = activations @ self._flat_templates()
        scale = drums / (drums**2 + (self._weights @ self._spectra) ** 2 + _TINY**2)
        for group in groups:
            chosen = np.repeat(np.isin(np.arange(len(self.templates)), group), len(_DECAYS_S))
            yield scale * (activations[:, chosen] @ self._flat_templates()[chosen])

    def _flat_templates(self) -> Floats:
        return self.templates.reshape(-1, self.templates.shape[2])

    def _ratio(self, drums: Floats) -> Floats:
        model = self._weights @ self._spectra
        model += drums
        return np.asarray(np.divide(self._data, model, out=model))

    def _activations(self) -> Floats:
        """(n_frames, n_voices * n_envelopes)"""
        n_columns = len(self.templates) * len(_DECAYS_S)
        cells = (self._frames * n_columns + self._voice[:, None] * len(_DECAYS_S))[..., None] + range(len(_DECAYS_S))
        levels = self._envelopes * self._gains[:, None, None]
        return (
            np.bincount(cells.ravel(), levels.ravel(), len(self._data) * n_columns)
            .astype(np.float32)
            .reshape(-1, n_columns)
        )

    def _update_gains(self, ratio: Floats) -> None:
        support = (ratio @ self._flat_templates().T).reshape(len(ratio), -1, len(_DECAYS_S))
        found = (support[self._frames, self._voice[:, None]] * self._envelopes).sum((1, 2))
        expected = (self.templates.sum(2)[self._voice] * self._envelopes.sum(1)).sum(1)
        self._gains = (self._gains * found / (expected + _TINY) + _GAIN_PULL * self._levels) / (1 + _GAIN_PULL)

    def _update_templates(self, ratio: Floats, activations: Floats) -> None:
        steady = np.median(activations, axis=0) * len(activations)
        step = activations.T @ ratio / (activations.sum(0) + _DRONE_PENALTY * steady + _TINY)[:, None]
        self.templates = self.templates * step.reshape(self.templates.shape) + _TINY
