"""Keeping an open project safe: every edit reaches its journal at once, and the project itself when it is saved."""

from __future__ import annotations

import itertools
import os
import threading
from contextlib import suppress
from pathlib import Path

from isep._data.document import Document
from isep._data.guidance import Guidance
from isep._errors import InputError
from isep._io import journal, project_format
from isep._io.audio import FileAudio
from isep._io.files import AnyPath, blaming, explain, read_bytes
from isep._io.limits import MAX_PROJECT_BYTES
from isep._io.locks import Lock
from isep._io.project import describe, is_project, stored_sha256, write_project
from isep._io.project_format import Json

_PAUSE_S = 0.05  # between records, so that a dragged fader makes few
_RETRY_S = 0.5
_COMPACT_BYTES = 8 << 20  # of changes, after which the journal starts afresh


class Autosave:
    """Holds the project at `path` against other programs until it is closed. `document` is what was opened."""

    def __init__(self, path: AnyPath, document: Document, audio: FileAudio) -> None:
        self.path = Path(os.path.realpath(path))
        self.problem: str | None = None
        self._folder, self._journal_path = self.path.parent, journal.journal_path(self.path)
        self._recording = describe(audio, self._folder)
        self._latest = self._journalled = document
        self._saved: Document | None = None
        self._journal: journal.Journal | None = None
        self._compact_at = 0
        self._writing = threading.RLock()
        self._edited, self._closing = threading.Event(), threading.Event()
        self._lock = self._claim()
        try:
            with blaming(self.path):
                self._base = stored_sha256(self.path)
                self._never_written = self._base is None
                self._take_over()
        except BaseException:
            self._lock.release()
            raise
        self._flush()
        self._thread = threading.Thread(target=self._run, name="autosave", daemon=True)
        self._thread.start()

    @property
    def unsaved(self) -> bool:
        return self._latest is not self._saved

    def update(self, document: Document) -> None:
        """Never blocks and never raises."""
        self._latest = document
        self._edited.set()

    def save(self) -> None:
        """Write the project itself now."""
        with self._writing:
            document = self._latest
            self._journal_or_note(document)
            self._base, self._saved = write_project(self.path, self._encoded(document)), document
            self.problem = None
            try:
                if self._journal and self._journalled is document:
                    self._journal.append({"saved": self._base})
                    return
            except OSError:
                pass
            self._drop_journal()  # it no longer continues the project; the next edit begins another

    def close(self, save: bool = True) -> None:
        """Never raises. If the project cannot be saved, its journal stays and `problem` says so."""
        if self._closing.is_set():
            return
        self._closing.set()
        self._edited.set()
        self._thread.join()
        try:
            if save and self.unsaved:
                self.save()
            self._drop_journal()
        except (InputError, OSError) as error:
            kept = self._journal is not None and self._journalled is self._latest
            self.problem = self._told(error) + (
                "; the edits are in its journal, and return on opening it" if kept else ""
            )
        finally:
            if self._journal:
                self._journal.close()
            self._lock.release()

    def _claim(self) -> Lock:
        with blaming(self.path):
            if self.path.exists() and not is_project(self.path):
                raise InputError("this is not a project, so it is not replaced: choose another name")
            self._folder.mkdir(parents=True, exist_ok=True)
            if lock := Lock.take(self.path.with_name(f".{self.path.name}.lock")):
                return lock
            raise InputError("another isep has this project open: close it there, or choose another name")

    def _take_over(self) -> None:
        """Go on with a crashed run's journal if it is what was opened. If not, its edits become a project."""
        opened = (self._latest, self._recording)
        if self._base is None:
            self._saved = self._latest if self._latest.guidance == Guidance() else None
        else:
            with suppress(InputError):
                stored = project_format.loads(read_bytes(self.path, MAX_PROJECT_BYTES, "a project"))
                self._saved = self._latest if project_format.decode(stored, self._folder) == opened else None
        if (found := journal.replay(self._journal_path)) is None:
            return
        with suppress(InputError):
            document, recording = project_format.decode(found.project, self._folder)
            if (document, recording) == opened and found.base == self._base:  # needs no room, should the disk be full
                self._journal = journal.Journal(self._journal_path, found.n_bytes)
                self._compact_at = found.n_bytes + _COMPACT_BYTES
            if document == self._latest:
                return
        if found.n_edits:
            copies = (self.path.with_stem(f"{self.path.stem}-recovered-{number}") for number in itertools.count(1))
            copy = next(path for path in copies if not path.exists())
            copy.write_bytes(project_format.to_bytes(project_format.layout(found.project)))

    def _run(self) -> None:
        while not self._closing.is_set():
            self._edited.wait(_RETRY_S if self.problem else None)
            self._edited.clear()
            self._flush()
            self._closing.wait(_PAUSE_S)

    def _flush(self) -> None:
        with self._writing:
            if self._journal_or_note(self._latest) and self._never_written and self.unsaved:
                self._never_written = False
                with suppress(InputError, OSError):  # so that there is a project to see and open after a crash
                    self.save()

    def _journal_or_note(self, document: Document) -> bool:
        try:
            self._journal_up_to(document)
        except (InputError, OSError, ValueError) as error:
            self.problem = self._told(error)
            return False
        self.problem = None
        return True

    def _journal_up_to(self, document: Document) -> None:
        if self._journal and (change := journal.difference(self._journalled, document, self._folder)):
            self._journal.append(change)
        if self._journal is None:
            self._begin(document)
        self._journalled = document
        if self._journal and self._journal.n_bytes > self._compact_at:
            self._compact(self._journal, document)

    def _begin(self, document: Document) -> None:
        unsaved = document is not self._saved
        self._journal = journal.Journal.begin(self._journal_path, self._encoded(document), self._base, unsaved=unsaved)
        self._compact_at = self._journal.n_bytes + _COMPACT_BYTES

    def _compact(self, old: journal.Journal, document: Document) -> None:
        old.close()  # Windows cannot replace an open file
        self._journal = None
        try:
            self._begin(document)
        except OSError:
            self._journal = journal.Journal(self._journal_path, old.n_bytes)
            self._compact_at += _COMPACT_BYTES

    def _drop_journal(self) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None
        self._journal_path.unlink(missing_ok=True)

    def _encoded(self, document: Document) -> Json:
        return project_format.encode(document, self._recording, self._folder)

    def _told(self, error: Exception) -> str:
        return explain(self.path, error) if isinstance(error, OSError) else str(error)
