"""The part of a layer that comes from one position, by a two-channel Wiener filter.

The numbers were fitted to generated bands, against the players who truly sit on a side or in the centre.
"""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats
from isep._data.guidance import WIDE, Seat
from isep._dsp import stereo_field
from isep._dsp.stft import Spectra

_FRAMES, _BINS = 5, 3  # over which a cell's position is taken
_ODDS = 2.4  # log odds that sound at the position is the player's
# How fast they fall with the distance of a cell and of its whole frame: for a player in the centre, and on a side.
_POSITIONS, _BY_CELL, _BY_FRAME = (0, 0.6), (4.7, 3.2), (3.0, 0.7)
_OTHERS_SEAT, _DRY = -0.6, 0.9  # as a multiple of the position, and the share of a sound that is not the room's


def seated(spectra: Spectra, position: Seat) -> tuple[Floats, Spectra]:
    """The player's share of each cell, and what the filter adds to that share of the stereo `spectra`."""
    if position == WIDE:
        return _spread(spectra)
    powers = stereo_field.powers(spectra)
    near = _summed(_summed(powers, _FRAMES, 1), _BINS, 2)
    whole = _summed((powers / np.sqrt(powers[0] + np.float32(1e-20))).sum(2, keepdims=True), _FRAMES, 1)
    log_odds = np.full(near.shape[1:], _ODDS, np.float32)
    for (total, difference), slopes in ((near, _BY_CELL), (whole, _BY_FRAME)):
        away = stereo_field.distance(difference / (total + np.float32(1e-20)), position)
        log_odds -= np.float32(np.interp(abs(position), _POSITIONS, slopes)) * away
    share: Floats = 1 / (1 + np.exp(-log_odds))
    own, others = _covariance(position), _covariance(_OTHERS_SEAT * position)
    apart = own - others
    left, right, cross = others[:, None, None] + apart[:, None, None] * share
    scale = share * (1 - share) / (left * right - cross * cross)
    one, two = scale * (right * spectra[0] - cross * spectra[1]), scale * (left * spectra[1] - cross * spectra[0])
    return share, np.stack([apart[0] * one + apart[2] * two, apart[2] * one + apart[1] * two])


def _spread(spectra: Spectra) -> tuple[Floats, Spectra]:
    """Sides that have nothing in common put as much into their sum as into their difference, which is all theirs."""
    halves = (spectra[0] + spectra[1]) / 2, (spectra[0] - spectra[1]) / 2
    middle, apart = (_summed(_summed(half.real**2 + half.imag**2, _FRAMES, 0), _BINS, 1) for half in halves)
    share: Floats = np.minimum(apart / (middle + np.float32(1e-20)), 1)
    return share, np.stack([halves[1], -halves[1]]) * (1 - share)


def _covariance(position: float) -> Floats:
    """Its left, right and cross terms."""
    return np.array([1 - _DRY * position, 1 + _DRY * position, _DRY * np.sqrt(1 - position**2)], np.float32)


def _summed(values: Floats, width: int, axis: int) -> Floats:
    along = np.moveaxis(values, axis, 0)
    sums = along.copy()
    for step in range(1, width // 2 + 1):
        sums[step:] += along[:-step]
        sums[:-step] += along[step:]
    return np.moveaxis(sums, 0, axis)
