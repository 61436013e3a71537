"""The time axis, with the loop on it."""

from __future__ import annotations

import math

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from isep._studio.look import theme
from isep._studio.look.wording import clock
from isep._studio.roll.frame import Frame

HEIGHT_PX = 24
_LABEL_PX = 70  # the least room for one label
_DIVISIONS = {0.1: 5, 0.2: 2, 0.5: 5, 1: 4, 2: 4, 5: 5, 10: 5, 15: 3, 30: 3, 60: 6}  # by the seconds between labels


def draw_ruler(painter: QPainter, frame: Frame, start_s: float, end_s: float, loop: tuple[float, float] | None) -> None:
    if loop:
        painter.fillRect(frame.column(*loop), theme.colour(theme.ACCENT, 0.6))
    least_s = _LABEL_PX * frame.pixel_s
    label_s = next((step_s for step_s in _DIVISIONS if step_s >= least_s), 60 * math.ceil(least_s / 60))
    n_ticks = _DIVISIONS.get(label_s, 2)
    painter.setPen(theme.colour(theme.MUTED))
    for label in range(max(math.floor(start_s / label_s), 0), math.floor(end_s / label_s) + 1):
        for tick in range(n_ticks):
            x, length = math.floor(frame.x((label + tick / n_ticks) * label_s) + 0.25), 4 if tick else HEIGHT_PX - 6
            painter.fillRect(x, HEIGHT_PX - length, 1, length, theme.colour(theme.MUTED, 0.6))
        place = QPointF(round(frame.x(label * label_s)) + 5, 16)
        painter.drawText(place, clock(label * label_s, tenths=label_s < 1))
    painter.fillRect(QRectF(0, HEIGHT_PX - 1, frame.width, 1), theme.colour(theme.LINE))
