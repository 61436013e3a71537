"""What one drag of the mouse does. Each gesture makes at most one edit, when the button comes up."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen

from isep._data.guidance import Note, Veto
from isep._session.editing import note_edits
from isep._studio.look import theme
from isep._studio.roll import drawing, snapping
from isep._studio.roll.frame import Frame
from isep._studio.state import strokes
from isep._studio.state.marks import NOTE_KINDS, Mark
from isep._studio.state.presenter import Presenter

Grip = Literal["start", "body", "end"]

_DRAG_PX = 4  # less is a click
_BRUSH_PX = 6  # to either side of the pointer
_CLICKED_NOTE_S = 0.25


@dataclass(frozen=True)
class Point:
    """Where the pointer is, held within the recording and the keyboard. While it is `free`, nothing snaps."""

    time_s: float
    pitch: float
    pixel: QPointF
    free: bool = False

    @property
    def key(self) -> int:
        return round(self.pitch)


class Gesture:
    def __init__(self, presenter: Presenter, start: Point) -> None:
        self.presenter, self.start, self.end = presenter, start, start
        self.dragged = False

    @property
    def times_s(self) -> tuple[float, float]:
        return min(self.start.time_s, self.end.time_s), max(self.start.time_s, self.end.time_s)

    def move(self, point: Point) -> None:
        self.dragged |= (point.pixel - self.start.pixel).manhattanLength() >= _DRAG_PX
        self.end = point

    def finish(self) -> None:
        raise NotImplementedError

    def draw(self, painter: QPainter, frame: Frame) -> None:
        raise NotImplementedError


class Band(Gesture):
    """Selects what a rectangle touches, besides `kept`. From the lane it takes one stem's taps."""

    def __init__(self, presenter: Presenter, start: Point, kept: frozenset[Mark], lane_stem: str | None) -> None:
        super().__init__(presenter, start)
        self._kept, self._lane_stem = kept, lane_stem

    def finish(self) -> None:
        if not self.dragged:
            touched = []
        elif self._lane_stem:
            during = self.presenter.marks.during(*self.times_s)
            touched = [mark for mark in during if mark.kind == "tap" and mark.stem == self._lane_stem]
        else:
            within = self.presenter.marks.within(*self.times_s, *sorted((self.start.pitch, self.end.pitch)))
            touched = [mark for mark in within if mark.kind != "veto"]
        self.presenter.select(self._kept.union(touched))

    def draw(self, painter: QPainter, frame: Frame) -> None:
        if self.dragged:
            corners = [QPointF(frame.x(point.time_s), frame.y(point.pitch)) for point in (self.start, self.end)]
            painter.setPen(QPen(theme.colour(theme.TEXT, 0.8), 1, Qt.PenStyle.DashLine))
            painter.setBrush(theme.colour(theme.TEXT, 0.07))
            painter.drawRect(frame.column(*self.times_s) if self._lane_stem else QRectF(*corners).normalized())


class Move(Gesture):
    """Drags the selected notes and taps, or one end of the notes. A click plays the mark instead."""

    def __init__(self, presenter: Presenter, start: Point, mark: Mark, grip: Grip, in_lane: bool) -> None:
        super().__init__(presenter, start)
        self._mark, self._grip, self._in_lane = mark, grip, in_lane
        self._marks = presenter.selection

    def finish(self) -> None:
        if self.dragged:
            self.presenter.move(self._marks, *self._shifts())
        else:
            self.presenter.select([self._mark])
            self.presenter.hear([self._mark], self.start.time_s)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        if self.dragged:
            moved = self._moved()
            notes = [mark for mark in moved if mark.kind in NOTE_KINDS]
            drawing.draw_notes(painter, frame, notes, self.presenter.colour, detailed=False)
            drawing.draw_selection(painter, frame, moved, detailed=False)
            if self._in_lane:
                for mark in moved:
                    painter.fillRect(frame.column(mark.start_s, mark.start_s), theme.colour(theme.TEXT, 0.6))

    def _shifts(self) -> tuple[float, float, int]:
        # A drag straight up or down is meant to change the pitch alone.
        sideways = abs(self.end.pixel.x() - self.start.pixel.x()) >= _DRAG_PX
        by_s = self.end.time_s - self.start.time_s if sideways else 0.0
        if self._grip == "body":
            return by_s, by_s, 0 if self._in_lane else self.end.key - self.start.key
        return (by_s, 0.0, 0) if self._grip == "start" else (0.0, by_s, 0)

    def _moved(self) -> list[Mark]:
        marks = [mark for mark in self._marks if mark.movable]
        items: list[Any] = note_edits.moved([mark.item for mark in marks], *self._shifts())
        changed = ((mark, item) for mark, item in zip(marks, items, strict=True) if item != mark.item)
        return [Mark.of_tap(item) if mark.kind == "tap" else Mark.of_note(mark.kind, item) for mark, item in changed]


class Draw(Gesture):
    """Places a note in the current stem. It keeps clear of the stem's other notes on its key."""

    def __init__(self, presenter: Presenter, start: Point, pixel_s: float) -> None:
        super().__init__(presenter, start)
        self._pixel_s = pixel_s

    def finish(self) -> None:
        mark = self._mark()
        self.presenter.add(mark.item)
        self.presenter.select([mark])

    def draw(self, painter: QPainter, frame: Frame) -> None:
        drawing.draw_notes(painter, frame, [self._mark()], self.presenter.colour, detailed=True)

    def _mark(self) -> Mark:
        onset_s, offset_s = self.times_s if self.dragged else (self.start.time_s, self.start.time_s + _CLICKED_NOTE_S)
        drawn_s = self.times_s if self.dragged else (onset_s, onset_s)
        snapped = None if self.end.free else snapping.note_ends(self.presenter.beats, *drawn_s, self._pixel_s)
        onset_s, offset_s = snapped or (onset_s, offset_s)
        for other in self.presenter.marks.within(onset_s, offset_s, self.start.key, self.start.key):
            if other.kind == "placed" and other.stem == self.presenter.stem:
                if other.start_s < self.start.time_s:
                    onset_s = max(onset_s, other.end_s)
                else:
                    offset_s = min(offset_s, other.start_s)
        offset_s = max(offset_s, onset_s + note_edits.SHORTEST_NOTE_S)
        drum = self.presenter.host.tapped == "drums"
        return Mark.of_note("placed", Note(onset_s, offset_s, self.start.key, self.presenter.stem, drum=drum))


class Rest(Gesture):
    """Says that the current stem is not playing for a while."""

    def finish(self) -> None:
        if self.dragged and self.start.time_s != self.end.time_s:
            self.presenter.add(Veto(*self.times_s, None, self.presenter.stem))

    def draw(self, painter: QPainter, frame: Frame) -> None:
        drawing.draw_vetoes(
            painter, frame, [Mark("veto", *self.times_s, None, self.presenter.stem)], self.presenter.colour
        )


class Brush(Gesture):
    """Paints, or erases, every key that the pointer crosses."""

    def __init__(self, presenter: Presenter, start: Point, pixel_s: float, strength: float, erasing: bool) -> None:
        super().__init__(presenter, start)
        self._reach_s, self._erasing = _BRUSH_PX * pixel_s, erasing
        self._stroke = strokes.Stroke(strength)
        self.move(start)

    def move(self, point: Point) -> None:
        last, n_keys = self.end, abs(point.key - self.end.key) + 1
        step_s, direction = (point.time_s - last.time_s) / n_keys, 1 if point.key >= last.key else -1
        for index in range(n_keys):
            start_s, end_s = sorted((last.time_s + index * step_s, last.time_s + (index + 1) * step_s))
            self._stroke.cover(last.key + direction * index, max(start_s - self._reach_s, 0.0), end_s + self._reach_s)
        super().move(point)

    def finish(self) -> None:
        if self._erasing:
            self.presenter.edit(lambda guidance: strokes.erase(guidance, self._stroke.dabs))
        else:
            self.presenter.add(*self._stroke.dabs)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        drawing.draw_paint(painter, frame, self._stroke.dabs, theme.TEXT if self._erasing else theme.PAINT)


class Scrub(Gesture):
    """On the ruler, a click moves the playhead and a drag sets the loop."""

    def finish(self) -> None:
        if self.dragged:
            self.presenter.loop(*self._ends_s())
        else:
            self.presenter.host.seek(self.start.time_s)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        if self.dragged:
            painter.fillRect(frame.column(*self._ends_s()), theme.colour(theme.ACCENT, 0.3))

    def _ends_s(self) -> tuple[float, float]:
        return snapping.loop_ends(None if self.end.free else self.presenter.beats, *self.times_s)


class Reach(Gesture):
    """On the keyboard, a drag sets the current stem's range. With pitch tracks it selects them, and a click plays."""

    def __init__(self, presenter: Presenter, start: Point, kept: frozenset[Mark]) -> None:
        super().__init__(presenter, start)
        self._kept = kept

    def finish(self) -> None:
        low, high = sorted((self.start.key, self.end.key))
        if self.presenter.marks.tracks:
            tracks = [
                m for m in self.presenter.marks.within(0, self.presenter.duration_s, low, high) if m.kind == "track"
            ]
            self.presenter.select(self._kept.union(tracks))
            if tracks and not self.dragged:
                self.presenter.hear(tracks, self.start.time_s)
        elif self.dragged:
            self.presenter.set_range(self.presenter.stem, (low, high))

    def draw(self, painter: QPainter, frame: Frame) -> None:
        low, high = sorted((self.start.key, self.end.key))
        rows = frame.cell(frame.start_s, frame.end_s, low).united(frame.cell(frame.start_s, frame.end_s, high))
        painter.fillRect(rows, theme.colour(self.presenter.colour(self.presenter.stem), 0.2))
