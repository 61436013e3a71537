"""How each kind of mark is drawn on the roll."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QImage, QPainter, QPen, QPolygonF

from isep._data.guidance import Paint
from isep._studio.look import theme
from isep._studio.look.theme import colour
from isep._studio.look.wording import key_name
from isep._studio.roll.frame import Frame
from isep._studio.roll.keyboard import is_black
from isep._studio.state.marks import Mark
from isep._studio.state.tracks import Tracks

Colours = Callable[[str | None], str]

_TRACK_ROWS = 9  # to a key, in the picture of the pitch tracks
_PROMPT_PX = 14
_AT_THE_END = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter  # a tap lies at the start


def draw_grid(painter: QPainter, frame: Frame, key_range: tuple[int, int] | None) -> None:
    """Lighter white keys, a line under each C, and shade over the keys that the stem does not use."""
    key_px = frame.key_px
    for key in frame.keys:
        if not is_black(key):
            bottom = frame.y(key - 0.5)
            painter.fillRect(QRectF(0, bottom - key_px, frame.width, key_px), colour(theme.TEXT, 0.025))
            if key % 12 == 0:
                painter.fillRect(QRectF(0, bottom, frame.width, 1), colour(theme.TEXT, 0.1))
    if key_range:
        for top, bottom in ((0, frame.y(key_range[1] + 0.5)), (frame.y(key_range[0] - 0.5), frame.height)):
            painter.fillRect(QRectF(0, top, frame.width, max(bottom - top, 0)), colour(theme.CANVAS, 0.5))


def draw_notes(painter: QPainter, frame: Frame, marks: Sequence[Mark], colours: Colours, detailed: bool) -> None:
    """Solid where the user or the score gave it, darker where it was followed, hollow where it is doubtful."""
    alike: dict[tuple[str | None, bool, bool], list[Mark]] = {}
    for mark in marks:
        alike.setdefault((mark.stem, mark.item.origin == "followed", mark.doubtful), []).append(mark)
    for (stem, followed, doubtful), group in alike.items():
        shade = colours(stem)
        fill = colour(theme.CANVAS, 0.7) if doubtful else colour(shade, 0.95).darker(180 if followed else 100)
        if not detailed:
            _fill_plainly(painter, frame, group, colour(shade, 0.35) if doubtful else fill)
            continue
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        outline = QPen(colour(shade), 1.0, Qt.PenStyle.DashLine if doubtful else Qt.PenStyle.SolidLine)
        painter.setBrush(fill)
        for mark in group:
            box = _box(frame, mark)
            painter.setPen(outline)
            painter.drawRoundedRect(box, 2, 2)
            if mark.kind == "placed":
                painter.fillRect(QRectF(box.left(), box.top(), min(3, box.width()), box.height()), colour(theme.TEXT))
            label = "?" if doubtful else key_name(mark.item.pitch)
            _write(painter, box, label, shade if doubtful else theme.TEXT if followed else theme.CANVAS)


def draw_taps(painter: QPainter, frame: Frame, marks: Sequence[Mark], colours: Colours) -> None:
    """A diamond on the key that was pressed. Pad taps have none, and show only in the lane."""
    keyed = [mark for mark in marks if mark.pitch is not None]
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(QPen(colour(theme.CANVAS), 1))
    radius = min(max(frame.key_px * 0.32, 3.0), 5.0)
    diamond = QPolygonF([QPointF(-radius, 0), QPointF(0, -radius), QPointF(radius, 0), QPointF(0, radius)])
    for mark in keyed:
        painter.setBrush(colour(colours(mark.stem)).lighter(135))
        painter.drawPolygon(diamond.translated(frame.x(mark.start_s), frame.y(mark.pitch)))


def draw_events(painter: QPainter, frame: Frame, marks: Sequence[Mark], colours: Colours, detailed: bool) -> None:
    """Each event's pitch contour, inside the box that can be clicked."""
    if not detailed:
        for stem in {mark.stem for mark in marks}:
            _fill_plainly(painter, frame, [mark for mark in marks if mark.stem == stem], colour(colours(stem), 0.8))
        return
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for mark in marks:
        shade, box = colours(mark.stem), _box(frame, mark)
        opacity = 1.0 if mark.stem else 0.6
        painter.setPen(QPen(colour(shade, 0.6 * opacity), 1))
        painter.setBrush(colour(shade, 0.4 * opacity))
        painter.drawRoundedRect(box, 3, 3)
        points_per_px = len(mark.item.contour) * frame.pixel_s / max(mark.end_s - mark.start_s, frame.pixel_s)
        contour = mark.item.contour[:: max(1, round(3 * points_per_px))]
        points = zip(frame.x(contour[:, 0]).tolist(), frame.y(contour[:, 1]).tolist(), strict=True)
        painter.setPen(QPen(colour(shade, opacity), 1.5))
        painter.drawPolyline([QPointF(x, y) for x, y in points])


def draw_tracks(painter: QPainter, frame: Frame, marks: Sequence[Mark], colours: Colours, tracks: Tracks) -> None:
    """Each key's activity as a line that swells with its level, where the painter is not clipped."""
    shades = {round(mark.pitch or 0): QColor(colours(mark.stem)).rgb() & 0xFFFFFF for mark in marks}
    wanted = painter.clipBoundingRect().toAlignedRect()
    left = max(wanted.left() - 2, 0)
    keys, width = list(shades), min(wanted.right() + 3, round(frame.x(tracks.duration_s))) - left
    if not keys or width < 1:
        return
    half_height = tracks.thickness(keys, frame.time_s(left), frame.time_s(left + width), width) * (_TRACK_ROWS / 2)
    from_middle = np.abs(np.arange(_TRACK_ROWS, dtype=np.float32) - _TRACK_ROWS // 2).clip(0.5)[:, None] - 0.5
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    for key, swell in zip(keys, half_height, strict=True):
        if swell.any():
            pixels = (np.clip(swell - from_middle, 0, 1) * 235).astype(np.uint32) << 24 | np.uint32(shades[key])
            image = QImage(pixels.data, width, _TRACK_ROWS, QImage.Format.Format_ARGB32)
            painter.drawImage(QRectF(left, frame.y(key + 0.5), width, frame.key_px), image)


def draw_vetoes(painter: QPainter, frame: Frame, marks: Sequence[Mark], colours: Colours) -> None:
    """Hatching over a stem's rest, and a crossed-out box for a note that it does not play."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for mark in marks:
        shade = colours(mark.stem)
        if mark.pitch is None:
            band = frame.column(mark.start_s, mark.end_s)
            painter.fillRect(band, QBrush(colour(shade, 0.2), Qt.BrushStyle.BDiagPattern))
        else:
            box = _box(frame, mark)
            painter.setPen(QPen(colour(shade, 0.6), 1))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(box)
            painter.drawLine(box.topLeft(), box.bottomRight())
            painter.drawLine(box.bottomLeft(), box.topRight())


def draw_paint(painter: QPainter, frame: Frame, dabs: Iterable[Paint], shade: str = theme.PAINT) -> None:
    """Hatched, so that it is told from a stem by more than colour, and denser where it is stronger."""
    for dab in dabs:
        box = frame.cell(dab.start_s, dab.end_s, dab.pitch)
        painter.fillRect(box, colour(shade, 0.65 * (1 - 0.5 ** abs(dab.strength))))
        painter.fillRect(box, QBrush(colour(shade, 0.9), Qt.BrushStyle.BDiagPattern))


def draw_selection(painter: QPainter, frame: Frame, marks: Collection[Mark], detailed: bool) -> None:
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, detailed)
    painter.setPen(QPen(QColor("white"), 1.5 if detailed else 1))
    painter.setBrush(colour("white", 0.2))
    reach_s = 5 * frame.pixel_s
    for mark in marks:
        if mark.pitch is not None:
            margin_s = reach_s if mark.kind == "tap" else 0
            box = frame.cell(mark.start_s - margin_s, mark.end_s + margin_s, mark.pitch)
            painter.drawRect(box.adjusted(-2, -1, 2, 1) if detailed and mark.kind != "track" else box)


def draw_prompt(painter: QPainter, frame: Frame, text: str) -> None:
    """What to do first, at the top of a roll that has nothing on it."""
    font = painter.font()
    font.setPixelSize(_PROMPT_PX)
    painter.setFont(font)
    flags = Qt.AlignmentFlag.AlignHCenter | Qt.TextFlag.TextWordWrap
    box = painter.boundingRect(QRectF(30, 28, frame.width - 60, frame.height), flags, text)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(colour(theme.LINE))
    painter.setBrush(colour(theme.RAISED, 0.95))
    painter.drawRoundedRect(box.adjusted(-16, -10, 16, 10), 8, 8)
    painter.setPen(colour(theme.TEXT))
    painter.drawText(box.adjusted(-1, 0, 1, 0), flags, text)


def _box(frame: Frame, mark: Mark) -> QRectF:
    inset = min(1.0, frame.key_px / 8)
    return frame.cell(mark.start_s, mark.end_s, mark.pitch or 0).adjusted(0.5, inset, -0.5, -inset)


def _fill_plainly(painter: QPainter, frame: Frame, marks: Sequence[Mark], fill: QColor) -> None:
    starts_s, ends_s, pitches = np.array([(mark.start_s, mark.end_s, mark.pitch) for mark in marks]).T
    widths, height = np.maximum((ends_s - starts_s) / frame.pixel_s - 1, 1), frame.key_px
    places = zip(frame.x(starts_s).tolist(), frame.y(pitches + 0.5).tolist(), widths.tolist(), strict=True)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(fill)
    painter.drawRects([QRectF(x, y, width, height) for x, y, width in places])


def _write(painter: QPainter, box: QRectF, text: str, shade: str) -> None:
    """Only where it fits."""
    if box.height() >= 8 and box.width() > 12 and box.width() >= painter.fontMetrics().horizontalAdvance(text) + 14:
        painter.setPen(colour(shade))
        painter.drawText(box.adjusted(0, -6, -3, 6), _AT_THE_END, text)
