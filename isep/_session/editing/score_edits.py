"""Picking, merging and splitting the parts of a document's score."""

from __future__ import annotations

import re
from collections.abc import Iterable

from isep._data.document import Document
from isep._data.guidance import Score
from isep._data.parts import find_part, merge_parts
from isep._errors import InputError
from isep._io.names import check_name
from isep._session.editing.edits import named_stems, set_score, with_stems_renamed

_HAND = re.compile(r"(?<![a-z])(left|right|[lr]\.? ?h|upper|lower)(?![a-z])", re.IGNORECASE)
_KEYBOARD_PROGRAMS = range(8)  # General MIDI's pianos, harpsichord and clavinet


def score_of(document: Document) -> Score:
    if document.guidance.score is None:
        raise InputError("there is no score: load one first")
    return document.guidance.score


def keep_parts(document: Document, names: Iterable[str]) -> Document:
    score = score_of(document)
    kept = {find_part(score, name).name for name in names}
    if not kept:
        raise InputError("no parts are named to keep: name at least one")
    dropped = {part.name for part in score.parts} - kept
    return with_stems_renamed(document, lambda stem: None if stem in dropped else stem)


def merge(document: Document, names: Iterable[str], into: str) -> Document:
    """Whatever was said about the parts now holds for the merged one. Of faders and ranges, the first part's stay."""
    score = score_of(document)
    merged = [find_part(score, name).name for name in names]
    into = check_name(into, [stem for stem in named_stems(document.guidance) if stem not in merged])
    renamed = with_stems_renamed(document, lambda stem: into if stem in merged else stem)
    return set_score(renamed, merge_parts(score, merged, into))


def with_hands(score: Score, part: str | None) -> Score:
    """With no `part`, the score's one keyboard part is split."""
    from isep._methods.hands import split_hands

    return split_hands(score, find_part(score, part).name if part else _keyboard_part(score))


def _keyboard_part(score: Score) -> str:
    pitched = {note.stem for note in score.notes if not note.drum}
    parts = [part for part in score.parts if part.name in pitched]
    keyboards = [part for part in parts if part.program in _KEYBOARD_PROGRAMS]
    for choice in (parts, keyboards, [part for part in parts if "piano" in part.name.lower()]):
        if len(choice) == 1:
            return choice[0].name
    halves = [part.name for part in parts if _HAND.search(part.name)]
    if len(halves) > 1:
        remedy = "leave out --hands, or name another part with --hands-of PART"
        raise InputError(f"the score is split into hands already ({', '.join(halves)}): {remedy}")
    names = ", ".join(part.name for part in score.parts)
    raise InputError(f"the part to split into hands could be any of {names}: name it, as with --hands-of PART")
