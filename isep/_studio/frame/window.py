"""The main window: its shell, with the menus, opening and closing."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QPoint, QSettings
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent

from isep._studio.frame import menus
from isep._studio.frame.opener import Opener
from isep._studio.frame.shell import Shell
from isep._studio.state.project import WantedDevices


class Window(Shell):
    def __init__(self, settings: QSettings, devices: WantedDevices) -> None:
        super().__init__(settings, devices)
        self.setAcceptDrops(True)
        self.opener = Opener(self)
        menus.fill(self, self.opener)
        self.lay_out()
        self.menu_wanted.connect(self._show_menu)
        self.welcome.open_wanted.connect(self.opener.ask)
        self.welcome.demo_wanted.connect(self.opener.open_demo)
        self.welcome.recent_wanted.connect(self.opener.open)
        self.present(None)

    def leave(self) -> None:
        """Closes without a question, as when the system asks. What could not be saved stays in the journal."""
        self.opener.put_away()
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.opener.close(then=self.leave):
            event.ignore()
            return
        self.jobs.cancel()
        self.settings.setValue("geometry", self.saveGeometry())
        self.settings.setValue("output", self.devices.output or "")
        self.settings.setValue("midi", self.devices.midi or "")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not (self.workspace and self.workspace.press(event)):
            super().keyPressEvent(event)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.source() is None and any(url.isLocalFile() for url in event.mimeData().urls()):  # not its own stems
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.opener.open(*(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()))
        event.acceptProposedAction()

    def _show_menu(self, place: QPoint) -> None:
        if self.workspace:
            menus.context_menu(self.commands, self.workspace).popup(place)
