"""Adding a score, taps, paint or sound edits from a file."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Literal

from isep._data.progress import Progress
from isep._data.settings import DEFAULT_METHOD
from isep._io.scores.reading import SCORE_SUFFIXES
from isep._studio.files import dialogs
from isep._studio.state.presenter import Presenter
from isep._studio.workspace import Workspace

Kind = Literal["score", "taps", "paint", "edits"]

_TABLES = (".csv", ".tsv", ".txt")
_SUFFIXES = {"score": SCORE_SUFFIXES, "taps": (".mid", ".midi", ".svl", *_TABLES), "paint": _TABLES, "edits": _TABLES}


def is_score(path: Path) -> bool:
    return path.suffix.lower() in SCORE_SUFFIXES


def ask(workspace: Workspace, kind: Kind) -> None:
    filters = dialogs.file_filter(kind.title(), _SUFFIXES[kind])
    dialogs.ask_to_open(
        workspace, f"Add {kind}", workspace.presenter.work.project.parent, filters, partial(add, workspace, kind)
    )


def add(workspace: Workspace, kind: Kind, path: Path) -> None:
    presenter = workspace.presenter

    def show(_: None) -> None:
        presenter.tick()
        workspace.navigation.fit_pitch()
        presenter.said.emit(f"Added {path.name}")

    presenter.start(
        f"Reading {path.name}", partial(_load, presenter, kind, path, presenter.stem), show, cancellable=False
    )


def _load(presenter: Presenter, kind: Kind, path: Path, stem: str, progress: Progress) -> None:
    """A method that has no use for the file gives way to the default one, in the same step of undo."""
    session = presenter.session
    if kind == "edits":
        return session.load_edits(path, progress=progress)
    with session.step():
        if kind == "score":
            session.load_score(path)
        elif kind == "taps":
            session.load_taps(path, stem=stem)
        else:
            session.load_paint(path)
        if not presenter.can("a score" if kind == "score" else kind):
            session.configure(DEFAULT_METHOD)
