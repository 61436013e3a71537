"""How a session's document reaches its projects."""

from __future__ import annotations

import os
import threading
from pathlib import Path

from isep._data.audio import Audio
from isep._data.document import Document
from isep._errors import InputError
from isep._io.audio.reading import FileAudio
from isep._io.files import AnyPath, Warn, blaming
from isep._io.projects.project import Project
from isep._session.editing.history import History
from isep._session.listeners import Change
from isep._session.preview.refiner import Refiner


class Saving:
    """`project` is the one that takes every edit, if any does."""

    def __init__(self, history: History, refiner: Refiner, audio: Audio, warn: Warn) -> None:
        self._history, self._refiner, self._audio, self._warn = history, refiner, audio, warn
        self.project: Project | None = None
        self._known: dict[Path, Document] = {}  # what was last read from each project, or written to it
        self._lock = threading.RLock()

    def opened(self, path: AnyPath, document: Document) -> None:
        self._known[_real(path)] = document

    def save(self, path: AnyPath) -> None:
        with self._lock:
            if held := self._held(path):
                held.save()
                return
            project = self._claim(path)
            project.save_and_close()
            self.opened(path, project.document)

    def autosave(self, path: AnyPath) -> None:
        with self._lock:
            if self._held(path):
                return
            former, project = self.project, self._claim(path)
            try:
                if former:  # which is let go only once the work is safe in the new place
                    project.save()
                project.start_journal()
            except BaseException:
                project.release()
                raise
            with self._history.lock:
                self.project = project
                project.update(self._history.document)
            if former:
                self._close(former, rescue=False)

    def notice(self, change: Change) -> None:
        if self.project and change.kind == "document":
            self.project.update(self._history.document)
        elif self.project and change.kind == "findings":
            self.project.findings = self._refiner.state.findings

    def close(self) -> None:
        with self._lock:
            if self.project:
                self._close(self.project, rescue=True)

    def _close(self, project: Project, *, rescue: bool) -> None:
        if not project.closed:
            project.close(rescue=rescue)
            self.opened(project.path, project.document)
            if project.problem:
                self._warn(project.problem)

    def _held(self, path: AnyPath) -> Project | None:
        project = self.project
        return project if project and not project.closed and project.path == _real(path) else None

    def _claim(self, path: AnyPath) -> Project:
        if not isinstance(self._audio, FileAudio):
            raise InputError(f"{path}: a project refers to an audio file: write the array to one, and open that")
        known = self._known.get(_real(path))
        return Project(
            path, self._history.document, self._audio, self._refiner.state.findings, known=known, warn=self._warn
        )


def _real(path: AnyPath) -> Path:
    with blaming(path):
        return Path(os.path.realpath(path))
