"""Saving notation, for a score editor or for print."""

from __future__ import annotations

from pathlib import Path

from isep._data.progress import Progress
from isep._io.files import check_target, write_file
from isep._studio.files.exporting import to_file
from isep._studio.workspace import Workspace

_KINDS = {".pdf": "PDF", ".musicxml": "MusicXML"}


def ask(workspace: Workspace, whole: bool) -> None:
    """For the `whole` score, or for the chosen stem's part."""
    session, stem, keys = workspace.presenter.session, workspace.presenter.stem, workspace.sheet.written_for
    stems = None if whole or stem not in session.stems else [stem]

    def write(path: Path, progress: Progress) -> None:
        if path.suffix.lower() != ".pdf":
            return session.export_notation(path, stems=stems, written_for=keys, progress=progress)
        from isep._studio.sheet.engraving import pdf

        check_target(path, inputs=session.inputs, overwrite=True)
        pages = pdf(session.notation(stems, keys, progress.part(0, 0.8), final=True), progress.part(0.8, 1))
        write_file(path, pages, inputs=session.inputs, overwrite=True)

    to_file(workspace, "the score" if whole else "the part", _KINDS, write)
