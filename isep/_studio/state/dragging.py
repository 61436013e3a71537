"""Stems as files, to be dragged into other programs."""

from __future__ import annotations

from itertools import count
from pathlib import Path

from isep._errors import InputError
from isep._studio.state.presenter import Presenter


def file_of(presenter: Presenter, stem: str) -> Path:
    """It is kept beside the project and never replaced, since the program that takes it may go on reading it."""
    session, project = presenter.session, presenter.work.project
    if session.lacking or not session.refined:
        raise InputError(session.lacking or "the stems are still being refined: drag it when they are up to date")
    document, edited = session.document, presenter.host.edits_heard
    version = stem, document.guidance, document.settings, document.sound_edits * edited
    for known, path in presenter.dragged:
        if known == version and path.exists():
            return path
    folder = project.with_name(f"{project.stem} dragged")
    names = (f"{stem}{f' {number}' * (number > 1)}.wav" for number in count(1))
    path = next(folder / name for name in names if not (folder / name).exists())
    session.write_preview(stem, path, edited=edited)
    presenter.dragged.append((version, path))
    return path
