"""Small widgets as the studio wants them. A `look` is a name in the theme's style sheet."""

from __future__ import annotations

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QLabel, QPushButton, QSlider, QWidget

Widget = TypeVar("Widget", bound=QWidget)


def styled(widget: Widget, look: str = "", **properties: object) -> Widget:
    for name, value in {"objectName": look, **properties}.items():
        getattr(widget, f"set{name[0].upper()}{name[1:]}")(value)
    return widget


def label(text: str = "", look: str = "", **properties: object) -> QLabel:
    """Never markup, since it may hold the name of a file or a stem."""
    return styled(QLabel(text, textFormat=Qt.TextFormat.PlainText), look, **properties)


def button(text: str = "", look: str = "", **properties: object) -> QPushButton:
    """A click does not give it the keyboard, so the space bar goes on playing and tapping."""
    return styled(QPushButton(text), look, focusPolicy=Qt.FocusPolicy.TabFocus, **properties)


class Slider(QSlider):
    """A double click returns it to 0. The wheel is left to the list around it."""

    def __init__(self, lowest: int, highest: int, page: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setPageStep(page)
        self.setRange(lowest, highest)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.setValue(0)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()
