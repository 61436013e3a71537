"""The piano roll's parts, laid out and kept in step with the presenter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable

import pyqtgraph as pg
from PySide6.QtGui import QPainter

from isep._data.audio import Derived, Floats, Span
from isep._studio.look import theme, wording
from isep._studio.roll import drawing, keyboard, lane, ruler, sound_tool
from isep._studio.roll.canvas import Canvas, Patch
from isep._studio.roll.frame import Frame
from isep._studio.roll.spectrogram import Backdrop
from isep._studio.state.marks import NOTE_KINDS, Mark
from isep._studio.state.presenter import Presenter
from isep._studio.state.sounds import NoteSounds

_NARROWEST_S = 0.5
_FEWEST_KEYS = 12
_DETAILED_UP_TO = 500  # marks in view; more are drawn as plain boxes, all at once


class Picture(pg.GraphicsLayout):
    """`gesture` draws what the mouse is in the middle of doing."""

    def __init__(self, presenter: Presenter, sounds: NoteSounds) -> None:
        super().__init__()
        self._presenter, self._sounds = presenter, sounds
        self.spectrogram = Backdrop(presenter.session.audio)
        self._backdrop: tuple[str, str] | None = None  # the kind and the stem, unless it is the recording
        self.gesture: Callable[[QPainter, Frame], None] | None = None
        self.lane_stems: list[str] = []
        self.roll = Canvas(theme.CANVAS, self._draw_roll, self._draw_over_roll)
        self.ruler, self.keys, self.lane, self._names = (
            Canvas(theme.PANEL, draw) for draw in (self._draw_ruler, self._draw_keys, self._draw_lane, self._draw_names)
        )
        self._lay_out()
        self.roll.sigRangeChanged.connect(self._follow_roll)
        self.roll.setLimits(xMin=0, xMax=max(presenter.duration_s, _NARROWEST_S), minXRange=_NARROWEST_S)
        self.roll.setLimits(yMin=-0.5, yMax=127.5, minYRange=_FEWEST_KEYS)
        self._playheads = [pg.InfiniteLine(0, pen=pg.mkPen(theme.TEXT)) for _ in range(2)]
        for canvas, playhead in zip((self.roll, self.lane), self._playheads, strict=True):
            canvas.addItem(playhead, ignoreBounds=True)
        self.refresh()

    def refresh(self) -> None:
        guidance = self._presenter.guidance
        active = {self._presenter.stem, *(tap.stem for tap in guidance.taps), *(veto.stem for veto in guidance.vetoes)}
        active.update(doubt.stem for doubt in self._presenter.findings.doubts)
        self.lane_stems = [stem for stem in self._presenter.stems if stem in active] or [self._presenter.stem]
        self.layout.setRowFixedHeight(1, lane.ROW_PX * len(self.lane_stems))
        self._choose_backdrop()
        for canvas in (self.roll, self.ruler, self.keys, self.lane, self._names):
            canvas.spoil()

    def tick(self) -> None:
        for playhead in self._playheads:
            playhead.setValue(self._presenter.status.position_s)
        refreshed, audio = self._presenter.refreshed, self._presenter.session.audio
        while refreshed:
            self.spectrogram.outdate(*(refreshed.popleft() or Span(0, audio.n_samples)).seconds(audio.rate))
        for tile in self.spectrogram.news():
            self.roll.spoil(tile.start_s, tile.end_s)

    def _choose_backdrop(self) -> None:
        presenter = self._presenter
        session, stem, kind = presenter.session, presenter.stem, presenter.backdrop
        wanted = None if kind == "recording" else (kind, stem)

        def sound(span: Span) -> Floats:
            own = session.read_stem(stem, span)
            return own if kind == "stem" else session.audio.read(*span) - own

        if wanted != self._backdrop:
            self._backdrop = wanted
            self.spectrogram.show(Derived(session.audio, sound) if wanted else session.audio)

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
        presenter, marks = self._presenter, self._presenter.marks
        self.spectrogram.paint(painter, frame)
        if marks.tracks or presenter.findings.events:  # they are grey too, until they are grouped
            painter.fillRect(frame.column(frame.start_s, frame.end_s), theme.colour(theme.CANVAS, 0.4))
        drawing.draw_grid(painter, frame, presenter.key_range)
        for x, bar in ruler.beat_lines(presenter.beats, frame, patch.start_s, patch.end_s):
            painter.fillRect(x, 0, 1, round(frame.height) + 1, theme.colour(theme.TEXT, 0.05 if bar is None else 0.16))
        if presenter.status.loop:
            painter.fillRect(frame.column(*presenter.status.loop), theme.colour(theme.ACCENT, 0.13))
        sounds = self._sounds
        if not sounds.active:
            self._draw_marks(painter, frame, patch)
        sound_tool.draw_sounds(
            painter, frame, presenter, sounds, sounds.during(patch.start_s, patch.end_s), sounds.selection
        )

    def _draw_marks(self, painter: QPainter, frame: Frame, patch: Patch) -> None:
        presenter, marks = self._presenter, self._presenter.marks
        shown: dict[str, list[Mark]] = defaultdict(list)
        for mark in marks.during(patch.start_s, patch.end_s):
            if mark.pitch is None or mark.kind == "event" or patch.low - 1 < mark.pitch < patch.high + 1:
                shown["note" if mark.kind in NOTE_KINDS else mark.kind].append(mark)
        detailed = min(marks.per_second * (frame.end_s - frame.start_s), len(marks.all)) <= _DETAILED_UP_TO
        drawing.draw_vetoes(painter, frame, shown["veto"], presenter.colour)
        if marks.tracks:
            drawing.draw_tracks(painter, frame, shown["track"], presenter.colour, marks.tracks)
        if presenter.can("paint"):
            dabs = (
                dab for dab in presenter.guidance.paint if dab.end_s >= patch.start_s and dab.start_s <= patch.end_s
            )
            drawing.draw_paint(painter, frame, dabs)
        drawing.draw_events(painter, frame, shown["event"], presenter.colour, detailed)
        drawing.draw_notes(painter, frame, shown["note"], presenter.colour, detailed)
        drawing.draw_taps(painter, frame, shown["tap"] if detailed else (), presenter.colour)
        if presenter.selection:
            selected = [mark for kind in shown.values() for mark in kind if mark in presenter.selection]
            drawing.draw_selection(painter, frame, selected, detailed)

    def _draw_over_roll(self, painter: QPainter, frame: Frame) -> None:
        presenter = self._presenter
        if self._sounds.active:
            sound_tool.draw_border(painter, frame)
        if self.gesture:
            self.gesture(painter, frame)
        elif presenter.session.lacking and not presenter.status.recording:
            drawing.draw_prompt(painter, frame, wording.method_hint(presenter.spec, begun=False))

    def _draw_ruler(self, painter: QPainter, frame: Frame, patch: Patch) -> None:
        presenter = self._presenter
        ruler.draw_loop(painter, frame, presenter.status.loop or presenter.last_loop, bool(presenter.status.loop))
        ruler.draw_bars(painter, frame, patch.start_s, patch.end_s, presenter.beats)
        ruler.draw_times(painter, frame, patch.start_s, patch.end_s)

    def _draw_keys(self, painter: QPainter, frame: Frame, _: Patch) -> None:
        keyboard.draw_keyboard(painter, frame, self._presenter.key_range, self._presenter.colour(self._presenter.stem))

    def _draw_lane(self, painter: QPainter, frame: Frame, patch: Patch) -> None:
        presenter = self._presenter
        marks = [mark for mark in presenter.marks.during(patch.start_s, patch.end_s) if mark.kind in ("tap", "veto")]
        lane.draw_findings(painter, frame, self.lane_stems, presenter.findings, presenter.colour)
        lane.draw_marks(painter, frame, self.lane_stems, marks, presenter.colour)
        if presenter.selection:
            lane.draw_marks(painter, frame, self.lane_stems, presenter.selection.intersection(marks), lambda _: "white")

    def _draw_names(self, painter: QPainter, frame: Frame, _: Patch) -> None:
        lane.draw_names(painter, frame, self.lane_stems, self._presenter.colour)
