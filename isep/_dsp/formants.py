"""Keeps a voice's vowels where they are when it is transposed, by moving them the other way beforehand."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d

from isep._data.audio import Floats
from isep._dsp.stft import Spectra

_APART_HZ, _NEAR_HZ = 70.0, 450.0  # a partial is the highest point within the first, and not faint within the second
_FAINT = 0.08
_MOST_DB = 15.0
_TOP_HZ = 9000.0


def counter_shift(voice: Spectra, bin_hz: float, ratio: float) -> Floats:
    """By frame and bin, the gain that gives each partial the level that belongs where `ratio` will take it.

    The envelope is drawn through the tops of the partials. Each frame keeps its power.
    """
    power = (voice.real**2 + voice.imag**2).sum(0)
    magnitude = np.sqrt(power[:, : round(_TOP_HZ / bin_hz)]) + np.float32(1e-12)
    highest, around = (maximum_filter1d(magnitude, 2 * round(hertz / bin_hz) + 1) for hertz in (_APART_HZ, _NEAR_HZ))
    partials, bins = (magnitude == highest) & (magnitude > _FAINT * around), np.arange(power.shape[1])
    logs = np.zeros_like(power)
    for frame, (levels, tops) in enumerate(zip(np.log(magnitude), partials, strict=True)):
        places = np.flatnonzero(tops)
        logs[frame] = np.interp(bins * ratio, places, levels[places]) - np.interp(bins, places, levels[places])
    limit = _MOST_DB / 20 * np.log(10)
    gains = np.exp(np.clip(logs, -limit, limit), dtype=np.float32)
    kept = (power.sum(1) + 1e-30) / ((power * gains**2).sum(1) + 1e-30)
    return gains * np.sqrt(kept, dtype=np.float32)[:, None]
