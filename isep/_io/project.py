"""Saving a project, and opening one with its recording and any edits that a crash left in its journal."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from isep._data.document import Document
from isep._data.progress import QUIET, Progress
from isep._errors import InputError
from isep._io import journal, project_format
from isep._io.audio import FileAudio, file_sha256, open_audio
from isep._io.files import AnyPath, Warn, about, blaming, ignore, read_bytes, write_file
from isep._io.limits import MAX_PROJECT_BYTES
from isep._io.project_format import Json, Recording

SUFFIX = ".isep"


@dataclass(frozen=True)
class Project:
    """`recovered` says that the document holds edits that the file lacks."""

    path: Path
    document: Document
    audio: FileAudio
    recovered: bool


def is_project(path: AnyPath) -> bool:
    return Path(path).suffix.lower() == SUFFIX or _says_project(Path(path))


def project_path(audio_path: AnyPath) -> Path:
    """The project that belongs to a recording unless the user names another. It may exist already."""
    audio = Path(os.path.abspath(audio_path))
    for path in (audio.with_suffix(SUFFIX), audio.with_name(audio.name + SUFFIX)):
        if os.access(audio.parent, os.W_OK) and not _serves_another(path, audio):
            return path
    from platformdirs import user_data_path

    place = hashlib.sha256(os.fsencode(audio)).hexdigest()[:8]
    return user_data_path("isep", appauthor=False) / "projects" / f"{audio.stem}-{place}{SUFFIX}"


def describe(audio: FileAudio, folder: Path) -> Recording:
    path = project_format.relative_path(audio.path, folder)
    return Recording(path, audio.sha256, audio.n_bytes, audio.rate, audio.n_channels, audio.n_samples)


def save_project(path: AnyPath, document: Document, audio: FileAudio) -> None:
    folder = home_of(path)
    write_project(Path(path), project_format.encode(document, describe(audio, folder), folder))


def write_project(path: Path, project: Json) -> str:
    """Returns the file's SHA-256. It replaces only a project, and never writes one that would not open."""
    if os.path.isfile(path) and not is_project(path):
        raise InputError(f"{path}: this file is not a project, so it is not replaced: choose another name")
    with blaming(path):
        try:
            data = project_format.to_bytes(project_format.layout(project) + "\n")
        except ValueError:
            raise InputError("the project holds a number that is not finite: undo the last edit") from None
        if len(data) > MAX_PROJECT_BYTES:
            raise InputError(f"a project may have at most {MAX_PROJECT_BYTES >> 20} MB: remove some guidance")
        project_format.decode(project_format.loads(data), home_of(path))
    write_file(path, data, overwrite=True)
    return hashlib.sha256(data).hexdigest()


def home_of(path: AnyPath) -> Path:
    """The folder to which a project's paths are relative."""
    return Path(os.path.realpath(path)).parent


def open_project(
    path: AnyPath, *, audio: AnyPath | None = None, progress: Progress = QUIET, warn: Warn = ignore
) -> Project:
    """`audio` is a recording to use in place of the one that the project names."""
    path = Path(path)
    project, recovered = _latest(path, warn)
    with blaming(path):
        if recovered:
            project = project_format.without_faults(project, about(path, warn))
        document, recording = project_format.decode(project, home_of(path))
        source = Path(audio) if audio is not None else _find(recording, path, warn)
    sound = open_audio(source, progress=progress, warn=warn)
    if audio is not None and sound.sha256 != recording.sha256:
        warn(f"{audio}: this is not the file that {path.name} was made with, so its guidance may not fit")
    if recovered:
        warn(f"{path}: recovered edits that had not been saved")
    return Project(path, document, sound, recovered)


def stored_sha256(path: Path) -> str | None:
    return file_sha256(path) if path.is_file() else None


def _latest(path: Path, warn: Warn) -> tuple[Json, bool]:
    with blaming(path):
        edits = journal.replay(journal.journal_path(Path(os.path.realpath(path))))
    try:
        data = read_bytes(path, MAX_PROJECT_BYTES, "a project")
        with blaming(path):
            saved = project_format.loads(data)
    except InputError:
        if edits is None:
            raise
        return edits.project, bool(edits.n_edits) or path.exists()
    if edits is None or not edits.n_edits or edits.project == saved:
        return saved, False
    if edits.base == hashlib.sha256(data).hexdigest():
        return edits.project, True
    warn(f"{path}: it has changed since the unsaved edits in its journal: live or studio will save those as a copy")
    return saved, False


def _find(recording: Recording, project: Path, warn: Warn) -> Path:
    """The recording where it was or, if it has been renamed or moved beside the project, by its checksum."""
    expected = project_format.absolute_path(recording.path, home_of(project))
    if _is_recording(expected, recording):
        return expected
    for folder in dict.fromkeys([home_of(project), expected.parent]):
        with suppress(OSError):
            for other in sorted(folder.iterdir()):
                if _is_recording(other, recording):
                    warn(f"{project}: its audio {recording.path} has moved: using {other}, which is the same")
                    return other
    if os.path.isfile(expected):
        raise InputError(
            f"its audio {expected} has changed since the project was saved: restore it, or accept it with --audio FILE"
        )
    raise InputError(f"its audio {expected} has moved or is missing: put it beside the project, or use --audio FILE")


def _is_recording(path: Path, recording: Recording) -> bool:
    return os.path.isfile(path) and path.stat().st_size == recording.n_bytes and file_sha256(path) == recording.sha256


def _says_project(path: Path) -> bool:
    with suppress(OSError, ValueError):
        if path.is_file():
            with open(path, "rb") as file:
                return f'"{project_format.FORMAT}"'.encode() in file.read(200).replace(b"\0", b"")
    return False


def _serves_another(path: Path, audio: Path) -> bool:
    """song.wav and song.mp3 cannot share song.isep."""
    with suppress(InputError, OSError):
        recording = project_format.decode(_latest(path, ignore)[0], home_of(path))[1]
        theirs = project_format.absolute_path(recording.path, home_of(path))
        return theirs.exists() and not theirs.samefile(audio)
    return False
