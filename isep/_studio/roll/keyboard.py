"""The pitch axis, drawn as a piano's keys."""

from __future__ import annotations

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from isep._studio.look.wording import key_name
from isep._studio.roll.frame import Frame

WIDTH_PX = 62
_RANGE_BAR_PX = 5
_IVORY, _EBONY, _SEAM = "#d5d9e0", "#20232b", "#8d94a1"


def is_black(key: int) -> bool:
    return key % 12 in (1, 3, 6, 8, 10)


def draw_keyboard(painter: QPainter, frame: Frame, key_range: tuple[int, int] | None, shade: str) -> None:
    """A bar in the stem's colour runs along the keys of its range."""
    painter.fillRect(QRectF(0, 0, frame.width, frame.height), QColor(_IVORY))
    for key in frame.keys:
        if is_black(key) or not is_black(key - 1):
            seam_y = frame.y(key if is_black(key) else key - 0.5)
            painter.fillRect(QRectF(0, seam_y, frame.width, 1), QColor(_SEAM))
        if is_black(key):
            painter.fillRect(QRectF(0, frame.y(key + 0.5), frame.width * 0.55, frame.key_px), QColor(_EBONY))
    painter.setPen(QColor(_EBONY))
    for key in range(0, 128, 12):
        if frame.low - 6 < key < frame.high + 6:
            place = QRectF(0, frame.y(key + 0.2) - 8, frame.width - _RANGE_BAR_PX - 2, 16)
            painter.drawText(place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, key_name(key))
    if key_range:
        top, bottom = frame.y(key_range[1] + 0.5), frame.y(key_range[0] - 0.5)
        painter.fillRect(QRectF(frame.width - _RANGE_BAR_PX, top, _RANGE_BAR_PX, bottom - top), QColor(shade))
