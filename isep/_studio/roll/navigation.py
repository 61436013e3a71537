"""Which part of the recording is in view."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QSignalBlocker, Qt
from PySide6.QtWidgets import QScrollBar

from isep._studio.roll.canvas import Canvas
from isep._studio.state.presenter import Presenter

_FIRST_VIEW_S = 20.0
_USUAL_KEYS = (36, 96)
_RECENT_TAPS = 3
_FITTED_KEYS = 36  # the fewest that fitting leaves in view
_LEAD_IN = 0.05  # of the view, kept to the left of the playhead when the page turns
_STEPS = 100  # of a scroll bar, to a second or a key


class Navigation:
    def __init__(self, presenter: Presenter, roll: Canvas) -> None:
        self._presenter, self._roll = presenter, roll
        self._last_position_s = 0.0
        self.time_bar, self.pitch_bar = QScrollBar(Qt.Orientation.Horizontal), QScrollBar(Qt.Orientation.Vertical)
        self.time_bar.valueChanged.connect(self._scroll_time)
        self.pitch_bar.valueChanged.connect(self._scroll_pitch)
        roll.sigRangeChanged.connect(self._place_bars)
        self._n_taps = len(presenter.guidance.taps)
        presenter.changed.connect(self.follow_taps)
        self.show_time(0, _FIRST_VIEW_S)
        self.fit_pitch()

    def show_time(self, start_s: float, end_s: float) -> None:
        self._roll.setRange(xRange=(start_s, end_s), padding=0)

    def show_pitch(self, low: float, high: float) -> None:
        self._roll.setRange(yRange=(low, high), padding=0)

    def pan(self, by_px: QPointF) -> None:
        frame = self._roll.frame
        self._roll.translateBy(x=by_px.x() * frame.pixel_s, y=-by_px.y() / frame.key_px)

    def zoom_time(self, factor: float, about_s: float | None = None) -> None:
        """About the playhead by default, if it is in view."""
        frame, position_s = self._roll.frame, self._presenter.status.position_s
        if about_s is None:
            about_s = position_s if frame.start_s <= position_s <= frame.end_s else (frame.start_s + frame.end_s) / 2
        self.show_time(*self._zoomed(frame.start_s, frame.end_s, factor, about_s, "xRange"))

    def zoom_pitch(self, factor: float, about: float | None = None) -> None:
        frame = self._roll.frame
        about = (frame.low + frame.high) / 2 if about is None else about
        self.show_pitch(*self._zoomed(frame.low, frame.high, factor, about, "yRange"))

    def fit(self) -> None:
        self.show_time(0, self._presenter.duration_s)
        self.fit_pitch()

    def fit_pitch(self) -> None:
        pitches = [mark.pitch for mark in self._presenter.marks.all if mark.pitch is not None]
        low, high = np.percentile(pitches, (0.5, 99.5)) + np.array([-3, 3]) if pitches else _USUAL_KEYS
        spare = max(_FITTED_KEYS - (high - low), 0) / 2
        self.show_pitch(low - spare, high + spare)

    def follow_taps(self) -> None:
        """Brings a new key into view, as for a bass. One stray key among others that are in view does not count."""
        taps, frame = self._presenter.guidance.taps, self._roll.frame
        grown, self._n_taps = len(taps) > self._n_taps, len(taps)
        keys = [tap.pitch for tap in taps[-_RECENT_TAPS:] if tap.pitch is not None and tap.kind != "drums"]
        if grown and keys and self._presenter.status.recording:
            key = float(np.median(keys))
            if not frame.low + 1 <= key <= frame.high - 1:
                self._roll.translateBy(y=key - (frame.low + frame.high) / 2)

    def reveal(self, time_s: float) -> None:
        frame = self._roll.frame
        if not frame.start_s <= time_s <= frame.end_s:
            width_s = frame.end_s - frame.start_s
            self.show_time(time_s - _LEAD_IN * width_s, time_s + (1 - _LEAD_IN) * width_s)

    def show_stretch(self, start_s: float, end_s: float | None) -> None:
        if end_s is None:
            self.reveal(start_s)
        else:
            self.show_time(start_s - _LEAD_IN * (end_s - start_s), end_s + _LEAD_IN * (end_s - start_s))

    def follow_playhead(self) -> None:
        """Turns the page when the playhead leaves it, but lets be a user who has scrolled elsewhere."""
        frame, position_s = self._roll.frame, self._presenter.status.position_s
        if position_s != self._last_position_s and frame.start_s <= self._last_position_s <= frame.end_s:
            self.reveal(position_s)
        self._last_position_s = position_s

    def _zoomed(self, low: float, high: float, factor: float, about: float, axis: str) -> tuple[float, float]:
        """At the limit of the zoom the view stays still, where the view box would let it creep."""
        factor = min(factor, (high - low) / self._roll.state["limits"][axis][0])
        return about - (about - low) / factor, about + (high - about) / factor

    def _scroll_time(self, value: int) -> None:
        self._roll.translateBy(x=value / _STEPS - self._roll.frame.start_s)

    def _scroll_pitch(self, value: int) -> None:
        self._roll.translateBy(y=127.5 - value / _STEPS - self._roll.frame.high)

    def _place_bars(self) -> None:
        frame = self._roll.frame
        _place_bar(self.time_bar, frame.start_s, frame.end_s - frame.start_s, self._presenter.duration_s)
        _place_bar(self.pitch_bar, 127.5 - frame.high, frame.high - frame.low, 128)


def _place_bar(bar: QScrollBar, first: float, shown: float, total: float) -> None:
    with QSignalBlocker(bar):
        bar.setRange(0, max(round((total - shown) * _STEPS), 0))
        bar.setPageStep(round(shown * _STEPS))
        bar.setSingleStep(round(shown * _STEPS / 20))
        bar.setValue(round(first * _STEPS))
