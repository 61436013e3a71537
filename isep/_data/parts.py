"""Choosing and combining the parts of a score. New names are taken as given: the caller checks that they are safe."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from isep._data.guidance import Part, Score
from isep._errors import InputError


def find_part(score: Score, name: str) -> Part:
    """By its name or its track's, in any case, or by its place in the score, counted from 1."""
    wanted = name.strip().casefold()
    for matches in (
        [part for part in score.parts if part.name == name],
        [part for part in score.parts if part.name.casefold() == wanted],
        [part for part in score.parts if part.track and part.track.casefold() == wanted],
        [part for number, part in enumerate(score.parts, 1) if str(number) == wanted],
    ):
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"the score has no part {name!r}: choose from {', '.join(part.name for part in score.parts)}")


def pick_parts(score: Score, names: Iterable[str]) -> Score:
    kept = {find_part(score, name).name for name in names}
    return replace(
        score,
        parts=tuple(part for part in score.parts if part.name in kept),
        notes=tuple(note for note in score.notes if note.stem in kept),
    )


def merge_parts(score: Score, names: Iterable[str], into: str) -> Score:
    """The merged part takes the place, channel and program of the first of them in the score."""
    merged = {find_part(score, name).name for name in names}
    if not merged:
        raise InputError(f"no parts are named to make {into!r}: name at least one")
    if any(part.name.casefold() == into.casefold() for part in score.parts if part.name not in merged):
        raise InputError(f"the score has a part {into!r} already: merge with it, or choose another name")
    first = next(part for part in score.parts if part.name in merged)
    others = merged - {first.name}
    return replace(
        score,
        parts=tuple(
            replace(p, name=into, track=None) if p is first else p for p in score.parts if p.name not in others
        ),
        notes=tuple(replace(note, stem=into) if note.stem in merged else note for note in score.notes),
    )


def rename_part(score: Score, old: str, new: str) -> Score:
    return merge_parts(score, [old], new)
