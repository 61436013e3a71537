"""The main window's parts, and how they show one recording or none."""

from __future__ import annotations

from pathlib import Path

from PySide6.QtCore import QPoint, QSettings, Signal
from PySide6.QtWidgets import QMainWindow, QStackedWidget, QVBoxLayout, QWidget

from isep._session.layer_sources import MOVED_REMEDY
from isep._studio.frame.banner import Banner
from isep._studio.frame.commands import Commands
from isep._studio.frame.practice_bar import PracticeBar
from isep._studio.frame.statusbar import StatusBar
from isep._studio.frame.toolbar import Toolbar
from isep._studio.frame.welcome import Welcome
from isep._studio.state.jobs import Jobs
from isep._studio.state.presenter import Presenter
from isep._studio.state.project import OpenProject, WantedDevices
from isep._studio.workspace import Workspace

_FIRST_SIZE = (1280, 800)


class Shell(QMainWindow):
    menu_wanted = Signal(QPoint)

    def __init__(self, settings: QSettings, devices: WantedDevices) -> None:
        super().__init__()
        self.settings, self.devices = settings, devices
        devices.output = devices.output or str(settings.value("output", "")) or None
        devices.midi = devices.midi or str(settings.value("midi", "")) or None
        self.workspace: Workspace | None = None
        self.jobs, self.commands = Jobs(self), Commands(self)
        self.banner, self.welcome, self.status = Banner(), Welcome(), StatusBar(self.jobs)
        self.jobs.failed.connect(self.banner.complain)
        self.jobs.stopped.connect(self.status.say)

    @property
    def recent(self) -> list[Path]:
        listed = self.settings.value("recent", [], list)
        return [Path(name) for name in listed] if isinstance(listed, list) else []

    def present(self, work: OpenProject | None) -> None:
        """Shows a recording, or the empty window. Closing the one that was there is up to the caller."""
        if old := self.workspace:
            self._pages.removeWidget(old)
            old.deleteLater()
        self.workspace = self.commands.workspace = self._make_workspace(work) if work else None
        self.status.presenter = self.workspace.presenter if self.workspace else None
        self.status.pointed.clear()
        self.toolbar.setVisible(work is not None)
        self.practice_bar.setVisible(work is not None)
        self.welcome.list_recent(self.recent)
        self._pages.setCurrentWidget(self.workspace or self.welcome)
        (self.workspace.view if self.workspace else self.welcome.open_button).setFocus()
        self.refresh()

    def refresh(self) -> None:
        self.commands.refresh()
        self.toolbar.refresh()
        self.toolbar.tick()
        self.practice_bar.refresh()
        self.status.advise(self.workspace.hint if self.workspace else "")
        self.setWindowTitle(f"{self.workspace.presenter.work.project.name} – isep" if self.workspace else "isep")

    def lay_out(self) -> None:
        """Once the menus have made their commands."""
        self.toolbar = Toolbar(self.commands)
        self.practice_bar = PracticeBar(self.commands, self.commands.menus["Beat"])
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        centre = QWidget()
        layout = QVBoxLayout(centre)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.banner)
        layout.addWidget(self._pages, 1)
        self.setCentralWidget(centre)
        self.addToolBar(self.toolbar)
        self.addToolBarBreak()
        self.addToolBar(self.practice_bar)
        self.setStatusBar(self.status)
        self.resize(*_FIRST_SIZE)
        if geometry := self.settings.value("geometry"):
            self.restoreGeometry(geometry)

    def _make_workspace(self, work: OpenProject) -> Workspace:
        presenter = Presenter(work, self.devices, self.jobs)
        workspace = Workspace(presenter)
        presenter.setParent(workspace)
        presenter.changed.connect(self.refresh)
        presenter.switched.connect(self.refresh)
        presenter.ticked.connect(self.toolbar.tick)
        presenter.ticked.connect(self.practice_bar.tick)
        presenter.said.connect(self.status.say)
        presenter.complained.connect(self._complain)
        presenter.requested.connect(self._perform)
        workspace.view.pointed.connect(self.status.pointed.setText)
        workspace.view.menu_wanted.connect(self.menu_wanted)
        workspace.sheet.wanted.connect(self._perform)
        self._pages.addWidget(workspace)
        return workspace

    def _complain(self, text: str) -> None:
        if MOVED_REMEDY in text and self.workspace:
            self.banner.offer(text.replace(MOVED_REMEDY, ""), "Find the layers…", self.workspace.pickers.ask_for_layers)
        else:
            self.banner.complain(text)

    def _perform(self, command: str) -> None:
        self.commands[command].trigger()
