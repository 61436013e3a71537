"""The files of a run of `isep live`: its project, which saves itself, and its exports."""

from __future__ import annotations

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from isep._data.document import Document
from isep._errors import Cancelled, InputError
from isep._io.audio.reading import FileAudio
from isep._io.audio.writing import AudioFormat
from isep._io.results.folder import check_folder
from isep._io.taps import taps_csv, taps_midi
from isep._session.results.export import Export
from isep._session.results.practice import speeds_from
from isep._session.session import Session
from isep.live import Host


@dataclass(frozen=True)
class Target:
    """Where and how stems are written. With no `folder`, one is made beside the project."""

    folder: Path | None
    format: str
    bits: int | None
    overwrite: bool


class Files:
    """Whatever would stop the export is refused here, before anyone has tapped."""

    def __init__(self, session: Session, target: Target) -> None:
        assert isinstance(session.audio, FileAudio)
        self.title = session.audio.path.name
        self._session, self._target, self._first_taps = session, target, session.guidance.taps
        self._folder, self._overwrite = target.folder, target.overwrite
        form = AudioFormat.of(target.format, target.bits)
        form.check(session.audio)
        if target.folder:
            n_bytes = 2 * form.n_bytes(session.audio.n_samples, session.audio.n_channels)
            check_folder(target.folder, inputs=session.inputs, overwrite=target.overwrite, n_bytes=n_bytes)
        self._exported: tuple[Document, Export] | None = None
        self._fraction: float | None = None
        self._thread: threading.Thread | None = None
        self._closed = threading.Event()

    @property
    def project(self) -> Path:
        return self._session.project.path

    @property
    def problem(self) -> str | None:
        return self._session.project.problem

    @property
    def has_unexported_taps(self) -> bool:
        taps = self._session.guidance.taps
        return bool(taps) and taps != (self._exported[0].guidance.taps if self._exported else self._first_taps)

    @property
    def state(self) -> str:
        fraction = self._fraction
        return f"autosaving to {self.project.name}" if fraction is None else f"exporting {fraction:.0%}"

    def save(self, say: Callable[[str], None]) -> None:
        try:
            self._session.project.save()
            say(f"Saved {self.project}.")
        except (InputError, OSError) as error:
            say(f"Not saved: {error}")

    def export(self, progress: Callable[[float], None], cancelled: Callable[[], bool] | None = None) -> Export:
        """The stems, the taps, and a mix if a fader has been moved. A later export replaces this run's earlier one."""
        document = self._session.document
        if self._exported and self._exported[0] is document:
            return self._exported[1]
        self._folder = self._folder or self._new_folder("stems")
        taps = sorted(document.guidance.taps, key=lambda tap: (tap.stem, tap.take, tap.time_s))
        extras: dict[str, Callable[[Path], object]] = {
            "taps.csv": lambda path: path.write_bytes(taps_csv(taps)),
            "taps.mid": lambda path: path.write_bytes(taps_midi(taps)),
        }
        export = self._session.export(
            self._folder,
            format=self._target.format,
            bits=self._target.bits,
            mixer=bool(document.pans()) or any(gain != 1 for gain in document.gains(document.faders).values()),
            overwrite=self._overwrite,
            extras=extras if taps else None,
            progress=progress,
            cancelled=cancelled,
        )
        self._exported, self._overwrite = (document, export), True
        return export

    def export_in_background(self, say: Callable[[str], None]) -> None:
        def stems() -> Export:
            self._exported = None  # the user may have taken the files away
            return self.export(self._report, self._closed.is_set)

        self._in_background("the stems", stems, say)

    def export_practice(self, host: Host) -> None:
        """For the stem in hand, with the loop, key, click and count-in that are being heard."""
        heard = host.as_heard()
        shape = {name: heard[name] for name in ("span", "transpose", "click", "count_in")}
        chosen: dict[str, Any] = {"stems": [host.stem], "speeds": speeds_from(heard["speed"]), **shape}
        watched: dict[str, Any] = {"progress": self._report, "cancelled": self._closed.is_set}
        write = partial(self._session.export_practice, self._new_folder("practice"), **chosen, **watched)
        self._in_background("a practice set", write, host.say)

    def _in_background(self, what: str, write: Callable[[], Export], say: Callable[[str], None]) -> None:
        def work() -> None:
            try:
                say(f"Wrote {what} to {write().folder}.")
            except (InputError, OSError) as error:
                say(f"Not exported: {error}")
            except Cancelled:
                pass
            finally:
                self._fraction = None

        if self._fraction is None:
            self._fraction = 0.0
            self._thread = threading.Thread(target=work, name="isep export", daemon=True)
            self._thread.start()

    def await_export(self, progress: Callable[[float], None]) -> None:
        while self._thread and self._thread.is_alive():
            progress(self._fraction or 0.0)
            self._thread.join(0.1)

    def cancel_export(self) -> None:
        self._closed.set()
        if self._thread:
            self._thread.join()

    def _report(self, fraction: float) -> None:
        self._fraction = fraction

    def _new_folder(self, kind: str) -> Path:
        names = (f"{self.project.stem}-{kind}{f'-{number}' * (number > 1)}" for number in count(1))
        return next(folder for name in names if not (folder := self.project.with_name(name)).exists())
