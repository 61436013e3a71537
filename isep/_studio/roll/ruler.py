"""The time axis, with the bars above it and the loop on it."""

from __future__ import annotations

import math
from collections.abc import Iterator

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainter

from isep._data.beats import Beats
from isep._studio.look import theme
from isep._studio.look.wording import clock
from isep._studio.roll.frame import Frame

HEIGHT_PX, _BARS_PX = 38, 18
_BAR_LABEL_PX, _BEAT_PX = 34, 9  # the least room for a bar's number, and for a beat's line
_LABEL_PX = 70  # the least room for one label
_DIVISIONS = {0.1: 5, 0.2: 2, 0.5: 5, 1: 4, 2: 4, 5: 5, 10: 5, 15: 3, 30: 3, 60: 6}  # by the seconds between labels


def beat_lines(beats: Beats | None, frame: Frame, start_s: float, end_s: float) -> Iterator[tuple[int, int | None]]:
    """The place of each that there is room for, and if it begins a bar that is numbered, the number."""
    if not beats or not beats.bpm:
        return
    beat_px = 60 / beats.bpm / frame.pixel_s
    bar_px = beat_px * len(beats.beats) / max(len(beats.downbeats_s), 1)
    every = 2 ** max(math.ceil(math.log2(_BAR_LABEL_PX / bar_px)), 0)
    for index in beats.during(start_s - _BAR_LABEL_PX * frame.pixel_s, end_s):
        numbered = beats.beats[index].number == 1 and (beats.bars[index] - 1) % every == 0
        if numbered or beat_px >= _BEAT_PX:
            yield math.floor(frame.x(beats.times_s[index]) + 0.25), beats.bars[index] if numbered else None


def draw_bars(painter: QPainter, frame: Frame, start_s: float, end_s: float, beats: Beats | None) -> None:
    painter.setPen(theme.colour(theme.TEXT))
    for x, bar in beat_lines(beats, frame, start_s, end_s):
        length = 4 if bar is None else _BARS_PX - 3
        painter.fillRect(x, _BARS_PX - length, 1, length, theme.colour(theme.TEXT, 0.4 if bar is None else 0.7))
        if bar is not None:
            painter.drawText(QPointF(x + 4, 12), str(bar))
    painter.fillRect(QRectF(0, _BARS_PX, frame.width, 1), theme.colour(theme.LINE))


def draw_loop(painter: QPainter, frame: Frame, loop: tuple[float, float] | None, looping: bool) -> None:
    """One that is switched off stays faintly in view."""
    if loop:
        painter.fillRect(frame.column(*loop), theme.colour(theme.ACCENT, 0.6 if looping else 0.18))


def draw_times(painter: QPainter, frame: Frame, start_s: float, end_s: float) -> None:
    least_s = _LABEL_PX * frame.pixel_s
    label_s = next((step_s for step_s in _DIVISIONS if step_s >= least_s), 60 * math.ceil(least_s / 60))
    n_ticks = _DIVISIONS.get(label_s, 2)
    painter.setPen(theme.colour(theme.MUTED))
    for label in range(max(math.floor(start_s / label_s), 0), math.floor(end_s / label_s) + 1):
        for tick in range(n_ticks):
            x, length = (
                math.floor(frame.x((label + tick / n_ticks) * label_s) + 0.25),
                4 if tick else HEIGHT_PX - _BARS_PX - 4,
            )
            painter.fillRect(x, HEIGHT_PX - length, 1, length, theme.colour(theme.MUTED, 0.6))
        place = QPointF(round(frame.x(label * label_s)) + 5, HEIGHT_PX - 7)
        painter.drawText(place, clock(label * label_s, tenths=label_s < 1))
    painter.fillRect(QRectF(0, HEIGHT_PX - 1, frame.width, 1), theme.colour(theme.LINE))
