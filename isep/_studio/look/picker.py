"""A flat drop-down list."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtCore import QRect, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QComboBox, QStylePainter

from isep._studio.look import icons, theme

_MARGIN_PX, _ARROW_PX = 8, 16


class Picker(QComboBox):
    """Holds labels by value, and calls `picked` only for the user's own choices."""

    opened = Signal()

    def __init__(self, name: str, picked: Callable[[Any], object]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self._choices: dict[Any, str] = {}
        self.activated.connect(lambda index: picked(list(self._choices)[index]))

    def offer(self, choices: Iterable[tuple[Any, str]], chosen: Any) -> None:
        labels = dict(choices)
        with QSignalBlocker(self):
            if list(labels.items()) != list(self._choices.items()):
                self._choices = labels
                self.clear()
                self.addItems(list(labels.values()))
                self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 2 * _ARROW_PX)
                if self.view().isVisible():
                    super().showPopup()  # to fit the new list
            self.setCurrentIndex(list(labels).index(chosen))

    def showPopup(self) -> None:
        super().showPopup()
        self.opened.emit()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        text_box = self.rect().adjusted(_MARGIN_PX, 0, -_ARROW_PX - _MARGIN_PX, 0)
        text = self.fontMetrics().elidedText(self.currentText(), Qt.TextElideMode.ElideRight, text_box.width())
        with QStylePainter(self) as painter:
            painter.setRenderHint(QStylePainter.RenderHint.Antialiasing)
            painter.setPen(theme.colour(theme.ACCENT if self.hasFocus() else theme.LINE))
            painter.setBrush(theme.colour(theme.LINE if self.underMouse() else theme.RAISED))
            painter.drawRoundedRect(self.rect().toRectF().adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            painter.setPen(theme.colour(theme.TEXT))
            painter.drawText(text_box, Qt.AlignmentFlag.AlignVCenter, text)
            icons.icon("open_list", theme.MUTED).paint(
                painter, QRect(text_box.right() + 4, 0, _ARROW_PX, self.height())
            )
