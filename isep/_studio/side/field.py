"""A picture of the stereo field, on which a stem's position is set."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from isep._data.audio import ArrayAudio, Floats, Span
from isep._data.guidance import WIDE, Seat
from isep._dsp import stereo_field
from isep._dsp.stft import Stft
from isep._studio.look import theme
from isep._studio.state.presenter import Presenter

_HEIGHT_PX, _N_PLACES = 54, 41
_BANDS_HZ = np.geomspace(60, 8000, 15)
_HEARD_S, _STEP_S = 1.5, 0.25  # around the playhead, and how far that moves between pictures
_STEP = 0.1  # of the position
_WIDE_PLACES = (-0.8, 0.8)
_NUDGES = {Qt.Key.Key_Left: -_STEP, Qt.Key.Key_Right: _STEP}


class StereoField(QWidget):
    """Left to right and low to high: the recording in grey, and the chosen stem in its colour.

    A click or a drag says where the stem sits, and a double click leaves that to its taps.
    """

    def __init__(self, presenter: Presenter) -> None:
        super().__init__()
        self._presenter, self._stft = presenter, Stft.lasting(0.09, presenter.session.rate)
        self._image, self._drawn_for = QImage(), object()
        self._dragged: float | None = None
        self.setFixedHeight(_HEIGHT_PX)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setAccessibleName("Position of the stem in stereo")
        self.setToolTip(
            "Click where the stem sits, or right-click if it is on both sides. A double click leaves that to its taps"
        )
        presenter.changed.connect(self.update)
        presenter.ticked.connect(self._follow)

    @property
    def position(self) -> Seat | None:
        presenter = self._presenter
        return presenter.guidance.stem(presenter.stem).position if self._dragged is None else self._dragged

    def paintEvent(self, event: QPaintEvent) -> None:
        box = self.rect().toRectF()
        with QPainter(self) as painter:
            painter.setRenderHints(QPainter.RenderHint.Antialiasing | QPainter.RenderHint.SmoothPixmapTransform)
            painter.fillRect(box, theme.colour(theme.CANVAS))
            painter.drawImage(box, self._image)
            painter.setPen(theme.colour(theme.ACCENT if self.hasFocus() else theme.LINE))
            painter.drawRect(box.adjusted(0.5, 0.5, -0.5, -0.5))
            painter.setPen(theme.colour(theme.MUTED))
            for text, edge in (("L", Qt.AlignmentFlag.AlignLeft), ("R", Qt.AlignmentFlag.AlignRight)):
                painter.drawText(box.adjusted(5, 0, -5, -2), edge | Qt.AlignmentFlag.AlignBottom, text)
            for place in _WIDE_PLACES if self.position == WIDE else () if self.position is None else (self.position,):
                x = 5 + (place + 1) / 2 * (box.width() - 10)
                painter.setPen(QPen(theme.colour(theme.TEXT), 2))
                painter.setBrush(theme.colour(self._presenter.colour(self._presenter.stem)))
                painter.drawLine(QPointF(x, 0), QPointF(x, box.height()))
                painter.drawEllipse(QRectF(x - 5, box.center().y() - 5, 10, 10))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._drag_to(event)
        elif event.button() == Qt.MouseButton.RightButton:
            self._set(WIDE)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged is not None:
            self._drag_to(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        position, self._dragged = self._dragged, None
        if position is not None:
            self._set(position)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._set(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if (key := Qt.Key(event.key())) in _NUDGES:
            self._set(_on_a_step((0.0 if self.position == WIDE else self.position or 0.0) + _NUDGES[key]))
        else:
            event.ignore()

    def _drag_to(self, event: QMouseEvent) -> None:
        self._dragged = _on_a_step(2 * event.position().x() / self.width() - 1)
        self.update()

    def _set(self, position: Seat | None) -> None:
        presenter = self._presenter
        presenter.do(lambda: presenter.session.set_position(presenter.stem, position))

    def _follow(self) -> None:
        presenter = self._presenter
        session, step = presenter.session, round(presenter.status.position_s / _STEP_S)
        shown = step, presenter.stem, presenter.findings, presenter.status.refined
        if shown == self._drawn_for or not self.isVisible():
            return
        self._drawn_for, start_s = shown, max(min(step * _STEP_S - _HEARD_S / 2, presenter.duration_s - _HEARD_S), 0)
        span = Span.from_seconds(start_s, start_s + _HEARD_S, session.rate).clipped(session.audio.n_samples)
        mix, own = self._picture(session.audio.read(*span)), session.read_preview(span).get(presenter.stem)
        fullest = mix.max(1, keepdims=True) + 0.02 * mix.max() + 1e-20
        lit = (np.zeros_like(mix) if own is None else np.minimum(self._picture(own) / fullest, 1) ** 0.6)[..., None]
        dark, grey, shade = (
            np.array([each.red(), each.green(), each.blue()])
            for each in map(theme.colour, (theme.CANVAS, theme.MUTED, presenter.colour(presenter.stem)))
        )
        under = dark + (grey - dark) * 0.7 * (mix / fullest)[..., None] ** 0.6
        pixels = np.ascontiguousarray((under + (shade - under) * lit)[::-1], np.uint8)
        self._image = QImage(pixels.data, _N_PLACES, len(pixels), 3 * _N_PLACES, QImage.Format.Format_RGB888).copy()
        self.update()

    def _picture(self, sound: Floats) -> Floats:
        stft, frames = self._stft, self._stft.frames(Span(0, len(sound)))
        edges = np.minimum(np.round(_BANDS_HZ / stft.bin_hz).astype(int), stft.n_bins)
        return stereo_field.picture(stft.forward(ArrayAudio(sound, stft.rate, 1.0), frames), edges, _N_PLACES)


def _on_a_step(position: float) -> float:
    return round(round(min(max(position, -1), 1) / _STEP) * _STEP, 2)
