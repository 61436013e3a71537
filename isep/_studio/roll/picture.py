"""The piano roll's parts, laid out and kept in step with the desk."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtGui import QPainter

from isep._studio import theme, wording
from isep._studio.desk import Desk
from isep._studio.marks import NOTE_KINDS, Mark
from isep._studio.roll import keyboard, lane, layers, ruler
from isep._studio.roll.canvas import Canvas, Patch
from isep._studio.roll.frame import Frame
from isep._studio.roll.spectrogram import Spectrogram

_NARROWEST_S = 0.5
_FEWEST_KEYS = 12
_DETAILED_UP_TO = 500  # marks in view; more are drawn as plain boxes, all at once


class Picture(pg.GraphicsLayout):
    """`gesture` draws what the mouse is in the middle of doing."""

    def __init__(self, desk: Desk) -> None:
        super().__init__()
        self._desk = desk
        self.spectrogram = Spectrogram(desk.session.audio)
        self.gesture: Callable[[QPainter, Frame], None] | None = None
        self.lane_stems: list[str] = []
        self.roll = Canvas(theme.CANVAS, self._draw_roll, self._draw_over_roll)
        self.ruler, self.keys, self.lane, self._names = (
            Canvas(theme.PANEL, draw) for draw in (self._draw_ruler, self._draw_keys, self._draw_lane, self._draw_names)
        )
        self._lay_out()
        self.roll.sigRangeChanged.connect(self._follow_roll)
        self.roll.setLimits(xMin=0, xMax=max(desk.duration_s, _NARROWEST_S), minXRange=_NARROWEST_S)
        self.roll.setLimits(yMin=-0.5, yMax=127.5, minYRange=_FEWEST_KEYS)
        self._playheads = [pg.InfiniteLine(0, pen=pg.mkPen(theme.TEXT)) for _ in range(2)]
        for canvas, playhead in zip((self.roll, self.lane), self._playheads, strict=True):
            canvas.addItem(playhead, ignoreBounds=True)
        self.refresh()

    def refresh(self) -> None:
        guidance = self._desk.guidance
        active = {self._desk.stem, *(tap.stem for tap in guidance.taps), *(veto.stem for veto in guidance.vetoes)}
        active.update(doubt.stem for doubt in self._desk.findings.doubts)
        self.lane_stems = [stem for stem in self._desk.stems if stem in active] or [self._desk.stem]
        self.layout.setRowFixedHeight(1, lane.ROW_PX * len(self.lane_stems))
        for canvas in (self.roll, self.ruler, self.keys, self.lane, self._names):
            canvas.spoil()

    def tick(self) -> None:
        for playhead in self._playheads:
            playhead.setValue(self._desk.status.position_s)
        for tile in self.spectrogram.news():
            self.roll.spoil(tile.start_s, tile.end_s)

    def _lay_out(self) -> None:
        self.setContentsMargins(0, 0, 0, 0)
        self.setSpacing(0)
        for row, items in enumerate([(None, self.ruler), (self._names, self.lane), (self.keys, self.roll)]):
            for column, item in enumerate(items):
                if item is not None:
                    self.addItem(item, row, column)
        self.layout.setColumnFixedWidth(0, keyboard.WIDTH_PX)
        self.layout.setRowFixedHeight(0, ruler.HEIGHT_PX)

    def _follow_roll(self) -> None:
        times_s, pitches = self.roll.viewRange()
        self.lane.setRange(xRange=times_s, padding=0)
        self.ruler.setRange(xRange=times_s, padding=0)
        self.keys.setRange(yRange=pitches, padding=0)

    def _draw_roll(self, painter: QPainter, frame: Frame, patch: Patch) -> None:
        desk, marks = self._desk, self._desk.marks
        shown: dict[str, list[Mark]] = defaultdict(list)
        for mark in marks.during(patch.start_s, patch.end_s):
            if mark.pitch is None or mark.kind == "event" or patch.low - 1 < mark.pitch < patch.high + 1:
                shown["note" if mark.kind in NOTE_KINDS else mark.kind].append(mark)
        detailed = min(marks.per_second * (frame.end_s - frame.start_s), len(marks.all)) <= _DETAILED_UP_TO
        self.spectrogram.paint(painter, frame)
        if marks.tracks or desk.findings.events:  # they are grey too, until they are grouped
            painter.fillRect(frame.column(frame.start_s, frame.end_s), theme.colour(theme.CANVAS, 0.4))
        layers.draw_grid(painter, frame, desk.key_range)
        if desk.status.loop:
            painter.fillRect(frame.column(*desk.status.loop), theme.colour(theme.ACCENT, 0.13))
        layers.draw_vetoes(painter, frame, shown["veto"], desk.colour)
        if marks.tracks:
            layers.draw_tracks(painter, frame, shown["track"], desk.colour, marks.tracks)
        if desk.can("paint"):
            dabs = (dab for dab in desk.guidance.paint if dab.end_s >= patch.start_s and dab.start_s <= patch.end_s)
            layers.draw_paint(painter, frame, dabs)
        layers.draw_events(painter, frame, shown["event"], desk.colour, detailed)
        layers.draw_notes(painter, frame, shown["note"], desk.colour, detailed)
        layers.draw_taps(painter, frame, shown["tap"] if detailed else (), desk.colour)
        if desk.selection:
            selected = [mark for kind in shown.values() for mark in kind if mark in desk.selection]
            layers.draw_selection(painter, frame, selected, detailed)

    def _draw_over_roll(self, painter: QPainter, frame: Frame) -> None:
        desk = self._desk
        if self.gesture:
            self.gesture(painter, frame)
        elif desk.session.lacking and not desk.status.recording:
            layers.draw_prompt(painter, frame, wording.method_hint(desk.spec, begun=False))

    def _draw_ruler(self, painter: QPainter, frame: Frame, patch: Patch) -> None:
        ruler.draw_ruler(painter, frame, patch.start_s, patch.end_s, self._desk.status.loop)

    def _draw_keys(self, painter: QPainter, frame: Frame, _: Patch) -> None:
        keyboard.draw_keyboard(painter, frame, self._desk.key_range, self._desk.colour(self._desk.stem))

    def _draw_lane(self, painter: QPainter, frame: Frame, patch: Patch) -> None:
        desk = self._desk
        marks = [mark for mark in desk.marks.during(patch.start_s, patch.end_s) if mark.kind in ("tap", "veto")]
        lane.draw_doubts(painter, frame, self.lane_stems, desk.findings.doubts, desk.colour)
        lane.draw_marks(painter, frame, self.lane_stems, marks, desk.colour)
        if desk.selection:
            lane.draw_marks(painter, frame, self.lane_stems, desk.selection.intersection(marks), lambda _: "white")

    def _draw_names(self, painter: QPainter, frame: Frame, _: Patch) -> None:
        lane.draw_names(painter, frame, self.lane_stems, self._desk.colour)
