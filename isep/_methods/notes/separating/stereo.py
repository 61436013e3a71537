"""Use where a stem sits between the speakers, by a two-channel Wiener filter.

Duong, Vincent and Gribonval, "Under-determined reverberant audio source separation using a full-rank spatial covariance
model".
"""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats
from isep._dsp.stft import Spectra
from isep._kernels import spectra as cells

_NEAR_BINS = 4  # each way, over which a position is averaged; a wider mean fills in where a stem has no partials
_DIFFUSE = 0.01  # the share of any sound that is taken to come from everywhere
_WIDE_BINS, _WIDE_WEIGHT = 15, 0.3


def _seats(spectra: Spectra, mask: Floats) -> Floats:
    """In each bin, the spatial covariance of the stem and of the rest, with a trace of 2.

    Loud cells count for less than their power, or one note would speak for all.
    """
    bell = np.pad(np.hanning(2 * _NEAR_BINS + 3), _WIDE_BINS - _NEAR_BINS - 1)
    window = bell / bell.sum() + _WIDE_WEIGHT / len(bell)
    sums = cells.summed_seats(spectra, mask)
    near = np.array([[np.convolve(terms, window)[_WIDE_BINS:-_WIDE_BINS] for terms in seat] for seat in sums])
    near[:, :2] += _DIFFUSE * near[:, :2].sum(1, keepdims=True) + 1e-12
    seats: Floats = (2 * near / near[:, :2].sum(1, keepdims=True)).astype(np.float32)
    return seats


def nearness(spectra: Spectra, mask: Floats) -> tuple[Floats, Floats]:
    """By cell, from -1 where it sits as the rest does to 1 where as the stem; and by bin, how far those are apart."""
    seats = _seats(spectra, mask)
    return cells.nearness(spectra, seats), np.sqrt(np.square(seats[0, 1:] - seats[1, 1:]).sum(0))


def correction(spectra: Spectra, mask: Floats) -> Spectra:
    """What the two-channel filter adds to `mask * spectra`. It is nothing where stem and rest sit in one place."""
    return cells.wiener_correction(spectra, mask, _seats(spectra, mask))
