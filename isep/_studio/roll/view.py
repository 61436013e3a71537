"""The piano roll as a widget: it turns mouse events into gestures, scrolling and zooming."""

from __future__ import annotations

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent, QNativeGestureEvent, QWheelEvent

from isep._studio.look import theme, wording
from isep._studio.roll import lane, sound_tool, tools
from isep._studio.roll.gestures import Gesture, Point
from isep._studio.roll.navigation import Navigation
from isep._studio.roll.picture import Picture
from isep._studio.roll.tools import Area, Place, Tool
from isep._studio.state.presenter import Presenter
from isep._studio.state.sounds import NoteSounds

_NOTCH = 120  # Qt's unit for one step of a wheel
_NOTCH_PX = 60
_NOTCH_ZOOM = 1.25
_Keys, _Cursor = Qt.KeyboardModifier, Qt.CursorShape


class RollView(pg.GraphicsView):
    menu_wanted = Signal(QPoint)
    pointed = Signal(str)

    def __init__(self, presenter: Presenter, sounds: NoteSounds) -> None:
        super().__init__(background=theme.PANEL)
        self._presenter, self._sounds = presenter, sounds
        self.tool: Tool = "select"
        self.strength = 1.0
        self.picture = Picture(presenter, sounds)
        self.navigation = Navigation(presenter, self.picture.roll)
        self._gesture: Gesture | None = None
        self._panned_from: QPointF | None = None
        self.setCentralItem(self.picture)
        self.setAcceptDrops(False)  # files dropped here are the window's
        self.setAccessibleName("Piano roll")
        self.setMinimumSize(360, 240)
        presenter.changed.connect(self.picture.refresh)
        presenter.switched.connect(self.picture.refresh)
        presenter.ticked.connect(self._tick)

    def pixel(self, time_s: float, pitch: float) -> QPoint:
        """Where in the widget a time and pitch lie."""
        frame = self.picture.roll.frame
        return (self.picture.roll.scenePos() + QPointF(frame.x(time_s), frame.y(pitch))).toPoint()

    def abandon_gesture(self) -> bool:
        """Says whether there was one."""
        abandoned = self._gesture is not None
        self._set_gesture(None)
        return abandoned

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()  # they are the window's

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        place = self._place(event.position(), event.modifiers())
        if event.button() == Qt.MouseButton.LeftButton:
            extending = bool(event.modifiers() & (_Keys.ShiftModifier | _Keys.ControlModifier))
            if self._sounds.active and place.area == "roll":
                self._set_gesture(sound_tool.begin(self._presenter, self._sounds, place.point, place.frame, extending))
            elif not self._sounds.active or place.area == "ruler":
                self._set_gesture(tools.begin(self._presenter, place, self.tool, self.strength, extending))
        elif event.button() == Qt.MouseButton.MiddleButton:
            self._panned_from = event.position()
        elif event.button() == Qt.MouseButton.RightButton and not (self.abandon_gesture() or self._sounds.active):
            mark = place.mark(self._presenter)
            if mark and mark not in self._presenter.selection:
                self._presenter.select([mark])
            self.menu_wanted.emit(event.globalPosition().toPoint())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = self._place(event.position(), event.modifiers())
        if self._panned_from is not None:
            self.navigation.pan(self._panned_from - event.position())
            self._panned_from = event.position()
        elif self._gesture:
            self._gesture.move(place.point)
            self.picture.roll.update()
        else:
            self._hover(place)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._panned_from = None
        if (gesture := self._gesture) and event.button() == Qt.MouseButton.LeftButton:
            self._set_gesture(None)
            gesture.move(self._place(event.position(), event.modifiers()).point)
            gesture.finish()

    def wheelEvent(self, event: QWheelEvent) -> None:
        place, keys, notches = self._place(event.position()), event.modifiers(), QPointF(event.angleDelta()) / _NOTCH
        factor = _NOTCH_ZOOM ** (notches.x() + notches.y())
        zooming = bool(keys & _Keys.ControlModifier)
        if keys & _Keys.AltModifier or (zooming and (keys & _Keys.ShiftModifier or place.area == "keys")):
            self.navigation.zoom_pitch(factor, place.point.pitch)
        elif zooming or place.area == "ruler":
            self.navigation.zoom_time(factor, place.point.time_s)
        else:
            by = notches * -_NOTCH_PX
            self.navigation.pan(QPointF(by.x() + by.y(), 0) if keys & _Keys.ShiftModifier else by)
        event.accept()

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QNativeGestureEvent) and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.navigation.zoom_time(1 + event.value(), self._place(event.position()).point.time_s)
            return True
        return bool(super().viewportEvent(event))

    def _tick(self) -> None:
        self.picture.tick()
        self._sounds.measure(self.picture.roll.frame.start_s, self.picture.roll.frame.end_s)
        if self._gesture is None:
            self.navigation.follow_playhead()

    def _set_gesture(self, gesture: Gesture | None) -> None:
        self._gesture = gesture
        self.picture.gesture = gesture.draw if gesture else None
        self.picture.roll.update()

    def _place(self, pixel: QPointF, keys: Qt.KeyboardModifier = _Keys.NoModifier) -> Place:
        picture, frame = self.picture, self.picture.roll.frame
        inside, below_ruler = pixel - picture.roll.scenePos(), pixel.y() - picture.lane.scenePos().y()
        area: Area = "ruler" if below_ruler < 0 else "lane" if inside.y() < 0 else "keys" if inside.x() < 0 else "roll"
        time_s = min(max(frame.time_s(inside.x()), frame.start_s, 0.0), self._presenter.duration_s)
        point = Point(time_s, min(max(frame.pitch(inside.y()), 0.0), 127.0), pixel, keys != _Keys.NoModifier)
        return Place(area, point, frame, lane.stem_at(below_ruler, picture.lane_stems) if area == "lane" else None)

    def _hover(self, place: Place) -> None:
        if self._sounds.active and place.area != "ruler":
            edit = sound_tool.edit_at(self._sounds, self._presenter.stem, place.point, place.frame)
            stretching = edit and sound_tool.is_at_its_end(edit, place.point, place.frame)
            self.viewport().setCursor(
                _Cursor.SizeHorCursor if stretching else _Cursor.OpenHandCursor if edit else _Cursor.ArrowCursor
            )
            self.pointed.emit(wording.describe_edit(edit) if edit else "")
            return
        mark = place.mark(self._presenter)
        if place.area in ("ruler", "keys"):
            cursor = _Cursor.PointingHandCursor
        elif mark and (self.tool == "select" or (self.tool == "draw" and place.is_well_inside(mark))):
            cursor = _Cursor.ArrowCursor if place.grip(mark) == "body" else _Cursor.SizeHorCursor
        else:
            cursor = _Cursor.ArrowCursor if self.tool == "select" else _Cursor.CrossCursor
        self.viewport().setCursor(cursor)
        here = f"{wording.key_name(place.point.key)}  {wording.clock(place.point.time_s, tenths=True)}"
        self.pointed.emit(wording.describe(mark) if mark else here if place.area == "roll" else "")
