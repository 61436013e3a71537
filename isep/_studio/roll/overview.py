"""The whole recording in one strip: its waveform, its markers, the loop, and the part that is in view."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QMenu, QWidget

from isep._data.audio import Audio, Floats
from isep._data.document import Marker
from isep._data.progress import Progress
from isep._studio.files import dialogs
from isep._studio.look import theme
from isep._studio.look.theme import colour
from isep._studio.roll.canvas import Canvas
from isep._studio.roll.navigation import Navigation
from isep._studio.state.presenter import Presenter

NAMES_PX, _WAVE_PX = 18, 36
_N_COLUMNS, _COLUMNS_AT_ONCE = 2048, 8


def outline(audio: Audio, progress: Progress) -> Floats:
    """By column, the peak and the mean level against the highest peak."""
    size = max(-(-audio.n_samples // _N_COLUMNS), 1)
    columns = []
    for start in progress.over(range(0, audio.n_samples, size * _COLUMNS_AT_ONCE)):
        sound = audio.read(start, start + size * _COLUMNS_AT_ONCE).reshape(_COLUMNS_AT_ONCE, -1)
        columns.append(np.stack([abs(sound).max(1), sound.std(1)], 1))
    levels = np.concatenate(columns)[: -(-audio.n_samples // size)]
    return levels / np.float32(levels.max() or 1)


class Overview(QWidget):
    """A click on a name goes to it, and loops it if it is a loop. A click below goes to that time."""

    def __init__(self, presenter: Presenter, roll: Canvas, navigation: Navigation) -> None:
        super().__init__()
        self._presenter, self._roll, self._navigation = presenter, roll, navigation
        self.levels: Floats | None = None
        self._wave: QPixmap | None = None
        self._playhead_px = 0
        self.setFixedHeight(NAMES_PX + _WAVE_PX)
        self.setAccessibleName("Overview")
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        presenter.start("", partial(outline, presenter.session.audio), self._show_levels)
        for signal in (presenter.changed, presenter.switched, roll.sigRangeChanged):
            signal.connect(lambda *_: self.update())
        presenter.ticked.connect(self._tick)

    def x_of(self, time_s: float) -> float:
        return time_s / self._presenter.duration_s * self.width()

    def paintEvent(self, event: QPaintEvent) -> None:
        presenter, frame = self._presenter, self._roll.frame
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), colour(theme.CANVAS))
            painter.fillRect(self._below(frame.start_s, frame.end_s), colour(theme.TEXT, 0.1))
            if presenter.status.loop:
                painter.fillRect(self._below(*presenter.status.loop), colour(theme.ACCENT, 0.55))
            painter.drawPixmap(0, NAMES_PX, self._waveform())
            font = painter.font()
            font.setPixelSize(11)
            painter.setFont(font)
            for marker, box in self._boxes():
                self._draw_marker(painter, marker, box)
            if not presenter.document.markers:
                painter.setPen(colour(theme.MUTED, 0.8))
                hint = "Right-click to mark the sections, or this place"
                painter.drawText(QRectF(8, 0, self.width(), NAMES_PX), Qt.AlignmentFlag.AlignVCenter, hint)
            painter.fillRect(QRectF(self._playhead_px, NAMES_PX, 1, _WAVE_PX), colour(theme.TEXT))
            painter.fillRect(QRectF(0, self.height() - 1, self.width(), 1), colour(theme.LINE))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if marker := self._marker_at(event.position()):
            self._presenter.do(lambda: self._presenter.host.visit(marker))
            self._navigation.show_stretch(marker.start_s, marker.end_s)
        else:
            self._go(event.position())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton and event.position().y() > NAMES_PX:
            self._go(event.position())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if marker := self._marker_at(event.position()):
            self._rename(marker)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        presenter, menu, time_s = self._presenter, QMenu(self.window()), self._time_s(QPointF(event.pos()))
        if marker := self._marker_at(QPointF(event.pos())):
            menu.addAction("Rename…", partial(self._rename, marker))
            menu.addAction("Remove", partial(presenter.do, partial(presenter.session.remove_marker, marker.name)))
            menu.addSeparator()
        at_s = presenter.beats.nearest_bar_s(time_s) if presenter.beats else time_s
        menu.addAction("Mark this place…", partial(dialogs.ask_to_mark, self, presenter, at_s, None))
        if loop := presenter.status.loop:
            menu.addAction("Save the loop…", partial(dialogs.ask_to_mark, self, presenter, *loop))
        menu.addAction("Mark the sections", presenter.mark_sections)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(event.globalPos())

    def _rename(self, marker: Marker) -> None:
        rename = partial(self._presenter.session.rename_marker, marker.name)
        dialogs.Naming(self, "Rename", marker.name, rename).open()

    def _go(self, pixel: QPointF) -> None:
        self._presenter.host.seek(time_s := self._time_s(pixel))
        self._navigation.reveal(time_s)

    def _time_s(self, pixel: QPointF) -> float:
        return min(max(pixel.x() / self.width(), 0), 1) * self._presenter.duration_s

    def _below(self, start_s: float, end_s: float) -> QRectF:
        return QRectF(self.x_of(start_s), NAMES_PX, max(self.x_of(end_s - start_s), 1), _WAVE_PX)

    def _boxes(self) -> list[tuple[Marker, QRectF]]:
        """The shorter lie on top."""
        boxes = []
        for marker in self._presenter.document.markers:
            flag_px = self.fontMetrics().horizontalAdvance(marker.name) + 8
            width = self.x_of(marker.end_s - marker.start_s) - 1 if marker.end_s else flag_px
            boxes.append((marker, QRectF(self.x_of(marker.start_s), 1, max(width, 4), NAMES_PX - 2)))
        return sorted(boxes, key=lambda each: (each[0].end_s is None, -each[1].width()))

    def _marker_at(self, pixel: QPointF) -> Marker | None:
        return next((marker for marker, box in reversed(self._boxes()) if box.contains(pixel)), None)

    def _draw_marker(self, painter: QPainter, marker: Marker, box: QRectF) -> None:
        painter.fillRect(box, colour(theme.ACCENT if marker is self._presenter.saved_loop else theme.LINE))
        edge = QRectF(box.left(), 1, 1, self.height() - 2)
        painter.fillRect(edge, colour(theme.MUTED, 0.5) if marker.end_s else colour(theme.QUALITIES["poor"]))
        painter.setPen(colour(theme.TEXT))
        name = painter.fontMetrics().elidedText(marker.name, Qt.TextElideMode.ElideRight, int(box.width()) - 5)
        painter.drawText(box.adjusted(4, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, name)

    def _waveform(self) -> QPixmap:
        dots = self.devicePixelRatioF()
        width, height = round(self.width() * dots), round(_WAVE_PX * dots)
        if self._wave is None or self._wave.width() != width:
            self._wave = QPixmap(width, height)
            self._wave.fill(Qt.GlobalColor.transparent)
            if self.levels is not None:
                columns = np.maximum.reduceat(self.levels, np.arange(width) * len(self.levels) // width) * (height - 4)
                with QPainter(self._wave) as painter:
                    for kind, shade in enumerate((colour(theme.MUTED, 0.45), colour(theme.MUTED))):
                        for x, size in enumerate(columns[:, kind].tolist()):
                            painter.fillRect(QRectF(x, (height - size) / 2, 1, max(size, 1)), shade)
            self._wave.setDevicePixelRatio(dots)
        return self._wave

    def _show_levels(self, levels: Floats) -> None:
        self.levels, self._wave = levels, None
        self.update()

    def _tick(self) -> None:
        if (playhead_px := round(self.x_of(self._presenter.status.position_s))) != self._playhead_px:
            self._playhead_px = playhead_px
            self.update()
