"""Times and pitches as pixels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from PySide6.QtCore import QRectF

MARGIN_PX = 240  # more than any label's width


@dataclass(frozen=True)
class Frame:
    """What a canvas shows, and where on it each time and pitch lies."""

    start_s: float
    end_s: float
    low: float
    high: float
    width: float
    height: float

    @property
    def pixel_s(self) -> float:
        return (self.end_s - self.start_s) / self.width

    @property
    def key_px(self) -> float:
        return self.height / (self.high - self.low)

    @property
    def keys(self) -> range:
        return range(max(round(self.low) - 1, 0), min(round(self.high) + 1, 127) + 1)

    def x(self, time_s: Any) -> Any:
        return (time_s - self.start_s) * self.width / (self.end_s - self.start_s)

    def y(self, pitch: Any) -> Any:
        return (self.high - pitch) * self.height / (self.high - self.low)

    def time_s(self, x: float) -> float:
        return self.start_s + x * self.pixel_s

    def pitch(self, y: float) -> float:
        return self.high - y / self.key_px

    def column(self, start_s: float, end_s: float) -> QRectF:
        """The full height of a stretch of time. It ends beyond the edges: Qt is slow at huge dashed shapes."""
        left, right = max(self.x(start_s), -MARGIN_PX), min(self.x(end_s), self.width + MARGIN_PX)
        return QRectF(left, 0, max(right - left, 1.5), self.height)

    def cell(self, start_s: float, end_s: float, key: float) -> QRectF:
        box = self.column(start_s, end_s)
        box.setRect(box.left(), self.y(key + 0.5), box.width(), self.key_px)
        return box

    def snapped(self, dots_per_px: float) -> Frame:
        """Moved by less than a dot of the screen, so that any two at one zoom lie a whole number of dots apart."""
        dot_s, dot_keys = self.pixel_s / dots_per_px, 1 / (self.key_px * dots_per_px)
        by_s, by_keys = -math.remainder(self.start_s, dot_s), -math.remainder(self.high, dot_keys)
        return replace(
            self, start_s=self.start_s + by_s, end_s=self.end_s + by_s, low=self.low + by_keys, high=self.high + by_keys
        )

    def has_zoom_of(self, other: Frame) -> bool:
        return (
            (self.width, self.height) == (other.width, other.height)
            and math.isclose(self.pixel_s, other.pixel_s, rel_tol=1e-9)
            and math.isclose(self.key_px, other.key_px, rel_tol=1e-9)
        )
