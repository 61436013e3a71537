"""Sharing out what the fitted partials leave: their rough edges and their highest harmonics go to the events, and
what is flat across frequency, such as drums and hiss, stays behind."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from isep._data.audio import ArrayAudio, Floats, Span
from isep._dsp.stft import Stft
from isep._kernels.harmonics import smooth
from isep._methods.sinusoids.contours import common_rows
from isep._methods.sinusoids.refit import Tone
from isep._methods.sinusoids.residual import HOPS_PER_WINDOW, ToneGrid

REACH = HOPS_PER_WINDOW // 2  # frames by which a share outlasts its voice
_STEP = 2  # the events' frames in one of the masks'
_MOST_PARTIALS = 120
_ROUGHNESS = 0.03 / 16  # the part of a partial's power that its envelope misses, in the spectrum's scale
_SKIRT_BINS, _WIDENING = 1.0, 0.05  # the width of that around a partial, and its growth with the partial's number
_FLAT_BINS = 27  # the rest's power is taken to be level over this many bins


def shares(left: Floats, passage: range, voices: list[Tone], grid: ToneGrid) -> Iterator[tuple[int, Floats]]:
    """For each voice, its share of the (n_channels, n_samples) `left`, and the sample of that at which it begins."""
    stft = Stft(grid.rate, HOPS_PER_WINDOW * grid.hop, _STEP * grid.hop)
    spectra = stft.forward(ArrayAudio(left.T, grid.rate, 1.0), range(-(-len(passage) // _STEP)))
    power = np.square(np.abs(spectra))
    total, claims = np.zeros_like(power), []
    for voice in voices:
        start = voice.frames.start - passage.start
        frames = range(-(-start // _STEP), -(-(start + len(voice.frames)) // _STEP))
        rows = common_rows(range(power.shape[1]), frames)[0]
        claim = _claim(voice, slice(-start % _STEP, None, _STEP), power[:, rows], stft.bin_hz)
        total[:, rows, : claim.shape[2]] += claim
        claims.append((frames, rows, claim))
    spectra /= total + _flat_power(power, total)
    for frames, rows, claim in claims:
        span = Span(frames.start * stft.hop, frames[-1] * stft.hop).widened(stft.size // 2)
        yield span.start, stft.inverse(spectra[:, rows, : claim.shape[2]] * claim, frames, span)


def _claim(voice: Tone, rows: slice, power: Floats, bin_hz: float) -> Floats:
    """(n_channels, n_frames, n_bins): the power that the voice expects to have left, up to its highest partial."""
    f0_bins = voice.f0_hz[rows, None] / bin_hz
    fitted = _ROUGHNESS * smooth((voice.power + voice.measured) / 2, 1, 4)[rows].swapaxes(0, 1)
    fitted *= 1 + 0.2 * voice.numbers
    unfitted = _high_partials(power, f0_bins, np.square(voice.gain[rows, 0]), len(voice.numbers))
    heights = np.pad(np.concatenate([fitted, unfitted], 2), ((0, 0), (0, 0), (1, 2)))
    n_places = heights.shape[2]
    bins = np.arange(min(int((n_places - 2) * f0_bins.max()), power.shape[2]), dtype=np.float32)
    below = np.minimum(np.floor(bins / f0_bins), n_places - 2)
    places = below.astype(np.intp) + n_places * np.arange(len(f0_bins))[:, None]
    width = _SKIRT_BINS * (1 + _WIDENING * below)
    distance, heights = (bins - below * f0_bins) / width, heights.reshape(len(heights), -1)
    return heights.take(places, 1) * _skirt(distance) + heights[:, 1:].take(places, 1) * _skirt(
        f0_bins / width - distance
    )


def _skirt(distance: Floats) -> Floats:
    spread = 1 + np.square(distance)
    return 1 / (spread * np.sqrt(np.sqrt(spread)))


def _high_partials(power: Floats, f0_bins: Floats, loudness: Floats, n_fitted: int) -> Floats:
    """The power of the partials above those fitted: what stands out at their places over the gaps between them."""
    n_partials = min(int((power.shape[2] - 2) / f0_bins.max() - 0.5), _MOST_PARTIALS)
    numbers, frames = np.arange(n_fitted + 1, n_partials + 1), np.arange(len(f0_bins))[:, None]
    on, under, over = (power[:, frames, np.rint((numbers + s) * f0_bins).astype(np.intp)] for s in (0, -0.5, 0.5))
    gaps = (under + over) / 2
    weights = loudness / (gaps.mean(2, keepdims=True) + 1e-12) if len(numbers) else loudness  # look between drum hits
    excess = (weights * (on - 1.5 * gaps)).sum(1, keepdims=True) / (weights * loudness).sum(-2, keepdims=True)
    return np.maximum(excess, 0) * loudness


def _flat_power(power: Floats, claimed: Floats) -> Floats:
    """The power of the rest, judged in each frame from the bins that the voices claim least."""
    n_bins = power.shape[2]
    edges = np.arange(0, n_bins, _FLAT_BINS // 3)
    flat: Any = 0.3 * _band_sums(power, edges, n_bins) / _FLAT_BINS + 1e-14
    for _ in range(3):
        weights = np.square(flat / (flat + claimed))
        flat = _band_sums(power * weights, edges, n_bins) / (_band_sums(weights, edges, n_bins) + 1e-9) + 1e-14
    return flat


def _band_sums(values: Floats, edges: np.ndarray, n_bins: int) -> Floats:
    bands = np.add.reduceat(values, edges, 2)
    sums = bands.copy()
    sums[..., 1:] += bands[..., :-1]
    sums[..., :-1] += bands[..., 1:]
    return np.repeat(sums, _FLAT_BINS // 3, 2)[..., :n_bins]
