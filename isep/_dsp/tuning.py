"""How far music lies from A440."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats
from isep._dsp.pitch import midi_pitch

_LOW_HZ, _HIGH_HZ = 150.0, 2000.0  # below, keys are too close to tell; above, strings are stretched


def detuning(magnitudes: Floats, bin_hz: float) -> complex:
    """The peaks of (n_frames, n_bins) as a sum of arrows, each turned by its distance from an equal-tempered pitch.

    The sums of several excerpts add up, and `semitones` reads the total.
    """
    low, high = round(_LOW_HZ / bin_hz), round(_HIGH_HZ / bin_hz)
    logs = np.log(magnitudes[:, low - 1 : high + 1] + 1e-9)
    frame, place = np.nonzero((logs[:, 1:-1] > logs[:, :-2]) & (logs[:, 1:-1] > logs[:, 2:]))
    below, peak, above = (logs[frame, place + step] for step in range(3))
    peak_hz = (low + place + 0.5 * (below - above) / ((below - peak) + (above - peak))) * bin_hz
    return complex(np.sum(np.exp(peak + 2j * np.pi * midi_pitch(peak_hz))))


def semitones(arrows: complex) -> float:
    """From -0.5 to 0.5."""
    return float(np.angle(arrows) / (2 * np.pi))
