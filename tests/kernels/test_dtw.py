from itertools import product

import numpy as np
import pytest

from isep._kernels.dtw import OUTSIDE, warp_in_band, warp_with_jumps

STEPS = (0.3, 0.0, 0.5)


def step_cost(before, now):
    return STEPS[now - before] if 0 <= now - before < len(STEPS) else np.inf


def problem(seed, n_rows, n_columns):
    rng = np.random.default_rng(seed)
    rows, columns = rng.random((n_rows, 1 + seed)), rng.random((n_columns, 1 + seed))
    return rng, rows, columns, ((rows[:, None] - columns) ** 2).sum(2)


@pytest.mark.parametrize("seed", range(10))
def test_a_banded_path_is_the_cheapest_of_all(seed):
    rng, rows, columns, distances = problem(seed, 5, 12)
    first = np.cumsum(rng.integers(0, 2, 5))

    def cost(path):
        return distances[range(5), path].sum() + sum(map(step_cost, path, path[1:]))

    best = min(product(*(range(start, start + 4) for start in first)), key=cost)
    path = warp_in_band(rows, columns, STEPS, first=first, width=4)
    assert path.cost == pytest.approx(cost(best), rel=1e-5) == cost(path.columns)


@pytest.mark.parametrize("seed", range(10))
def test_a_path_with_jumps_is_the_cheapest_of_all(seed):
    rng, rows, columns, distances = problem(seed, 4, 5)
    enter, leave, outside = 0.3 * rng.random(5), 0.3 * rng.random(5), (1 + seed) / 3 * rng.random(4)

    def move(before, now):
        jump = (before != OUTSIDE) * leave[before] + (now != OUTSIDE) * enter[now]
        return jump if OUTSIDE in (before, now) else min(jump, step_cost(before, now))

    def cost(path):
        cells = sum(outside[row] if column == OUTSIDE else distances[row, column] for row, column in enumerate(path))
        return cells + sum(map(move, (OUTSIDE, *path), (*path, OUTSIDE)))

    path = warp_with_jumps(rows, columns, STEPS, enter=enter, leave=leave, outside=outside)
    assert path.cost == pytest.approx(min(map(cost, product(range(OUTSIDE, 5), repeat=4))), rel=1e-5)
    assert path.cost == pytest.approx(cost(path.columns.tolist()), rel=1e-5)


@pytest.mark.parametrize("first", [[0, 9], [0, 11], [-1, 0]])
def test_a_band_that_cannot_be_followed_is_refused(first):
    with pytest.raises(ValueError):
        warp_in_band(np.ones((2, 3)), np.ones((12, 3)), STEPS, first=first, width=2)
