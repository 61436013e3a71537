"""A metronome's click. csrc/processor/clicks.h makes the same one for the monitor."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats

_CLICK_S, _LEVEL = 0.03, 0.4
_HZ, _ACCENT_HZ = 1000.0, 1500.0


def click(rate: int, accented: bool) -> Floats:
    """(n_samples, 1)"""
    time_s = np.arange(round(_CLICK_S * rate)) / rate
    tone = _LEVEL * np.sin(2 * np.pi * (_ACCENT_HZ if accented else _HZ) * time_s) * np.exp(-6 * time_s / _CLICK_S)
    return tone.astype(np.float32)[:, None]
