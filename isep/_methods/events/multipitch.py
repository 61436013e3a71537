"""Several pitches a frame, by estimating the strongest harmonic series among the spectral peaks and cancelling it.

The paper uses the trained detector of Duan, Pardo and Zhang. This one needs no training, and since the loop comes back
for whatever is left, it only has to be right about the strongest notes.
"""

from __future__ import annotations

from functools import cache
from itertools import pairwise

import numpy as np

from isep._data.audio import Floats
from isep._dsp.pitch import midi_pitch

N_LEVELS = 3  # pitches a frame, the paper's J
N_SALIENT_PARTIALS = 5  # the paper's H
LOWEST_HZ, HIGHEST_HZ = 38.0, 2700.0

_N_PEAKS = 48
_N_FUNDAMENTALS = 14  # the strongest peaks, each tried as a fundamental
_N_OVERTONES = 4  # and as the second partial of a low note,
_WEAK_FUNDAMENTAL_HZ = 135.0  # since below this a note may have almost no fundamental
_COVERED = 0.5  # or of any note, if an earlier event took this much from where its fundamental would be
_BAND_EDGES = (2, 14, 30, 54, 86, 128, 176, 224, 272, 320, 368, 416, 464, 512)
_ABOVE_FLOOR = 4.5  # times a band's lower quartile: one bin of noise in 300 gets this high
_QUIETEST = 3e-4  # a peak 60 dB under the recording's level
_LEFT_OVER = 0.3  # a peak this much weaker than what was subtracted beside it is the error of that subtraction
_TOLERANCE_HZ, _TOLERANCE = 4.0, 0.007  # how far a partial strays from its place: outright, and in proportion
_ROLL_OFF = 0.6  # less favours the octave below, more the octave above


def estimate_pitches(left: Floats, taken: Floats, bin_hz: float) -> tuple[Floats, Floats, Floats]:
    """Pitch, salience and evidence, each (n_frames, N_LEVELS), from magnitudes. An empty place has a pitch of NaN.

    Salience is Equation 1. Evidence sums the logarithms by which the partials clear the noise.
    """
    peak_hz, heights, clearance = _peaks(left, taken, bin_hz)
    rows = np.arange(len(left))
    halves_hz = peak_hz[:, :_N_OVERTONES] / 2
    covered = taken[rows[:, None], np.rint(halves_hz / bin_hz).astype(np.intp)] > _COVERED * heights[:, :_N_OVERTONES]
    low = np.where(covered | (halves_hz < _WEAK_FUNDAMENTAL_HZ), halves_hz, 1)
    in_range = np.argsort(peak_hz > HIGHEST_HZ, axis=1, kind="stable")[:, :_N_FUNDAMENTALS]
    tried_hz = np.hstack([np.take_along_axis(peak_hz, in_range, 1), low])
    numbers, match = _match(peak_hz[:, None], tried_hz[..., None])
    match *= ((tried_hz >= LOWEST_HZ) & (tried_hz <= HIGHEST_HZ))[..., None]
    votes = match * np.exp(-_ROLL_OFF * np.log(numbers))
    loudness = np.sqrt(heights)
    # An overtone's half is a pitch only if its odd partials are there too.
    odd = (votes[:, _N_FUNDAMENTALS:] * (numbers[:, _N_FUNDAMENTALS:].astype(np.int16) & 1)) @ loudness[..., None]
    votes[:, _N_FUNDAMENTALS:] *= odd > 0.3 * (votes[:, _N_FUNDAMENTALS:] @ loudness[..., None])

    pitches, salience, evidence = np.zeros((3, len(left), N_LEVELS), np.float32)
    unclaimed = np.ones_like(heights)
    for level in range(N_LEVELS):
        best = (votes @ (loudness * unclaimed)[..., None])[..., 0].argmax(1)
        number, share = numbers[rows, best], match[rows, best] * unclaimed
        weights = share * loudness * np.minimum(number, 4)
        f0_hz = ((weights * peak_hz / number).sum(1) + 1e-12) / (weights.sum(1) + 1e-12)
        salience[:, level] = (share * heights * (number <= N_SALIENT_PARTIALS)).sum(1)
        evidence[:, level] = (share * clearance).sum(1)
        pitches[:, level] = np.where(salience[:, level] > _QUIETEST, midi_pitch(f0_hz), np.nan)
        unclaimed *= 1 - np.minimum(1.5 * _match(peak_hz, f0_hz[:, None])[1], 1)
        votes[rows, best] = 0
    return pitches, salience, evidence


def _match(peak_hz: Floats, f0_hz: Floats) -> tuple[Floats, Floats]:
    """Which partial of `f0_hz` each peak would be, and how well it fits, from 0 to 1."""
    numbers = np.maximum(np.rint(peak_hz / f0_hz), 1)
    tolerance = np.minimum(_TOLERANCE_HZ + _TOLERANCE * peak_hz, 0.08 * f0_hz + _TOLERANCE_HZ / 2)
    error = (peak_hz - numbers * f0_hz) / (2.5 * tolerance)
    return numbers, np.maximum(1 - error * error, 0) ** 2 * (numbers <= 20)


def _peaks(left: Floats, taken: Floats, bin_hz: float) -> tuple[Floats, Floats, Floats]:
    """The frequency, height and logarithmic clearance of each frame's highest peaks, the highest first."""
    quartiles = [np.sort(left[:, a:b], 1)[:, (b - a) // 4] for a, b in pairwise(_BAND_EDGES)]
    floor = _ABOVE_FLOOR * np.stack(quartiles, 1) @ _band_spread(left.shape[1]) + _QUIETEST
    nearby = taken.copy()
    for shift in (1, 2):
        np.maximum(nearby[:, shift:], taken[:, :-shift], out=nearby[:, shift:])
        np.maximum(nearby[:, :-shift], taken[:, shift:], out=nearby[:, :-shift])
    floor = np.maximum(floor, _LEFT_OVER * nearby)
    middle = left[:, 1:-1]
    tops = middle * ((middle > left[:, :-2]) & (middle >= left[:, 2:]) & (middle > floor[:, 1:-1]))
    chosen = np.argpartition(-tops, _N_PEAKS, 1)[:, :_N_PEAKS]
    chosen = np.take_along_axis(chosen, np.argsort(-np.take_along_axis(tops, chosen, 1), 1), 1)
    heights = np.take_along_axis(tops, chosen, 1)
    below, above = np.take_along_axis(left, chosen, 1), np.take_along_axis(left, chosen + 2, 1)
    position = (chosen + 1).astype(np.float32) + 2 * (above - below) / (below + 2 * heights + above + 1e-20)
    clearance = np.log(np.maximum(heights / np.take_along_axis(floor, chosen + 1, 1), 1))
    return np.where(heights > 0, position * bin_hz, 1), heights, clearance


@cache
def _band_spread(n_bins: int) -> Floats:
    centres = [(a + b) / 2 for a, b in pairwise(_BAND_EDGES)]
    return np.array([np.interp(np.arange(n_bins), centres, row) for row in np.eye(len(centres))], np.float32)
