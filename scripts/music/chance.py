"""Random draws, worded as an arranger would word them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

T = TypeVar("T")


class Chance(np.random.Generator):
    def __init__(self, seed: int | Sequence[int]) -> None:
        super().__init__(np.random.PCG64(seed))

    def maybe(self, odds: float) -> bool:
        return bool(self.random() < odds)

    def pick(self, items: Sequence[T]) -> T:
        return items[self.integers(len(items))]

    def weighted(self, weights: Mapping[T, float]) -> T:
        shares = np.array(list(weights.values()), float)
        return list(weights)[self.choice(len(shares), p=shares / shares.sum())]

    def ratio(self, low: float, high: float) -> float:
        """Uniform on a logarithmic scale."""
        return float(np.exp(self.uniform(np.log(low), np.log(high))))
