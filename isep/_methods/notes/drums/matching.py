"""Finding a drum's attack to the sample, by its waveform.

A drum struck twice moves the air in nearly the same way, most of all in its low modes. The band around it does not.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._dsp.stft import Stft
from isep._methods.notes.drums.excerpt import cut_out

LEAST_HITS = 4  # fewer cannot tell a repeating drum from chance

_SNIPPET_S = 0.16
_SIZE = 1024  # points to a snippet, which keeps what lies below about 3 kHz
_ONSET = 256  # the point at which the onset is expected
_REACH = 190  # how far from there it may lie
_SHIFTS = np.arange(-_REACH, _REACH + 1)
_PLAUSIBLE = np.exp(-0.5 * (_SHIFTS / _REACH) ** 2).astype(np.float32)
_POINTS = np.arange(_SIZE)
_ATTACK = np.interp(_POINTS, _ONSET + np.array([-64, -32, 250, 520]), (0, 1, 1, 0)).astype(np.float32)
_TAPER = np.interp(_POINTS, (0, 48, _SIZE - 48, _SIZE), (0, 1, 1, 0)).astype(np.float32)
_WHITENING = 0.6  # full whitening would drown the low modes, and none would slip by whole cycles
_MOST_SEEDS = 8
_CONTROL_S, _SIGNIFICANCE = 0.11, 2.6
_FIRST_BANDS = np.array([np.arange(_SIZE // 2 + 1) < top for top in (40, _SIZE)], np.float32)  # a kick's, and all
_LEAST_LIKENESS = 0.5  # between usual hits; noisy drums such as cymbals do not reach it


class Match(NamedTuple):
    """For each hit: its position, and how like the drum's attack it is there, from 0 to 1."""

    positions: NDArray[np.intp]
    likeness: Floats


@dataclass(frozen=True, eq=False)
class Matcher:
    """A drum's `attack` in one channel, after a filter that favours the frequencies where the drum stands out."""

    channel: int
    emphasis: Floats
    attack: Floats
    usual_likeness: float

    def match(self, samples: Floats, rate: int, positions: NDArray[np.intp]) -> Match:
        spectra = np.fft.rfft(_snippets(samples[:, self.channel], rate, positions)) * self.emphasis
        shifts, likeness = _best_shifts(spectra, self.attack)
        return Match(positions + np.round(shifts * _length(rate) / _SIZE).astype(np.intp), likeness)


def learn_matcher(samples: Floats, rate: int, positions: NDArray[np.intp]) -> Matcher | None:
    """None for a drum whose hits do not resemble one another."""
    if len(positions) < LEAST_HITS:
        return None
    channel = int(np.argmax(samples[::16].var(0)))
    snippets = _snippets(samples[:, channel], rate, positions)
    plain, sudden = np.fft.rfft(snippets), _emphasis(snippets)
    matcher = max((_refined(channel, plain, sudden, band) for band in _FIRST_BANDS), key=lambda m: m.usual_likeness)
    # Any held note can be aligned with itself, so the match must beat one made just before the hits.
    chance = float(np.median(matcher.match(samples, rate, positions - round(_CONTROL_S * rate)).likeness))
    found, by_chance = np.arctanh(np.minimum([matcher.usual_likeness, chance], 0.999))
    return matcher if matcher.usual_likeness >= _LEAST_LIKENESS and found > _SIGNIFICANCE * by_chance else None


def _refined(channel: int, plain: NDArray[np.complexfloating], sudden: Floats, band: Floats) -> Matcher:
    """Align all hits to the most typical one, then in turn to their mean, where they have proved to agree."""
    spectra = plain * sudden * band
    seeds = _unit(np.fft.irfft(spectra[:: -(-len(spectra) // _MOST_SEEDS)]) * _ATTACK)
    shifts, likeness = max((_best_shifts(spectra, seed) for seed in seeds), key=lambda found: np.median(found[1]))
    for _ in range(3):
        turns = np.exp(2j * np.pi * np.outer(shifts - np.median(shifts), np.fft.rfftfreq(_SIZE))).astype(np.complex64)
        emphasis = sudden * _agreement(np.fft.rfft(np.fft.irfft(plain * turns * sudden) * _ATTACK))
        spectra = plain * emphasis
        attacks = _unit(np.fft.irfft(spectra * turns) * _ATTACK) * np.minimum(likeness, np.median(likeness))[:, None]
        # Each hit is compared with the mean of the others, or it would find itself.
        shifts, likeness = _best_shifts(spectra, _unit(attacks.sum(0) - attacks))
    return Matcher(channel, emphasis, _unit(attacks.sum(0)), float(np.median(likeness)))


def _agreement(attacks: NDArray[np.complexfloating]) -> Floats:
    """The share of each frequency's power that aligned hits have in common."""
    power = (np.abs(attacks) ** 2).sum(0)
    shared = (np.abs(attacks.sum(0)) ** 2 - power) / (len(attacks) - 1)
    shared, power = (np.convolve(part, np.hanning(15), "same") for part in (shared, power))
    return np.asarray(np.sqrt(np.maximum(shared / (power + 1e-20), 0.02)), np.float32)


def _length(rate: int) -> int:
    return Stft.lasting(_SNIPPET_S, rate).size


def _snippets(channel: Floats, rate: int, positions: NDArray[np.intp]) -> Floats:
    length = _length(rate)
    spectra = np.fft.rfft(cut_out(channel, positions - length * _ONSET // _SIZE, length), norm="forward")
    spectra[:, 0] = 0
    return np.asarray(np.fft.irfft(spectra[:, : _SIZE // 2 + 1], _SIZE, norm="forward") * _TAPER)


def _emphasis(snippets: Floats) -> Floats:
    width = _ONSET - 32
    window = np.interp(np.arange(width), (0, 24, width - 48, width), (0, 1, 1, 0)).astype(np.float32)
    before, after = (
        np.convolve(np.median(np.abs(np.fft.rfft(part * window, _SIZE)) ** 2, 0), np.hanning(9), "same")
        for part in (snippets[:, :width], snippets[:, width : 2 * width])
    )
    after += 1e-5 * after.max() + 1e-20
    return np.asarray(np.maximum(1 - before / after, 0.02) * (after / after.max()) ** (-_WHITENING / 2), np.float32)


def _unit(attacks: NDArray[np.floating]) -> Floats:
    return np.asarray(attacks / (np.linalg.norm(attacks, axis=-1, keepdims=True) + np.float32(1e-20)))


def _best_shifts(spectra: NDArray[np.inexact], attacks: Floats) -> tuple[Floats, Floats]:
    """The fractional shift at which each snippet is most like its attack, and their normalised correlation there."""
    correlations = np.fft.irfft(spectra * np.fft.rfft(attacks).conj())[:, _SHIFTS]
    energies = np.fft.irfft(np.fft.rfft(np.fft.irfft(spectra) ** 2) * np.fft.rfft(_ATTACK**2).conj())[:, _SHIFTS]
    rows, best = np.arange(len(spectra)), 1 + (correlations * _PLAUSIBLE)[:, 1:-1].argmax(1)
    left, peak, right = (correlations[rows, best + step] for step in (-1, 0, 1))
    fraction = np.clip(0.5 * (right - left) / np.maximum(2 * peak - left - right, 1e-20), -1, 1)
    likeness = peak / np.sqrt(np.maximum(energies[rows, best], 1e-20))
    return (_SHIFTS[best] + fraction).astype(np.float32), np.clip(likeness, 0, 1)
