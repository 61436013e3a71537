"""Guidance as it is written on the command line, put into a session. A leading `STEM=` says whose it is."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from isep._cli import options
from isep._data.guidance import Score, TapKind, Veto
from isep._errors import InputError
from isep._io.cells import parse_pitch
from isep._session.edits import no_such_stem

if TYPE_CHECKING:
    from isep._session.session import Session

Texts = Sequence[str] | None

_KEYBOARD_PROGRAMS = range(8)  # General MIDI's pianos, harpsichord and clavinet


def load_taps(session: Session, texts: Texts, kind: TapKind | None) -> None:
    for text in texts or ():
        stem, _, path = text.partition("=")
        if path and not os.path.exists(text):
            session.load_taps(path, stem=stem, kind=kind)
        else:
            session.load_taps(text, kind=kind)


def set_ranges(session: Session, texts: Texts) -> None:
    for stem, text in _by_stem(session, texts, "--range"):
        session.set_range(stem, options.key_range(text))


def set_layers(session: Session, texts: Texts) -> None:
    for stem, layer in _by_stem(session, texts, "--layer"):
        session.set_layer(stem, layer)


def add_vetoes(session: Session, rests: Texts, notes: Texts) -> None:
    for stem, text in _by_stem(session, rests, "--not-playing"):
        session.add(Veto(*options.time_range(text, "--not-playing"), None, stem))
    for stem, text in _by_stem(session, notes, "--not-note"):
        key, _, times = text.partition("@")
        if not times:
            raise InputError(f"--not-note cannot be {text!r}: give a key and its times, as in F#4@12-12.5")
        session.add(Veto(*options.time_range(times, "--not-note"), parse_pitch(key), stem))


def set_samples(session: Session, texts: Texts) -> None:
    folders = options.assignments(texts, "--samples", "STEM=DIR")
    session.configure(samples={_known(session, stem): folder for stem, folder in folders.items()})


def with_hands(score: Score, hands: bool, parts: Texts) -> Score:
    """Splits the named parts into hands, or with `hands` alone the score's one keyboard part."""
    if not (hands or parts):
        return score
    from isep._methods.hands import split_hands

    for part in parts or [_keyboard_part(score)]:
        score = split_hands(score, part)
    return score


def _keyboard_part(score: Score) -> str:
    pitched = {note.stem for note in score.notes if not note.drum}
    parts = [part for part in score.parts if part.name in pitched]
    keyboards = [part for part in parts if part.program in _KEYBOARD_PROGRAMS]
    for choice in (parts, keyboards, [part for part in parts if "piano" in part.name.lower()]):
        if len(choice) == 1:
            return choice[0].name
    names = ", ".join(part.name for part in score.parts)
    raise InputError(f"--hands cannot tell which part to split: give --hands-of with one of {names}")


def _by_stem(session: Session, texts: Texts, flag: str) -> Iterator[tuple[str, str]]:
    for text in texts or ():
        stem, _, value = text.rpartition("=")
        meant = sorted({tap.stem for tap in session.guidance.taps}) or session.named_stems
        if not stem and len(meant) > 1:
            raise InputError(
                f"{flag} {text} could be for any of {', '.join(meant)}: say which, as in {meant[0]}={text}"
            )
        yield _known(session, stem or meant[0]), value


def _known(session: Session, stem: str) -> str:
    if stem not in session.named_stems:
        raise no_such_stem(stem, session.named_stems)
    return stem
