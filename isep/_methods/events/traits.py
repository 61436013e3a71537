"""What tells one instrument's events from another's."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats
from isep._kernels.harmonics import demodulate, smooth
from isep._methods.events.survey import Survey
from isep._methods.sinusoids.contours import Contour, turns
from isep._methods.sinusoids.residual import ToneGrid

_N_PARTIALS = 10
_BANDS_HZ = 250 * 2 ** (np.arange(10) / 2)

# For each trait, the difference that counts as much as any other's does: about its spread within one instrument.
_SEMITONES = 3.5
_PARTIAL_DB, _BAND_DB = 16.0, 16.0  # wide, since there are ten of each
_UNREST = 0.7  # in the logarithm of the pitch's wavering
_DECAY_DB_PER_S = 14.0
_BALANCE_DB = 2.0


@dataclass(frozen=True, eq=False)
class Traits:
    """Scaled so that distances compare, with from 0 to 1 how well each was measured. The first is the register."""

    values: Floats
    confidence: Floats


def traits(contour: Contour, seen: Survey, audio: Audio, grid: ToneGrid) -> Traits:
    loudness = np.square(contour.gain)
    weights = seen.clear * loudness[:, None]
    clear = weights.sum(0) / loudness.sum()
    power = (seen.clear * np.square(np.abs(seen.envelopes))).sum(0) / (weights.sum(0) + 1e-30)
    level_db = 10 * np.log10(power + 1e-5)
    by_number = np.eye(_N_PARTIALS, len(clear)) * clear
    octaves = np.log2(np.median(contour.f0_hz) * np.arange(1, len(clear) + 1) / _BANDS_HZ[:, None])
    by_band = np.maximum(1 - 2 * np.abs(octaves), 0) * clear

    played = slice(contour.played.start - contour.first, contour.played.stop - contour.first)
    long_enough = min(len(contour.played) * grid.hop_s / 0.4, 1) ** 2
    cents = 1200 * np.log2(contour.f0_hz[played])
    unrest = np.log(np.median(np.abs(cents - smooth(cents, 1, 16))) + 0.2)
    rows = [
        (contour.pitch / _SEMITONES, 1.0),
        *_means(level_db / _PARTIAL_DB, by_number),
        *_means(level_db / _BAND_DB, by_band),
        (unrest / _UNREST, long_enough),
        (_decay_db_per_s(contour.gain[played], grid) / _DECAY_DB_PER_S, long_enough),
        *((value / _BALANCE_DB, float(clear[:4].mean())) for value in _balance_db(contour, seen, audio, grid)),
    ]
    values, confidence = np.array(rows, np.float32).T
    return Traits(values, confidence)


def _means(values: Floats, weights: NDArray[Any]) -> list[list[float]]:
    """For each row of weights, the mean of the values and the confidence in it."""
    return np.column_stack([weights @ values / (weights.sum(1) + 1e-12), np.minimum(weights.sum(1), 1)]).tolist()


def _decay_db_per_s(gain: Floats, grid: ToneGrid) -> float:
    """Struck and plucked notes fade from the start; blown and bowed ones do not."""
    early, middle, _ = (part.mean() if len(part) else 1.0 for part in np.array_split(gain, 3))
    return float(np.clip(20 * np.log10(early / middle) / (len(gain) / 3 * grid.hop_s), -5, 30))


def _balance_db(contour: Contour, seen: Survey, audio: Audio, grid: ToneGrid) -> Floats:
    """The event's level in each channel but the first, against that one, over the frames around its loudest."""
    if audio.n_channels == 1:
        return np.zeros(0, np.float32)
    first = max(int(contour.gain.argmax()) - 16, 0)
    f0_hz, clear = contour.f0_hz[first : first + 32], seen.clear[first : first + 32, :6]
    start = (contour.first + first) * grid.hop
    channels = audio.read(start, start + (len(f0_hz) - 1) * grid.hop).T / np.float32(audio.rms)
    envelopes = np.stack([demodulate(row, turns(f0_hz, grid.hop_s), clear.shape[1]) for row in channels], 1)
    power = (np.square(np.abs(smooth(envelopes, 1, 4))) * np.square(clear[:, None])).sum((0, 2))
    level_db = 10 * np.log10(power + 0.03 * power.sum() + 1e-20)
    return level_db[1:] - level_db[0]
