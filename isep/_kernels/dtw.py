"""Dynamic time warping in which every row takes exactly one column, so that the costs of paths can be compared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isep._kernels import _dtw

OUTSIDE = -1


class Path(NamedTuple):
    """Each row's column, or `OUTSIDE`; and the sum of the squared distances and of the moves' costs."""

    columns: NDArray[np.int64]
    cost: float


def warp_in_band(rows: ArrayLike, columns: ArrayLike, step_costs: ArrayLike, *, first: ArrayLike, width: int) -> Path:
    """The best unbroken path that keeps row i within the `width` columns from `first[i]`, and begins and ends freely.

    `rows` and `columns` are (n, n_features). `step_costs[..., k]` is the price of advancing by k columns, to any row
    or to each.
    """
    path = np.empty(len(_floats(rows)), np.int64)
    band = np.ascontiguousarray(first, np.int64)
    cost = _dtw.warp(
        _floats(rows), _floats(np.transpose(columns)), band, width, _for_each_row(step_costs, len(path)), path
    )
    if not np.isfinite(cost):
        raise ValueError("no path stays within the band")
    return Path(path, cost)


def warp_with_jumps(
    rows: ArrayLike,
    columns: ArrayLike,
    step_costs: ArrayLike,
    *,
    enter: ArrayLike,
    leave: ArrayLike,
    outside: ArrayLike,
) -> Path:
    """The best path in any number of pieces. Each pays to `enter` and `leave` a column; rows between pay `outside`."""
    by_feature, path = _floats(np.transpose(columns)), np.empty(len(_floats(rows)), np.int64)
    jumps = _floats(enter), _floats(leave), _floats(outside)
    cost = _dtw.warp(
        _floats(rows),
        by_feature,
        np.zeros_like(path),
        by_feature.shape[1],
        _for_each_row(step_costs, len(path)),
        path,
        *jumps,
    )
    return Path(path, cost)


def _floats(values: ArrayLike) -> NDArray[np.float32]:
    return np.ascontiguousarray(values, np.float32)


def _for_each_row(step_costs: ArrayLike, n_rows: int) -> NDArray[np.float32]:
    return _floats(np.broadcast_to(step_costs, (n_rows, np.shape(step_costs)[-1])))
