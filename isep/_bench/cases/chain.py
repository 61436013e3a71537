"""Decoding one voice's notes, beside the forward-backward algorithm in NumPy."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels import _chain
from isep._kernels.chain import posteriors

N_FRAMES, N_KEYS = 704, 88


def one_voice(begin: Any, hold: Any, release: Any, leaps: Any, dtype: Any = np.float32) -> tuple[Any, Any]:
    """A frame's states are a note's first three frames, its later ones, and the rest after it."""
    n_frames, n_keys = hold.shape
    spare = ((0, 0), (0, _chain.N_KEYS - n_keys))
    begin, hold, release = (np.pad(weights, spare).astype(dtype) for weights in (begin, hold, release))
    leaps = np.pad(leaps, spare[1]).astype(dtype)
    forward, backward = np.zeros((2, n_frames + 1, 5, _chain.N_KEYS), dtype)
    forward[0, 4] = backward[-1] = 1

    def forgotten(weights: Any) -> Any:
        return (1 - _chain.FORGETTING) * weights + _chain.FORGETTING * weights.mean()

    for frame, (before, now) in enumerate(pairwise(forward)):
        idle = before[3] * release[frame] + before[4]
        now[:] = idle @ leaps * begin[frame], before[0], before[1], before[2] + before[3], forgotten(idle)
        now[:4] *= hold[frame]
        now /= now.sum()
    for frame in reversed(range(n_frames)):
        held, now = backward[frame + 1, :4] * hold[frame], backward[frame]
        idle = leaps @ (held[0] * begin[frame]) + forgotten(backward[frame + 1, 4])
        now[:] = held[1], held[2], held[3], held[3] + idle * release[frame], idle
        now /= now.sum()
    joint = forward[1:] * backward[1:]
    joint /= joint.sum((1, 2), keepdims=True)
    return joint[:, :4, :n_keys].sum(1), joint[:, 0, :n_keys]


def _case(scale: float) -> Case:
    rng, n_frames = np.random.default_rng(0), max(round(N_FRAMES * scale), 1)
    begin, hold, release = np.exp(rng.normal([-4, -0.5, -1], 1, (N_KEYS, n_frames, 3)).T).astype(np.float32)
    leaps = np.exp(-abs(np.arange(N_KEYS)[:, None] - np.arange(N_KEYS)) / 4).astype(np.float32)
    numpy = partial(one_voice, begin, hold, release, leaps)
    kernel = partial(posteriors, begin, hold, release, leaps)
    return Case(f"{n_frames} frames x {N_KEYS} keys", kernel, partial(numpy, np.float64), {"NumPy": numpy})


CASES = {"note-chain": _case}
