"""When a key really went down. A busy window hears of it late, but the desktop's own stamp says how late."""

from __future__ import annotations

import math

_LONGEST_DELAY_S = 1.0  # any more means that the desktop's clock wrapped, or stood still during sleep
_DRIFT = 1e-4  # how fast the two clocks may part


class Stamps:
    """The event that came soonest shows how the desktop's clock stands to ours."""

    def __init__(self) -> None:
        self._offset_s = math.inf
        self._seen_s = 0.0

    def when(self, stamp_ms: int, now_s: float) -> float:
        """Call it for every event, and not only for taps: each can improve the estimate."""
        if not stamp_ms:
            return now_s
        offset_s = now_s - stamp_ms / 1000
        best_s = self._offset_s + _DRIFT * (now_s - self._seen_s)
        self._offset_s = best_s if 0 <= offset_s - best_s <= _LONGEST_DELAY_S else offset_s
        self._seen_s = now_s
        return stamp_ms / 1000 + self._offset_s
