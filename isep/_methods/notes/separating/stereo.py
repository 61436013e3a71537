"""Use where a stem sits between the speakers, by a two-channel Wiener filter.

Duong, Vincent and Gribonval, "Under-determined reverberant audio source separation using a full-rank spatial covariance
model".
"""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats
from isep._dsp.stft import Spectra

_NEAR_BINS = 4  # each way, over which a position is averaged; a wider mean fills in where a stem has no partials
_DIFFUSE = 0.01  # the share of any sound that is taken to come from everywhere
_PURITY = 3  # the power of a cell's share by which it counts toward a position


def _position(powers: Spectra, weights: Floats) -> Spectra:
    """A sound's spatial covariance in each bin, as left, right and cross terms, with a trace of 2."""
    sums = np.einsum("ktb,tb->kb", powers, weights)
    bell = np.hanning(2 * _NEAR_BINS + 3)
    near = np.array([np.convolve(terms, bell / bell.sum(), "same") for terms in sums])
    wide = np.array([np.convolve(terms, np.ones(31) / 31, "same") for terms in sums])
    near += 0.3 * wide
    near[:2] += _DIFFUSE * (near[0] + near[1]).real + 1e-12
    return (2 * near / (near[0] + near[1]).real).astype(np.complex64)


def _positions(spectra: Spectra, mask: Floats) -> tuple[Spectra, Spectra, Spectra]:
    """Each cell's covariance, and in each bin the stem's and the rest's."""
    left, right = spectra
    powers = np.stack([left * left.conj(), right * right.conj(), left * right.conj()])
    # Loud cells count for less than their power, or one note would speak for all.
    evenness = 1 / np.sqrt((powers[0] + powers[1]).real + np.float32(1e-6))
    own, rest = (_position(powers, share**_PURITY * evenness) for share in (mask, 1 - mask))
    return powers, own, rest


def nearness(spectra: Spectra, mask: Floats) -> tuple[Floats, Floats]:
    """By cell, from -1 where it sits as the rest does to 1 where as the stem; and by bin, how far those are apart."""
    powers, own, rest = _positions(spectra, mask)

    def distance(seat: Spectra) -> Floats:
        cross = seat[2].real * powers[2].real + seat[2].imag * powers[2].imag
        return abs(seat[1].real * powers[0].real + seat[0].real * powers[1].real - 2 * cross)

    from_own, from_rest = distance(own), distance(rest)
    apart = np.sqrt(np.square(abs(own - rest)[1:]).sum(0))
    return (from_rest - from_own) / (from_rest + from_own + np.float32(1e-9)), apart


def correction(spectra: Spectra, mask: Floats) -> Spectra:
    """What the two-channel filter adds to `mask * spectra`. It is nothing where stem and rest sit in one place."""
    (left, right), (_, own, rest) = spectra, _positions(spectra, mask)
    apart = own - rest
    both_left, both_right = (rest[side].real + mask * apart[side].real for side in (0, 1))
    both_cross = rest[2] + mask * apart[2]
    scale = mask * (1 - mask) / (both_left * both_right - both_cross.real**2 - both_cross.imag**2)
    left, right = (
        scale * (both_right * left - both_cross * right),
        scale * (both_left * right - both_cross.conj() * left),
    )
    return np.stack([apart[0] * left + apart[2] * right, apart[2].conj() * left + apart[1] * right])
