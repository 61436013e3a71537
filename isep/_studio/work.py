"""An open recording with everything that runs for it. Opening and closing take time, so both are done on jobs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from isep._data.progress import Progress
from isep._errors import InputError
from isep._io.audio import FileAudio, file_sha256
from isep._io.autosave import Autosave
from isep._io.journal import journal_path
from isep._io.project import is_project, project_path
from isep._session.listeners import Change
from isep._session.session import Session
from isep.live import Host


@dataclass
class Devices:
    """Parts of names, or None to choose automatically. `offline` opens none, and leaves the playing to the caller."""

    output: str | None = None
    midi: str | None = None
    midi_api: str | None = None
    offline: bool = False


def project_of(path: Path) -> Path:
    """Where the work on a recording is kept, whether or not there is any yet."""
    return (path if is_project(path) else project_path(path)).resolve()


class Work:
    """A recording that has a project beside it opens with that. `recording` stands in for one that has moved."""

    host: Host

    def __init__(self, path: Path, recording: Path | None, progress: Progress) -> None:
        self.remarks: SimpleQueue[str] = SimpleQueue()
        self.project = project_of(path)
        kept = self.project.exists() or journal_path(self.project).exists()
        self.resumed = kept and path.is_file() and not is_project(path)
        if is_project(path) or self.resumed:
            self.session = Session.open(self.project, audio=recording, progress=progress, warn=self.remarks.put)
        else:
            self.session = Session(path, progress=progress, warn=self.remarks.put)
        try:
            if self.resumed and file_sha256(path) != self._audio.sha256:
                raise InputError(f"{self.project} is the project of {self._audio.path}: rename it to start afresh")
            self.saver = self._saver_at(self.project)
        except BaseException:
            self.session.close()
            raise
        self._unsubscribe: Callable[[], None] = self.session.subscribe(self._keep)

    def start(self, devices: Devices) -> Work:
        """Apart from opening, so that the last recording can let go of the devices in between."""
        self.host = Host(
            self.session, device=devices.output, midi=devices.midi, midi_api=devices.midi_api, offline=devices.offline
        )
        self.host.recording = False
        return self

    def save(self, path: Path) -> None:
        """Under a new name, autosave moves there too."""
        if path.resolve() == self.project:
            self.saver.save()
            return
        saver = self._saver_at(path)  # first, since another isep may have that project open
        try:
            saver.save()
        except BaseException:
            saver.close(save=False)
            raise
        former, self.saver, self.project = self.saver, saver, path.resolve()
        self._keep(Change("document"))
        former.close()

    def close(self) -> str | None:
        """Says why the project could not be saved, if it could not."""
        if hasattr(self, "host"):
            self.host.close()
        self._unsubscribe()
        self.saver.close()
        self.session.close()
        return self.saver.problem

    @property
    def _audio(self) -> FileAudio:
        assert isinstance(self.session.audio, FileAudio)
        return self.session.audio

    def _saver_at(self, path: Path) -> Autosave:
        return Autosave(path, self.session.document, self._audio)

    def _keep(self, change: Change) -> None:
        if change.kind == "document":
            self.saver.update(self.session.document)
