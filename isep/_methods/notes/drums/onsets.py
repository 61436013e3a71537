"""Every moment at which a drum might have been hit, with the sound of each in a few bands."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats
from isep._data.progress import QUIET, Progress
from isep._dsp.stft import Stft
from isep._methods.analyses import Analyses, Analysis

BLOCK_S = 5.0
REGISTERS = (3, 12)  # the bands at which the middle and the high register begin

_WINDOW_S = 0.023
_EDGES_HZ = (20, 70, 110, 150, 200, 280, 400, 560, 800, 1100, 1600, 2200, 3200, 4500, 6400, 9000, 12000, 16000)
_BEFORE, _ATTACK, _LATE = slice(-5, -2), slice(1, 7), slice(16, 28)  # in frames of about 6 ms from an onset
_MARGIN = 40
_PEAK_REACH = 4  # frames within which only the strongest onset counts
_LEAST_FLUX = 0.04  # low enough for a hi-hat under a loud band; false onsets cost only time
_QUIET = 1e-4  # against the recording's level


@dataclass(frozen=True, eq=False)
class Onsets:
    """`sounds` is (n_onsets, 3, n_bands): the logarithms of the rise, of the attack's level and of the level later."""

    times_s: NDArray[np.float64]
    strengths: Floats
    sounds: Floats

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, chosen: Any) -> Onsets:
        return Onsets(self.times_s[chosen], self.strengths[chosen], self.sounds[chosen])


_ONSETS = Analysis[Onsets]("drum onsets")


class OnsetIndex:
    """A recording's onsets, found a block at a time and kept."""

    def __init__(self, audio: Audio, analyses: Analyses) -> None:
        self._audio, self._analyses = audio, analyses
        self.n_blocks = int(audio.n_samples / audio.rate // BLOCK_S) + 1

    def blocks(self, start_s: float, stop_s: float) -> range:
        first, last = (min(max(int(time_s // BLOCK_S), 0), self.n_blocks - 1) for time_s in (start_s, stop_s))
        return range(first, last + 1)

    def block(self, number: int) -> Onsets:
        return self._analyses.get(_ONSETS, number, lambda: _find(self._audio, number))

    def within(self, blocks: range | list[int], progress: Progress = QUIET) -> Onsets:
        parts = [self.block(number) for number in progress.over(blocks)]
        return Onsets(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Onsets)))


def _find(audio: Audio, block: int) -> Onsets:
    stft = Stft.lasting(_WINDOW_S, audio.rate)
    first, stop = (round(number * BLOCK_S / stft.hop_s) for number in (block, block + 1))
    first -= _PEAK_REACH * (block == 0)  # a hit on the very first sample peaks before it
    frames = range(first - _MARGIN, stop + _MARGIN)
    levels = _band_levels(audio, stft, frames)
    flux = _flux(levels)
    inner = np.arange(_MARGIN, len(frames) - _MARGIN)
    highest = sliding_window_view(flux, 2 * _PEAK_REACH + 1).max(1)[inner - _PEAK_REACH]
    peaks = inner[(flux[inner] >= highest) & (flux[inner] > flux[inner - 1]) & (flux[inner] > _LEAST_FLUX)]
    peaks = peaks[(frames.start + peaks + _PEAK_REACH) * stft.hop < audio.n_samples]  # a sudden end is no hit
    before, attack, late = (levels[peaks[:, None] + np.r_[part]] for part in (_BEFORE, _ATTACK, _LATE))
    peak = attack.max(1)
    rise = np.maximum(peak - before.mean(1), 0.1 * peak)
    strengths = np.log1p((rise - 0.1 * peak) / (np.median(levels, 0) + 0.3 * levels.mean(0))).mean(1)
    sounds = np.log(np.stack([rise, peak, late.mean(1)], 1))
    return Onsets((frames.start + peaks + 0.5) * stft.hop_s, strengths + np.float32(1e-3), sounds)


def _band_levels(audio: Audio, stft: Stft, frames: range) -> Floats:
    edges = np.unique(np.clip(np.ceil(np.array(_EDGES_HZ) / stft.bin_hz), 1, stft.n_bins).astype(int))
    spectra = stft.forward(audio, frames, edges[-1])
    power = ((np.abs(spectra) / np.float32(audio.rms or 1)) ** 2).mean(0)
    levels: Floats = np.sqrt(np.add.reduceat(power, edges[:-1], axis=1)) + np.float32(_QUIET)
    return levels


def _flux(levels: Floats) -> Floats:
    """How far the bands climb above their recent past, in nepers."""
    compressed = np.log(levels + 0.3 * levels.mean(0))
    flux = np.zeros(len(levels), np.float32)
    flux[3:-1] = np.maximum(compressed[4:] - np.maximum(compressed[:-4], compressed[2:-2]), 0).mean(1)
    return flux
