"""Copies of work that saving a project would otherwise destroy."""

from __future__ import annotations

from itertools import count
from pathlib import Path

from isep._data.beats import BeatHints
from isep._data.document import Document
from isep._io.files import write_file
from isep._io.projects.places import SUFFIX
from isep._io.projects.project_format import LISTS


def is_within(old: Document, new: Document) -> bool:
    """Whether `new` has all the work of `old`. Settings and playback are quickly chosen again, and do not count."""
    return (
        all(set(getattr(old.guidance, name)) <= set(getattr(new.guidance, name)) for name in LISTS)
        and old.guidance.score in (None, new.guidance.score)
        and old.faders.items() <= new.faders.items()
        and old.beat_hints in (BeatHints(), new.beat_hints)
        and set(old.markers) <= set(new.markers)
        and set(old.sound_edits) <= set(new.sound_edits)
    )


def keep_beside(project: Path, label: str, data: bytes) -> Path:
    """As song-label-1.isep, or with the next free number. No earlier copy is replaced, and none is made twice."""
    copies = (project.with_name(f"{project.stem}-{label}-{number}{SUFFIX}") for number in count(1))
    copy = next(path for path in copies if not path.exists() or (path.is_file() and path.read_bytes() == data))
    if not copy.exists():
        write_file(copy, data)
    return copy
