"""Pitch tracks as the eye takes them: how thick each key's line is, and where it shows at all."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from isep._data.findings import Roll

_LOUD_PERCENTILE = 99.0  # of the loudest key's level: one crash must not thin every other line
_FAINTEST = 0.03  # of that level; weaker activity is not drawn


class Tracks:
    def __init__(self, roll: Roll) -> None:
        self.roll = roll
        self.duration_s = roll.levels.shape[1] * roll.hop_s
        self._loud = float(np.percentile(roll.levels.max(0), _LOUD_PERCENTILE)) if roll.levels.size else 0.0
        self._faintest = _FAINTEST * self._loud
        rows = np.flatnonzero(roll.levels.max(1, initial=0) > self._faintest) if self._loud else np.empty(0, int)
        self.keys: list[int] = (roll.lowest_key + rows).tolist()

    def sounds(self, key: int, start_s: float, end_s: float) -> bool:
        return bool(self._shown(key)[self._frame(start_s) : self._frame(end_s) + 1].any())

    def entry_s(self, key: int, time_s: float) -> float:
        """When the key's sound at this time began; if it is silent then, when it next begins, or first did."""
        shown, frame = self._shown(key), self._frame(time_s)
        entries = np.flatnonzero(shown & ~np.r_[False, shown[:-1]])
        later = int(np.searchsorted(entries, frame, side="right"))
        return float(entries[later - 1 if shown[frame] else later % len(entries)]) * self.roll.hop_s

    def thickness(self, keys: list[int], start_s: float, end_s: float, n_columns: int) -> NDArray[np.float32]:
        """From 0 to 1, as (len(keys), n_columns). A column shows the loudest of its frames."""
        first, last = self._frame(start_s), self._frame(end_s)
        edges = np.linspace(start_s, end_s, n_columns, endpoint=False) / self.roll.hop_s + 0.5
        levels = self.roll.levels[np.array(keys) - self.roll.lowest_key, first : last + 1]
        levels = np.maximum.reduceat(levels, np.clip(edges.astype(int), first, last) - first, axis=1)
        shown: NDArray[np.float32] = np.sqrt(np.minimum(levels / self._loud, 1)) * (levels > self._faintest)
        return shown

    def _shown(self, key: int) -> NDArray[np.bool_]:
        shown: NDArray[np.bool_] = self.roll.levels[key - self.roll.lowest_key] > self._faintest
        return shown

    def _frame(self, time_s: float) -> int:
        return min(max(math.floor(time_s / self.roll.hop_s + 0.5), 0), self.roll.levels.shape[1] - 1)
