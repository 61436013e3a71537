"""Integrated loudness by ITU-R BS.1770, a block at a time, since the libraries for it want a whole file in memory."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy.signal import sosfilt

from isep._data.audio import Floats

_STEP_S, _STEPS_A_BLOCK = 0.1, 4
_SILENT_LUFS, _GATE_DB, _OFFSET_DB = -70.0, -10.0, -0.691


def lufs(blocks: Iterable[Floats], rate: int, n_channels: int) -> float:
    """Of mono or stereo. Silence has minus infinity."""
    sections, step = _k_weighting(rate), round(_STEP_S * rate)
    state, held, steps = np.zeros((len(sections), 2, n_channels)), np.zeros(0), []
    for block in blocks:
        if len(block):
            weighted, state = sosfilt(sections, block, axis=0, zi=state)
            held = np.append(held, np.einsum("nc,nc->n", weighted, weighted))
            n_whole = len(held) // step * step
            steps.append(held[:n_whole].reshape(-1, step).mean(1))
            held = held[n_whole:]
    powers = np.concatenate([*steps, np.zeros(max(_STEPS_A_BLOCK - sum(map(len, steps)), 0))])
    powers = np.convolve(powers, np.full(_STEPS_A_BLOCK, 10 ** (_OFFSET_DB / 10) / _STEPS_A_BLOCK), "valid")
    powers = powers[powers > 10 ** (_SILENT_LUFS / 10)]
    return 10 * math.log10(powers[powers > powers.mean() * 10 ** (_GATE_DB / 10)].mean()) if len(powers) else -math.inf


def _k_weighting(rate: int) -> np.ndarray:
    """A shelf for the head and a high-pass, from analogue forms that give the standard's figures at 48 kHz."""

    def section(hertz: float, q: float, high: float, band: float, low: float) -> list[float]:
        k = math.tan(math.pi * hertz / rate)
        zeros = [high + band * k / q + low * k * k, 2 * (low * k * k - high), high - band * k / q + low * k * k]
        poles = [1 + k / q + k * k, 2 * (k * k - 1), 1 - k / q + k * k]
        return [term / poles[0] for term in (*zeros, *poles)]

    shelf = 10 ** (3.99984 / 20)
    return np.array([section(1681.974, 0.707175, shelf, shelf**0.499667, 1), section(38.1355, 0.500327, 1.005, 0, 0)])
