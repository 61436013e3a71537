"""One line of the chosen stem's notation, which turns with the playhead."""

from __future__ import annotations

from bisect import bisect_right
from typing import TYPE_CHECKING

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent, QPixmap
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from isep._data.progress import Progress
from isep._io.notation.musicxml import measure_id
from isep._studio.look import theme, widgets, wording
from isep._studio.look.picker import Picker
from isep._studio.state.jobs import Job
from isep._studio.state.presenter import Presenter

if TYPE_CHECKING:
    from isep._studio.sheet.engraving import Engraving

_WRITTEN_FOR = {"C": "As it sounds", "Bb": "For B♭", "Eb": "For E♭", "F": "For F"}
_PAPER, _HEIGHT_PX, _UNITS_PER_PX = "#fbf8f0", 170, 2.3


class Paper(QWidget):
    """A click on a bar goes there."""

    def __init__(self, presenter: Presenter) -> None:
        super().__init__()
        self._presenter = presenter
        self.engraving: Engraving | None = None
        self.remark = ""
        self.boxes: dict[int, QRectF] = {}  # of the bars on show, by their index
        self.lit = QRectF()
        self._line: tuple[object, QPixmap] = None, QPixmap()
        self._bar, self._cursor_px = -1, 0
        self.setFixedHeight(_HEIGHT_PX)
        self.setAccessibleName("Notation")

    def present(self, engraving: Engraving | None, remark: str = "") -> None:
        self.engraving, self.remark, self._bar = engraving, remark, -1
        self.follow()
        self.update()

    def follow(self) -> None:
        if not (engraving := self.engraving):
            return
        measures, time_s = engraving.notation.measures, self._presenter.status.position_s
        bar = max(bisect_right(measures, time_s + 0.01, key=lambda measure: measure.times_s[0]) - 1, 0)
        if bar != self._bar:
            self._bar = bar
            self._turn_to(engraving, engraving.find(bar)[0])
            self.lit = self.boxes[max(each for each in self.boxes if each <= bar)] if self.boxes else QRectF()
            self.update()
        times_s = measures[bar].times_s
        share = float(np.interp(time_s, times_s, np.linspace(0, 1, len(times_s))))
        if (cursor_px := round(self.lit.width() * share)) != self._cursor_px:
            self._cursor_px = cursor_px
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), theme.colour(_PAPER if self.engraving else theme.CANVAS))
            if not self.engraving:
                painter.setPen(theme.colour(theme.MUTED))
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.remark)
                return
            painter.fillRect(self.lit, theme.colour(theme.ACCENT, 0.14))
            painter.fillRect(QRectF(self.lit.left(), self.height() - 4, self._cursor_px, 4), theme.colour(theme.ACCENT))
            painter.drawPixmap(0, 0, self._line[1])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for bar, box in self.boxes.items():
            if self.engraving and box.contains(event.position()):
                self._presenter.host.seek(self.engraving.notation.measures[bar].times_s[0])

    def _turn_to(self, engraving: Engraving, page: int) -> None:
        if self._line[0] == (shown := (engraving, page, self.width())):
            return
        svg, dots = engraving.page(page), self.devicePixelRatioF()
        whole = svg.viewBoxF()
        scale = min(self.width() / whole.width(), self.height() / whole.height())
        line = QPixmap(self.size() * dots)
        line.setDevicePixelRatio(dots)
        line.fill(Qt.GlobalColor.transparent)
        with QPainter(line) as painter:
            svg.render(
                painter,
                QRectF(0, (self.height() - scale * whole.height()) / 2, scale * whole.width(), scale * whole.height()),
            )
        names = {bar: measure_id(0, bar) for bar in range(len(engraving.notation.measures))}
        boxes = {
            bar: svg.transformForElement(name).mapRect(svg.boundsOnElement(name))
            for bar, name in names.items()
            if svg.elementExists(name)
        }
        self.boxes = {
            bar: QRectF(scale * box.left(), 0, scale * box.width(), self.height()) for bar, box in boxes.items()
        }
        self._line = shown, line


class SheetPanel(QWidget):
    """It is engraved on a job, and only while it is on show."""

    wanted = Signal(str)  # the name of a command

    def __init__(self, presenter: Presenter) -> None:
        super().__init__()
        self._presenter, self.paper = presenter, Paper(presenter)
        self._keys: dict[str, str] = {}
        self._made_for: object = None
        self._job: Job | None = None
        self._title = widgets.label(look="heading")
        self.key = Picker("Written for", self._write_for)
        self.key.setMinimumWidth(self.fontMetrics().horizontalAdvance(_WRITTEN_FOR["C"]) + 40)
        self.save = widgets.button("Save as PDF or MusicXML…", "small")
        self.save.clicked.connect(lambda: self.wanted.emit("export-part"))
        row, column = QHBoxLayout(), QVBoxLayout(self)
        row.setContentsMargins(8, 3, 8, 3)
        row.setSpacing(8)
        for widget, stretch in ((self._title, 1), (self.key, 0), (self.save, 0)):
            row.addWidget(widget, stretch)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self.paper)
        presenter.ticked.connect(self._tick)

    @property
    def written_for(self) -> dict[str, str]:
        return {stem: key for stem, key in self._keys.items() if stem in self._presenter.session.stems}

    def _write_for(self, key: str) -> None:
        self._keys[self._presenter.stem] = key

    def _tick(self) -> None:
        if not self.isVisible():
            return
        presenter, stem, width = self._presenter, self._presenter.stem, self.paper.width()
        self.paper.follow()
        key = self._keys.get(stem, "C")
        wanted = presenter.findings, stem, presenter.document.beat_hints, key, width
        if wanted == self._made_for or self._job in presenter.jobs:
            return
        self._made_for = wanted
        self._title.setText(stem)
        self.key.offer(_WRITTEN_FOR.items(), key)
        stems = [stem] if stem in presenter.session.stems else None

        def engrave(progress: Progress) -> Engraving:
            from isep._studio.sheet.engraving import Engraving

            return Engraving(
                presenter.session.notation(stems, key, progress, final=False), round(width * _UNITS_PER_PX)
            )

        def explain(error: Exception) -> None:
            self.paper.present(None, wording.problem(error))

        if not self.paper.engraving:
            self.paper.present(None, "Writing the notes out…")
        self._job = presenter.start("", engrave, self.paper.present, failed=explain)
