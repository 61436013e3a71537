"""One piece of work for a kernel, with the reference that judges it and the peers that it is timed against."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

Work = Callable[[], Any]


def relative_error(result: Any, expected: Any) -> float:
    """The norm of the difference over that of `expected`; for a tuple of arrays, the worst of them."""
    if isinstance(expected, tuple):
        return float(np.max([relative_error(*pair) for pair in zip(result, expected, strict=True)]))
    expected = np.asarray(expected) * np.float64(1)
    return float(np.linalg.norm(result - expected) / (np.linalg.norm(expected) or 1.0))


@dataclass(frozen=True)
class Case:
    """`kernel`, `reference` and the `peers` each do the same work and return the same result, however often called.

    `size` describes the work in a few words. The reference is run once and not timed. Name the peers "NumPy" and
    "scikit-learn", and leave out one that is not installed. `flops` counts the floating-point operations that one call
    needs, where comparing with `sgemm` makes sense. A result is right when its `error` is within `tolerance`.
    """

    size: str
    kernel: Work
    reference: Work
    peers: Mapping[str, Work] = field(default_factory=dict)
    flops: float | None = None
    tolerance: float = 1e-4
    error: Callable[[Any, Any], float] = relative_error
