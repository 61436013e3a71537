"""Small widgets as the studio wants them. A `look` is a name in the theme's style sheet."""

from __future__ import annotations

from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QPushButton, QWidget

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
