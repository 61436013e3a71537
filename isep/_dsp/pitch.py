"""Keys and frequencies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

LOWEST_KEY, HIGHEST_KEY = 21, 108  # a piano's A0 and C8


def hz(pitch: ArrayLike) -> Any:
    """The frequency of a fractional MIDI pitch, at A440."""
    return 440.0 * 2.0 ** ((np.asarray(pitch) - 69) / 12)


def midi_pitch(frequency_hz: ArrayLike) -> Any:
    return 69 + 12 * np.log2(np.asarray(frequency_hz) / 440.0)
