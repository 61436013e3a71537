"""The strip above the roll: a row for each stem, with its taps, rests and repeats, and where it wants more taps."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QPainter, QPen

from isep._data.findings import Doubt, Findings, Repeat
from isep._data.words import transposed
from isep._studio.look import theme
from isep._studio.look.theme import colour
from isep._studio.roll.drawing import Colours
from isep._studio.roll.frame import Frame
from isep._studio.state.marks import Mark

ROW_PX = 17


def stem_at(y: float, stems: Sequence[str]) -> str:
    return stems[min(max(int(y // ROW_PX), 0), len(stems) - 1)]


def draw_names(painter: QPainter, frame: Frame, stems: Sequence[str], colours: Colours) -> None:
    for row, stem in enumerate(stems):
        painter.setPen(colour(colours(stem)))
        name = painter.fontMetrics().elidedText(stem, Qt.TextElideMode.ElideRight, int(frame.width) - 8)
        painter.drawText(QRectF(6, row * ROW_PX, frame.width, ROW_PX), Qt.AlignmentFlag.AlignVCenter, name)


def draw_findings(painter: QPainter, frame: Frame, stems: Sequence[str], findings: Findings, colours: Colours) -> None:
    found: list[tuple[Doubt | Repeat, str, Qt.PenStyle]] = [
        (each, f"again, {transposed(each.semitones)}" if each.semitones else "again", Qt.PenStyle.SolidLine)
        for each in findings.repeats
    ]
    found += [(each, "tap here", Qt.PenStyle.DashLine) for each in findings.doubts]
    for stretch, label, line in found:
        if stretch.stem in stems and stretch.end_s > frame.start_s and stretch.start_s < frame.end_s:
            box = _box(frame, stems.index(stretch.stem), stretch.start_s, stretch.end_s)
            painter.setPen(QPen(colour(colours(stretch.stem)), 1, line))
            painter.setBrush(colour(colours(stretch.stem), 0.12))
            painter.drawRect(box)
            if box.width() > painter.fontMetrics().horizontalAdvance(label) + 10:
                painter.drawText(box.adjusted(6, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, label)


def draw_marks(
    painter: QPainter, frame: Frame, stems: Sequence[str], marks: Collection[Mark], colours: Colours
) -> None:
    for row, stem in enumerate(stems):
        shade, own = colour(colours(stem)), [mark for mark in marks if mark.stem == stem]
        for mark in own:
            if mark.kind == "veto" and mark.pitch is None:
                painter.fillRect(_box(frame, row, mark.start_s, mark.end_s), QBrush(shade, Qt.BrushStyle.BDiagPattern))
        for x in {round(frame.x(mark.start_s)) for mark in own if mark.kind == "tap"}:
            painter.fillRect(x - 1, row * ROW_PX + 3, 2, ROW_PX - 6, shade)
        painter.fillRect(QRectF(0, (row + 1) * ROW_PX - 1, frame.width, 1), colour(theme.RAISED))


def _box(frame: Frame, row: int, start_s: float, end_s: float) -> QRectF:
    column = frame.column(start_s, end_s)
    return QRectF(column.left(), row * ROW_PX + 1, column.width(), ROW_PX - 4)
