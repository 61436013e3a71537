"""The best run of beats through a curve of accents. csrc/kernels/beats.h defines its worth."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from isep._kernels import _beats
from isep._kernels.arrays import as_floats

MOST_PERIODS = _beats.MOST_PERIODS


def best_run(
    accents: np.ndarray, periods: np.ndarray, weights: ArrayLike, pulls: ArrayLike, costs: np.ndarray
) -> tuple[np.ndarray, float]:
    """Its frames and its total. It comes from before the first frame, and goes on beyond the last."""
    n_frames, longest = len(accents), int(periods[-1])
    origins, onward = np.empty((n_frames, MOST_PERIODS), np.uint8), np.zeros((longest, MOST_PERIODS), np.float32)
    padded = as_floats(np.pad(costs, ((0, 0), (0, max(MOST_PERIODS - len(periods), 0)))))
    offset = _beats.track(
        as_floats(accents), periods.astype(np.int32), as_floats(weights), as_floats(pulls), padded, origins, onward
    )
    ending = np.arange(n_frames - longest, n_frames)
    last = np.where(ending[:, None] + periods >= n_frames, onward[ending % longest, : len(periods)], -np.inf)
    row, column = divmod(int(last.argmax()), len(periods))
    frame, frames = int(ending[row]), []
    while frame >= 0:
        frames.append(frame)
        column = int(origins[frame, column])
        frame -= int(periods[column])
    return np.array(frames[::-1], int), offset + float(last.max())
