"""The part of a drum's sound that is the same at every hit.

It is subtracted as a waveform, so it parts a kick from a bass note at the same frequency, which no mask can do.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import ArrayAudio, Floats, Span
from isep._dsp.stft import Spectra, Stft
from isep._methods.notes.drums.excerpt import cut_out

_WINDOW_S = 0.046
_HOPS_PER_WINDOW = 2
_LEAD_FRAMES = 4  # before the onset: what repeats there is not this drum
_N_FRAMES = 24  # in all, for nearly half a second of the drum
_LATE_FRAMES, _HELD = slice(10, 15), 2.0  # what is still this loud after a fifth of a second is a note
_TOP_HZ = 4000.0
_MOST_HITS = 48
_CAUTION = 1.5  # a cell is kept as far as it stands this much above its own uncertainty
_NOISE_FLOOR = 0.2  # of the usual noise, so that no single quiet hit decides a cell
_GAIN_SPREAD = 0.2


@dataclass(frozen=True, eq=False)
class Waveform:
    """`sound` begins `lead` samples before the hit. `spectra` is its transform, and `noise` the usual misfit."""

    sound: Floats
    lead: int
    spectra: Spectra
    noise: Floats

    def gains(self, samples: Floats, rate: int, positions: NDArray[np.intp], expected: Floats) -> Floats:
        """How much of the waveform each hit holds, judged where the rest of the band is quiet."""
        hits, gains = _spectra(samples, rate, positions), expected
        for _ in range(2):
            weights = 1 / (_misfit(hits, gains, self.spectra) + _NOISE_FLOOR * self.noise)
            gains = _gains(hits, self.spectra, self.spectra, weights, expected)
        return gains


def learn_waveform(samples: Floats, rate: int, positions: NDArray[np.intp]) -> Waveform:
    """A robust mean of aligned hits: each cell counts most in the hits where little else sounds."""
    hits = _spectra(samples, rate, positions[:: -(-len(positions) // _MOST_HITS)])
    mean, gains = hits.mean(0), np.ones(len(hits), np.float32)
    for _ in range(3):
        misfit = _misfit(hits, gains, mean)
        noise = misfit.mean(0) + np.float32(1e-12)
        weights = 1 / (misfit + _NOISE_FLOOR * noise)
        scales = gains[:, None, None, None]
        shares = scales * weights / (scales**2 * weights).sum(0)
        mean = (shares * hits).sum(0)
        uncertainty = (np.abs(shares * (hits - scales * mean)) ** 2).sum(0) * len(hits) / (len(hits) - 1)
        kept = mean * _trust(mean, uncertainty)
        gains = _gains(hits, kept, mean, weights, np.ones_like(gains)) + np.float32(1e-3)
        gains /= gains.mean()
    stft = _stft(rate)
    sound = stft.inverse(kept, range(_N_FRAMES), Span(0, (_N_FRAMES - 1) * stft.hop))
    return Waveform(sound, _LEAD_FRAMES * stft.hop, kept, noise)


def _stft(rate: int) -> Stft:
    return Stft.lasting(_WINDOW_S, rate, _HOPS_PER_WINDOW)


def _spectra(samples: Floats, rate: int, positions: NDArray[np.intp]) -> Spectra:
    """(n_hits, n_channels, n_frames, n_bins)"""
    stft = _stft(rate)
    pieces = cut_out(samples, positions - (_LEAD_FRAMES + 1) * stft.hop, (_N_FRAMES + 1) * stft.hop)
    frames, n_bins = range(1, _N_FRAMES + 1), round(_TOP_HZ / stft.bin_hz)
    return np.stack([stft.forward(ArrayAudio(piece, rate, 1.0), frames, n_bins) for piece in pieces])


def _smoothed(power: Floats) -> Floats:
    """Over neighbouring frames and bins."""
    for _ in range(2):
        wide = np.concatenate([power[..., :1], power, power[..., -1:]], axis=-1)
        power = np.asarray((wide[..., :-2] + wide[..., 2:]) / 4 + power / 2, np.float32).swapaxes(-1, -2)
    return power


def _misfit(hits: Spectra, gains: Floats, waveform: Spectra) -> Floats:
    return _smoothed(np.abs(hits - gains[:, None, None, None] * waveform) ** 2)


def _trust(mean: Spectra, uncertainty: Floats) -> Floats:
    power = _smoothed(np.abs(mean) ** 2)
    earlier = power[:, : _LEAD_FRAMES - 2].mean(1, keepdims=True)
    held = np.maximum(earlier, _HELD * power[:, _LATE_FRAMES].min(1, keepdims=True))
    trust = np.maximum(1 - np.maximum(_CAUTION * _smoothed(uncertainty), held) / (power + np.float32(1e-20)), 0)
    trust[:, : _LEAD_FRAMES - 1] = 0
    trust[:, -4:] *= np.linspace(0.75, 0, 4, dtype=np.float32)[:, None]
    return np.asarray(trust)


def _gains(hits: Spectra, kept: Spectra, mean: Spectra, weights: NDArray[np.floating], expected: Floats) -> Floats:
    cells = (1, 2, 3)
    agreement = ((hits * kept.conj()).real * weights).sum(cells)
    energy = ((mean * kept.conj()).real * weights).sum(cells)
    return np.asarray(np.maximum(agreement + expected / _GAIN_SPREAD**2, 0) / (energy + 1 / _GAIN_SPREAD**2))
