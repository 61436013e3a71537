"""Guidance as it is written on the command line, put into a session. A leading `STEM=` says whose it is."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from isep._cli import options
from isep._data.guidance import Score, TapKind, Veto
from isep._errors import InputError
from isep._io.tables.cells import parse_pitch
from isep._session.editing import score_edits
from isep._session.stem_texts import by_stem

if TYPE_CHECKING:
    from isep._session.session import Session

Texts = Sequence[str] | None


def load_taps(session: Session, texts: Texts, kind: TapKind | None) -> None:
    for text in texts or ():
        stem, _, path = text.partition("=")
        if path and not os.path.exists(text):
            session.load_taps(path, stem=stem, kind=kind)
        else:
            session.load_taps(text, kind=kind)


def set_ranges(session: Session, texts: Texts) -> None:
    for stem, text in by_stem(session, texts, "--range"):
        session.set_range(stem, options.key_range(text))


def add_vetoes(session: Session, rests: Texts, notes: Texts) -> None:
    for stem, text in by_stem(session, rests, "--not-playing"):
        session.add(Veto(*options.time_range(text, "--not-playing"), None, stem))
    for stem, text in by_stem(session, notes, "--not-note"):
        key, _, times = text.partition("@")
        if not times:
            raise InputError(f"--not-note cannot be {text!r}: give a key and its times, as in F#4@12-12.5")
        session.add(Veto(*options.time_range(times, "--not-note"), parse_pitch(key), stem))


def set_samples(session: Session, texts: Texts) -> None:
    for stem, folder in options.assignments(texts, "--samples", "STEM=DIR").items():
        session.set_samples(stem, folder)


def with_hands(score: Score, hands: bool, parts: Texts) -> Score:
    """Splits the named parts into hands, or with `hands` alone the score's one keyboard part."""
    for part in parts or ():
        score = score_edits.with_hands(score, part)
    return score_edits.with_hands(score, None) if hands and not parts else score
