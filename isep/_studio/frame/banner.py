"""What went wrong, said across the top of the window without stopping the music."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton

from isep._studio.look import icons, widgets


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.label = widgets.label(wordWrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.remedy = widgets.button(look="small")
        self.dismiss = widgets.styled(QToolButton(), icon=icons.icon("close"), accessibleName="Dismiss")
        self._action: Callable[[], object] = self.hide
        self.remedy.clicked.connect(self._act)
        self.dismiss.clicked.connect(self.hide)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 3, 4, 3)
        layout.addWidget(self.label, 1)
        layout.addWidget(self.remedy)
        layout.addWidget(self.dismiss)
        self.hide()

    def complain(self, text: str) -> None:
        self.offer(text, "", self.hide)

    def offer(self, text: str, remedy: str, action: Callable[[], object]) -> None:
        self.label.setText(text)
        self.remedy.setText(remedy)
        self.remedy.setVisible(bool(remedy))
        self._action = action
        self.show()

    def _act(self) -> None:
        self.hide()
        self._action()
