"""Opening a recording or a project to work on it: carrying on from earlier work, and autosaving from then on."""

from __future__ import annotations

import os
from pathlib import Path

from isep._errors import InputError
from isep._io.audio.reading import FileAudio, file_sha256
from isep._io.files import Warn, blaming
from isep._io.projects.places import changed_at, is_project, path_beside, project_path, spare_path
from isep._session.session import Report, Session


def project_of(source: Path) -> Path:
    """Where the work on a recording is kept, whether or not there is any yet."""
    return source if is_project(source) else project_path(source)


def open_for_editing(
    source: Path,
    *,
    project: Path | None = None,
    audio: Path | None = None,
    layers: str | None = None,
    progress: Report,
    warn: Warn,
) -> Session:
    """`project` keeps the work on a recording in another place. `audio` stands in for a project's recording."""
    if is_project(source):
        session = Session.open(source, audio=audio, layers=layers, progress=progress, warn=warn)
    elif os.path.isfile(source) and (earlier := _earlier_work(source, project, warn)):
        session = _resumed(earlier, source, layers, progress, warn)
    else:
        session = Session(source, progress=progress, warn=warn)
    try:
        if layers is not None:
            session.configure(layers=layers)
        session.autosave(project or project_of(source))
    except BaseException:
        session.close()
        raise
    return session


def _earlier_work(recording: Path, named: Path | None, warn: Warn) -> Path | None:
    """A recording may have a project beside it and one in the user's data folder. Neither is passed over in silence."""
    if named:
        return named if changed_at(named) else None
    usual, beside, spare = project_path(recording), path_beside(recording), spare_path(recording)
    other = beside if usual == spare else spare
    usual_at, other_at = changed_at(usual), changed_at(other)
    if other_at and not usual_at and usual == spare:
        warn(f"{other} cannot be written: carrying on from it in {usual}")
        return other
    if other_at and other_at > (usual_at or 0):
        warn(f"{other} holds later work on this recording than {usual.name}: open that to go on from it")
    return usual if usual_at else None


def _resumed(project: Path, recording: Path, layers: str | None, progress: Report, warn: Warn) -> Session:
    with blaming(recording):
        sha256 = file_sha256(recording)
    session = Session.open(project, layers=layers, progress=progress, warn=warn)
    if isinstance(session.audio, FileAudio) and session.audio.sha256 != sha256:
        session.close()
        raise InputError(f"{project}: this is the project of {session.path}: rename it, or name another project")
    return session
