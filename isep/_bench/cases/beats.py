"""The best run of beats, beside the same dynamic programming in NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.beats import best_run

N_FRAMES = 6000


def best_total(accents: Any, periods: Any, weights: Any, pulls: Any, costs: Any) -> float:
    """Frames within the shortest period of each other are independent, so they are taken at once."""
    n_frames, shortest, longest, columns = len(accents), periods[0], periods[-1], np.arange(len(periods))
    onward = np.zeros((longest + n_frames, len(periods)), accents.dtype)
    for first in range(0, n_frames, shortest):
        frames = np.arange(first, min(first + shortest, n_frames))
        ending = onward[longest + frames[:, None] - periods, columns] + accents[frames, None] * weights - pulls
        onward[longest + frames] = (ending[:, :, None] - costs).max(1)
    return float(onward[-longest:][np.arange(longest)[:, None] + periods >= longest].max())


def problem(n_frames: int, periods: Any, seed: int = 0) -> tuple[Any, ...]:
    rng, count = np.random.default_rng(seed), len(periods)
    weights, pulls = rng.uniform(0.7, 1.3, count), rng.uniform(0, 0.5, count)
    return rng.standard_normal(n_frames), np.asarray(periods), weights, pulls, rng.uniform(0, 2, (count, count))


def _case(scale: float) -> Case:
    exact = problem(max(round(N_FRAMES * scale), 100), range(25, 89))
    given = [each.astype(np.float32) if each.dtype == float else each for each in exact]
    return Case(
        f"{len(exact[0])} frames x {len(exact[1])} periods",
        lambda: best_run(*given)[1],
        lambda: best_total(*exact),
        {"NumPy": lambda: best_total(*given)},
    )


CASES = {"beats": _case}
