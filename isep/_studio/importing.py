"""Adding a score, taps or paint from a file."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Literal

from isep._data.progress import Progress
from isep._data.settings import DEFAULT_METHOD
from isep._io.scores import SCORE_SUFFIXES
from isep._studio import dialogs
from isep._studio.desk import Desk
from isep._studio.workspace import Workspace

Kind = Literal["score", "taps", "paint"]

_TABLES = (".csv", ".tsv", ".txt")
_SUFFIXES = {"score": SCORE_SUFFIXES, "taps": (".mid", ".midi", ".svl", *_TABLES), "paint": _TABLES}


def is_score(path: Path) -> bool:
    return path.suffix.lower() in SCORE_SUFFIXES


def ask(workspace: Workspace, kind: Kind) -> None:
    filters = dialogs.file_filter(kind.title(), _SUFFIXES[kind])
    dialogs.ask_to_open(
        workspace, f"Add {kind}", workspace.desk.work.project.parent, filters, partial(add, workspace, kind)
    )


def add(workspace: Workspace, kind: Kind, path: Path) -> None:
    desk = workspace.desk

    def show(_: None) -> None:
        desk.tick()
        workspace.navigation.fit_pitch()
        desk.said.emit(f"Added {path.name}")

    desk.start(f"Reading {path.name}", partial(_load, desk, kind, path, desk.stem), show, cancellable=False)


def _load(desk: Desk, kind: Kind, path: Path, stem: str, _: Progress) -> None:
    """A method that has no use for the file gives way to the default one, in the same step of undo."""
    session = desk.session
    with session.step():
        if kind == "score":
            session.load_score(path)
        elif kind == "taps":
            session.load_taps(path, stem=stem)
        else:
            session.load_paint(path)
        if not desk.can("a score" if kind == "score" else kind):
            session.configure(DEFAULT_METHOD)
