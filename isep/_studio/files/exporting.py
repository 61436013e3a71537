"""Exports. Each is a fresh render on a job, so the result does not depend on how far the preview has come."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QLineEdit, QPushButton

from isep._data.progress import Progress
from isep._errors import InputError
from isep._io.audio.writing import AudioFormat
from isep._io.files import write_file
from isep._io.results.folder import check_folder
from isep._io.taps import taps_csv, taps_midi
from isep._session.results.export import Export
from isep._studio.files import dialogs
from isep._studio.look import widgets, wording
from isep._studio.state.presenter import Presenter
from isep._studio.workspace import Workspace

_FORMATS = {
    "WAV, 32-bit float": ("wav", None),
    "WAV, 24-bit": ("wav", 24),
    "WAV, 16-bit": ("wav", 16),
    "FLAC, 24-bit": ("flac", 24),
    "FLAC, 16-bit": ("flac", 16),
    "Ogg Vorbis": ("ogg", None),
    "MP3": ("mp3", None),
}
_ALSO = {"reaper": "A REAPER project", "notation": "Notation, as MusicXML", "bends": "Pitch bends in the MIDI file"}
_SOUND_KINDS = {".wav": "WAV", ".flac": "FLAC", ".ogg": "Ogg Vorbis", ".mp3": "MP3"}


class FolderForm(dialogs.Form):
    """For an export of some `kind` that fills a folder."""

    def __init__(self, workspace: Workspace, title: str, kind: str) -> None:
        super().__init__(workspace, title, "Export")
        self.presenter, self._kind = workspace.presenter, kind
        suggested = self.presenter.folders.get(kind) or beside(self.presenter, f" {kind}")
        self.folder = widgets.styled(QLineEdit(str(suggested)), accessibleName="Folder")
        browse = QPushButton("Choose…", autoDefault=False)
        browse.clicked.connect(self._browse)
        self.overwrite = QCheckBox("Replace an earlier export in this folder")
        row = QHBoxLayout()
        row.addWidget(self.folder, 1)
        row.addWidget(browse)
        self.form.addRow("Folder", row)
        self.form.addRow("", self.overwrite)

    def checked_folder(self) -> Path:
        presenter = self.presenter
        if not self.folder.text().strip():
            raise InputError("name a folder for the export")
        folder = presenter.work.project.parent / Path(self.folder.text().strip()).expanduser()
        check_folder(folder, inputs=presenter.session.inputs, overwrite=self.overwrite.isChecked())
        presenter.folders[self._kind] = folder
        return folder

    def _browse(self) -> None:
        start = Path(self.folder.text()).parent
        dialogs.ask_for_folder(self, "Folder for the export", start, lambda folder: self.folder.setText(str(folder)))


class StemsDialog(FolderForm):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Export stems", "stems")
        self.format = QComboBox()
        self.format.addItems(list(_FORMATS))
        self.form.insertRow(1, "Format", self.format)
        self.also = {name: QCheckBox(text) for name, text in _ALSO.items()}
        for row, box in enumerate(self.also.values(), 2):
            self.form.insertRow(row, "With" * (row == 2), box)

    def submit(self) -> None:
        presenter, overwrite = self.presenter, self.overwrite.isChecked()
        name, bits = _FORMATS[self.format.currentText()]
        AudioFormat.of(name, bits).check(presenter.session.audio)
        folder, also = self.checked_folder(), dict[str, Any]({name: box.isChecked() for name, box in self.also.items()})

        def export(progress: Progress) -> Export:
            return presenter.session.export(
                folder, format=name, bits=bits, overwrite=overwrite, progress=progress, **also
            )

        def report(done: Export) -> None:
            presenter.said.emit(f"Exported {wording.count(len(done.stems), 'stem')} to {done.folder}")

        presenter.start("Exporting stems", export, report)


def stems(workspace: Workspace) -> None:
    StemsDialog(workspace).open()


def mix(workspace: Workspace) -> None:
    presenter = workspace.presenter
    heard = presenter.host.as_heard()
    to_file(
        workspace,
        "the mix",
        _SOUND_KINDS,
        lambda path, progress: presenter.session.export_mix(path, progress=progress, **heard),
    )


def notes(workspace: Workspace, bends: bool = False) -> None:
    export = partial(workspace.presenter.session.export_notes, bends=bends)
    to_file(workspace, "the notes", {".mid": "MIDI"}, lambda path, progress: export(path, progress=progress))


def taps(workspace: Workspace) -> None:
    session = workspace.presenter.session

    def write(path: Path, _: Progress) -> None:
        encode = taps_midi if path.suffix.lower() in (".mid", ".midi") else taps_csv
        write_file(path, encode(session.guidance.taps), inputs=session.inputs, overwrite=True)

    to_file(workspace, "the taps", {".mid": "MIDI", ".csv": "Table"}, write)


def to_file(workspace: Workspace, what: str, kinds: dict[str, str], write: Callable[[Path, Progress], None]) -> None:
    presenter = workspace.presenter

    def start(path: Path) -> None:
        done = f"Exported {what} to {path}"
        presenter.start(
            f"Exporting {what}", lambda progress: write(path, progress), lambda _: presenter.said.emit(done)
        )

    suggested = beside(presenter, f" {what.split()[-1]}{next(iter(kinds))}")
    dialogs.ask_to_save(workspace, f"Export {what}", suggested, kinds, start)


def beside(presenter: Presenter, ending: str) -> Path:
    return presenter.work.project.with_name(presenter.work.project.stem + ending)
