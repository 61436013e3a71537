"""A pyqtgraph view box that is painted in pixels, by plain functions, and that repaints only what scrolls in."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple, cast

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRect, QRectF
from PySide6.QtGui import QPainter, QPixmap, QRegion

from isep._studio.look import theme
from isep._studio.roll.frame import Frame

_LABEL_PX = 10
_OVERHANG_PX = 8  # how far the drawing of a mark may reach beyond the mark
_HATCH_DOTS = 8  # the period of Qt's patterns


class Patch(NamedTuple):
    """What lies outside it need not be drawn."""

    start_s: float
    end_s: float
    low: float
    high: float


class Canvas(pg.ViewBox):
    """What `draw` paints is kept until `spoil`, so it must scroll with the view. `draw_over` is painted each time."""

    def __init__(
        self,
        background: str,
        draw: Callable[[QPainter, Frame, Patch], None],
        draw_over: Callable[[QPainter, Frame], None] | None = None,
    ) -> None:
        super().__init__(enableMouse=False, enableMenu=False, defaultPadding=0)
        self._background, self._draw, self._draw_over = background, draw, draw_over
        self._kept = QPixmap()
        self._kept_frame: Frame | None = None
        self._spoilt = QRegion()  # in the dots of what is kept
        self.disableAutoRange()

    @property
    def frame(self) -> Frame:
        (start_s, end_s), (low, high) = self.viewRange()
        return Frame(start_s, end_s, low, high, max(self.width(), 1.0), max(self.height(), 1.0))

    def spoil(self, start_s: float = -math.inf, end_s: float = math.inf) -> None:
        frame, dots = self._kept_frame, self._kept.devicePixelRatio()
        if frame and start_s <= frame.end_s and end_s >= frame.start_s:
            column = frame.column(start_s, end_s)
            self._spoilt += QRectF(column.x() * dots - 1, 0, column.width() * dots + 2, self._kept.height()).toRect()
            self.update()

    def paint(self, painter: QPainter, *_: object) -> None:
        dots = painter.device().devicePixelRatioF()
        frame = self.frame.snapped(dots)
        self._move_to(frame, dots)
        spoilt, self._spoilt = self._spoilt.intersected(self._kept.rect()), QRegion()
        for box in cast(Iterable[QRect], spoilt):
            self._repaint(frame, box, painter)
        painter.drawPixmap(0, 0, self._kept)
        if self._draw_over:
            painter.setClipRect(QRectF(0, 0, frame.width, frame.height))
            self._draw_over(painter, frame)

    def _move_to(self, frame: Frame, dots: float) -> None:
        old, self._kept_frame = self._kept_frame, frame
        if old and frame.has_zoom_of(old) and dots == self._kept.devicePixelRatio():
            right, down = round(frame.x(old.start_s) * dots), round(frame.y(old.high) * dots)
            good = QRegion(self._kept.rect()).subtracted(self._spoilt).translated(right, down)
            self._kept.scroll(right, down, self._kept.rect())
            self._spoilt = QRegion(self._kept.rect()).subtracted(good)
        else:
            self._kept = QPixmap(math.ceil(frame.width * dots), math.ceil(frame.height * dots))
            self._kept.setDevicePixelRatio(dots)
            self._spoilt = QRegion(self._kept.rect())

    def _repaint(self, frame: Frame, box: QRect, screen: QPainter) -> None:
        dots, font = self._kept.devicePixelRatio(), screen.font()
        part = QRectF(box.x() / dots, box.y() / dots, box.width() / dots, box.height() / dots)
        near = part.adjusted(-_OVERHANG_PX, -_OVERHANG_PX, _OVERHANG_PX, _OVERHANG_PX)
        times_s = frame.time_s(near.left()), frame.time_s(near.right())
        font.setPixelSize(_LABEL_PX)
        with QPainter(self._kept) as painter:
            painter.setClipRect(part)
            painter.setFont(font)
            painter.setBrushOrigin(QPointF(*(round(px * dots) % _HATCH_DOTS for px in (frame.x(0), frame.y(0)))))
            painter.fillRect(part, theme.colour(self._background))
            self._draw(painter, frame, Patch(*times_s, frame.pitch(near.bottom()), frame.pitch(near.top())))
