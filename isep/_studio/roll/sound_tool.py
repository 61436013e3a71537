"""Changing the music on the roll: how edited notes are drawn, and the drags that edit them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from isep._data.sound_edits import SoundEdit
from isep._io.limits import LONGEST_LENGTH, MAX_RETUNING, SHORTEST_LENGTH
from isep._methods.retouching.curves import new_pitches
from isep._studio.look import theme
from isep._studio.look.theme import colour
from isep._studio.roll.frame import Frame
from isep._studio.roll.gestures import Band, Gesture, Point
from isep._studio.state.presenter import Presenter
from isep._studio.state.sounds import NoteSounds

_REACH_PX = 5


def edit_at(sounds: NoteSounds, stem: str, point: Point, frame: Frame) -> SoundEdit | None:
    reach_s = _REACH_PX * frame.pixel_s
    near = sounds.within(point.time_s - reach_s, point.time_s + reach_s, point.pitch, point.pitch)
    return max(
        near, key=lambda it: (it.new_times_s[0] <= point.time_s <= it.new_times_s[1], it.stem == stem), default=None
    )


def is_at_its_end(edit: SoundEdit, point: Point, frame: Frame) -> bool:
    start_s, end_s = edit.new_times_s
    return point.time_s > max(end_s - _REACH_PX * frame.pixel_s, (start_s + 2 * end_s) / 3)


def begin(presenter: Presenter, sounds: NoteSounds, point: Point, frame: Frame, extending: bool) -> Gesture | None:
    if (edit := edit_at(sounds, presenter.stem, point, frame)) is None:
        return _SoundBand(presenter, sounds, point, extending)
    if extending:
        sounds.select({*sounds.selection} ^ {edit})
        return None
    if edit not in sounds.selection:
        sounds.select([edit])
    return _Reshape(presenter, sounds, point, edit, is_at_its_end(edit, point, frame))


class _SoundBand(Band):
    def __init__(self, presenter: Presenter, sounds: NoteSounds, start: Point, extending: bool) -> None:
        super().__init__(presenter, start, frozenset(), None)
        self._sounds, self._before = sounds, sounds.selection * extending

    def finish(self) -> None:
        touched = self._sounds.within(*self.times_s, *sorted((self.start.pitch, self.end.pitch))) * self.dragged
        self._sounds.select([*self._before, *touched])


class _Reshape(Gesture):
    """Up and down it retunes, and sideways it moves or stretches, whichever way it has gone further."""

    def __init__(
        self, presenter: Presenter, sounds: NoteSounds, start: Point, edit: SoundEdit, stretching: bool
    ) -> None:
        super().__init__(presenter, start)
        self._sounds, self._edit, self._stretching = sounds, edit, stretching

    def finish(self) -> None:
        if self.dragged:
            self._sounds.change(self._reshaped)
        else:
            self._sounds.select([self._edit])
            self._sounds.hear(self._edit)

    def draw(self, painter: QPainter, frame: Frame) -> None:
        if self.dragged:
            moved = list(map(self._reshaped, self._sounds.selection))
            draw_sounds(painter, frame, self.presenter, self._sounds, moved, moved)

    def _reshaped(self, edit: SoundEdit) -> SoundEdit:
        way, by_s = self.end.pixel - self.start.pixel, self.end.time_s - self.start.time_s
        if self._stretching:
            length = edit.length + by_s / max(self._edit.offset_s - self._edit.onset_s, 1e-3)
            return replace(edit, length=round(min(max(length, SHORTEST_LENGTH), LONGEST_LENGTH), 2))
        if abs(way.x()) > abs(way.y()):
            return replace(edit, shift_s=round(max(edit.shift_s + by_s, -edit.onset_s), 3))
        semitones = edit.semitones + round(self.end.pitch - self.start.pitch, 2 * self.end.free)
        return replace(edit, semitones=round(min(max(semitones, -MAX_RETUNING), MAX_RETUNING), 2))


def draw_sounds(
    painter: QPainter,
    frame: Frame,
    presenter: Presenter,
    sounds: NoteSounds,
    edits: Collection[SoundEdit],
    selected: Collection[SoundEdit],
) -> None:
    """With another tool in hand, an edit is only an outline. Where a note has moved, a dotted one shows from where."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    chosen, tuning_cents = set(selected), presenter.session.tuning_cents or 0.0
    for edit in edits:
        shade = presenter.colour(edit.stem) if edit.is_idle else theme.EDITED
        box, was = (
            frame.cell(*edit.new_times_s, edit.pitch + edit.semitones),
            frame.cell(edit.onset_s, edit.offset_s, edit.pitch),
        )
        painter.setBrush(Qt.BrushStyle.NoBrush)
        if sounds.active and box != was:
            painter.setPen(QPen(colour(theme.MUTED), 1, Qt.PenStyle.DotLine))
            painter.drawRect(was)
        if sounds.active and not edit.mute:
            painter.setBrush(colour(shade, round(min(max(0.3 + edit.gain_db / 60, 0.08), 0.6), 2)))
        painter.setPen(QPen(QColor("white"), 2) if edit in chosen else QPen(colour(shade), 1 if edit.is_idle else 2))
        painter.drawRoundedRect(box, 4, 4)
        if edit.mute:
            painter.drawLine(QPointF(box.left(), box.center().y()), QPointF(box.right(), box.center().y()))
        elif sounds.active and (curve := sounds.curves.get(edit.note)):
            times_s = edit.new_times_s[0] + edit.length * (curve.times_s - edit.onset_s)
            pitches = new_pitches(curve, edit, tuning_cents) - tuning_cents / 100
            painter.setPen(QPen(colour(shade).lighter(140), 1.5))
            painter.drawPolyline(list(map(QPointF, frame.x(times_s).tolist(), frame.y(pitches).tolist())))


def draw_border(painter: QPainter, frame: Frame) -> None:
    painter.setPen(QPen(colour(theme.EDITED), 4))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRect(QRectF(0, 0, frame.width, frame.height))
