"""The second row of controls: the beat, the click, the speed, the key, and the level."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from PySide6.QtCore import QRectF, QSignalBlocker
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from isep._data.words import transposed, tuning_text
from isep._io.limits import FASTEST_PLAYING, MAX_SEMITONES, SLOWEST_PLAYING
from isep._studio.frame.commands import Commands
from isep._studio.look import theme, widgets, wording
from isep._studio.look.picker import Picker
from isep.live._playhead import SPEEDS
from isep.live._practising import COUNT_INS, SPEED_STEPS

_CENTS = 50  # each way
_SLIDER_PX = 84
_METER_DB, _METER_PX = 48.0, 80


class LevelMeter(QWidget):
    """The peaks of both sides. Its end is lit while the limiter turns the sound down."""

    def __init__(self) -> None:
        super().__init__()
        self.setFixedSize(_METER_PX, 14)
        self.setAccessibleName("Level")
        self.setToolTip("The level. The light at its end means that a limiter is keeping it from clipping.")
        self.shown: tuple[tuple[int, ...], bool] = (0, 0), False

    def show_level(self, peaks: tuple[float, float], limiting: bool) -> None:
        shares = (max(1 + 20 * math.log10(peak + 1e-9) / _METER_DB, 0) for peak in peaks)
        if (shown := (tuple(round(min(share, 1) * (_METER_PX - 8)) for share in shares), limiting)) != self.shown:
            self.shown = shown
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        widths, limiting = self.shown
        with QPainter(self) as painter:
            for row, width in enumerate(widths):
                painter.fillRect(QRectF(0, 2 + 6 * row, _METER_PX - 8, 4), theme.colour(theme.LINE))
                painter.fillRect(QRectF(0, 2 + 6 * row, width, 4), theme.colour(theme.QUALITIES["good"]))
            light = theme.QUALITIES["poor"] if limiting else theme.LINE
            painter.fillRect(QRectF(_METER_PX - 6, 2, 6, 10), theme.colour(light))


class PracticeBar(QToolBar):
    def __init__(self, commands: Commands, beat_menu: QMenu) -> None:
        super().__init__("Playing along", movable=False)
        self._commands = commands
        self.toggleViewAction().setVisible(False)
        self.beat = widgets.button(toolTip="Correct the beats, or mark the sections")
        self.beat.setMinimumWidth(self.fontMetrics().horizontalAdvance("Finding the beat…") + 40)
        self.beat.clicked.connect(lambda: beat_menu.popup(self.beat.mapToGlobal(self.beat.rect().bottomLeft())))
        self.addWidget(self.beat)
        self.click = widgets.styled(QToolButton(), "plain")
        self.click.setDefaultAction(commands["click"])
        self.addWidget(self.click)
        self.count_in = self._picker(
            "count_in", "Count-in", "Count in 2 bars", "Clicks before playing, and before each pass"
        )
        self.addSeparator()
        self.speed = self._picker("speed", "Speed", "100% speed", "Slow a fast passage down. The pitch stays.")
        bounds = (round(100 * speed) - 100 for speed in (SLOWEST_PLAYING, FASTEST_PLAYING))
        self.any_speed = self._slider("Any speed", *bounds)
        self.any_speed.valueChanged.connect(lambda percent: self._set("speed", (100 + percent) / 100))
        self.step = self._picker("speed_step", "Speeding up", "+10% each pass", "Speed a loop up, as far as full speed")
        self.addSeparator()
        self.key = self._picker("semitones", "Key", "12 semitones down", "Transpose all but the drums")
        self.cents = self._slider("Fine tuning in cents", -_CENTS, _CENTS)
        self.cents.valueChanged.connect(partial(self._set, "cents"))
        self.tuning = widgets.button(look="link", toolTip="The recording's own tuning. Click to play it at A440.")
        self.tuning.clicked.connect(commands["tune-to-440"].trigger)
        self.addWidget(self.tuning)
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        self.meter = LevelMeter()
        self.addWidget(self.meter)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A narrow window goes without the finer controls, which the Play menu has too."""
        places = {self.widgetForAction(place): place for place in self.actions()}
        for widget, from_px in ((self.tuning, 1240), (self.cents, 1080), (self.any_speed, 990), (self.step, 900)):
            places[widget].setVisible(self.width() >= from_px)
        super().resizeEvent(event)

    def tick(self) -> None:
        if workspace := self._commands.workspace:
            self.meter.show_level(workspace.presenter.status.peaks, workspace.presenter.status.limiting)

    def refresh(self) -> None:
        if not (workspace := self._commands.workspace):
            return
        presenter = workspace.presenter
        playback, speed, own = presenter.document.playback, presenter.status.speed, presenter.session.tuning_cents
        self.beat.setText(wording.beat(presenter.beats))
        counts = sorted({*COUNT_INS, playback.count_in})
        self.count_in.offer(
            ((n, f"Count in {wording.count(n, 'bar')}" if n else "No count-in") for n in counts), playback.count_in
        )
        self.speed.offer(((each, f"{each:.0%} speed") for each in sorted({*SPEEDS, speed}, reverse=True)), speed)
        steps = sorted({*SPEED_STEPS, playback.speed_step})
        self.step.offer(((step, f"+{step:.0%} each pass" if step else "Steady") for step in steps), playback.speed_step)
        keys = range(MAX_SEMITONES, -MAX_SEMITONES - 1, -1)
        self.key.offer(((key, transposed(key) if key else "Its own key") for key in keys), playback.semitones)
        for slider, value in ((self.any_speed, 100 * speed - 100), (self.cents, playback.cents)):
            with QSignalBlocker(slider):
                slider.setValue(round(value))
        tuned = [f"{playback.cents:+.0f} cents".replace("-", "−")] * bool(playback.cents)
        self.tuning.setText(" · ".join([*tuned, *([] if own is None else [f"recorded {tuning_text(own)}"])]))

    def _picker(self, setting: str, name: str, widest: str, tip: str) -> Picker:
        picker = Picker(name, partial(self._set, setting))
        picker.setToolTip(tip)
        picker.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 36)
        self.addWidget(picker)
        return picker

    def _slider(self, name: str, lowest: int, highest: int) -> widgets.Slider:
        slider = widgets.styled(widgets.Slider(lowest, highest, 5), accessibleName=name, fixedWidth=_SLIDER_PX)
        slider.setToolTip(f"{name}. A double click resets it.")
        self.addWidget(slider)
        return slider

    def _set(self, setting: str, value: Any) -> None:
        if workspace := self._commands.workspace:
            setattr(workspace.presenter.host, setting, value)
            workspace.presenter.tick()
