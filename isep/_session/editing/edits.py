"""Edits as functions from one document to the next. They keep what they do not touch, so that diffs are cheap."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any

from isep._data.document import Document
from isep._data.guidance import Grouping, Guidance, Note, Paint, Score, Stem, Tap, Veto, new_id
from isep._errors import InputError
from isep._io.checks import check_item
from isep._io.limits import MAX_NOTES, MAX_STEMS
from isep._io.names import check_name

Item = Tap | Note | Veto | Paint | Grouping

_FIELDS: dict[type, str] = {Tap: "taps", Note: "notes", Veto: "vetoes", Paint: "paint", Grouping: "groups"}
_FIELDS_WITH_STEMS = ("taps", "notes", "vetoes", "groups")


def named_stems(guidance: Guidance) -> tuple[str, ...]:
    parts = [part.name for part in guidance.score.parts] if guidance.score else []
    return tuple(dict.fromkeys([*(stem.name for stem in guidance.stems), *parts, *_mentioned(guidance)]))


def add(document: Document, items: Sequence[Item]) -> Document:
    guidance = document.guidance
    for field, added in _by_field(items).items():
        if len(getattr(guidance, field)) + len(added) > MAX_NOTES:
            raise InputError(f"a session cannot hold more than {MAX_NOTES:,} {field}: remove some first")
        for item in added:
            check_item(item)
        if field in ("taps", "notes"):
            in_score = guidance.score.notes if guidance.score and field == "notes" else ()
            added = [*with_own_ids(added, (*getattr(guidance, field), *in_score))]
        guidance = replace(guidance, **{field: getattr(guidance, field) + tuple(added)})
    names = (item.stem for item in items if not isinstance(item, Paint))
    return replace(document, guidance=with_stems(guidance, names))


def with_own_ids(items: Iterable[Any], others: Iterable[Tap | Note]) -> tuple[Any, ...]:
    """A copy that shares its id with one of `others`, or with an earlier item, gets a new one."""
    taken, distinct = set(map(attrgetter("id"), others)), []
    for item in items:
        distinct.append(replace(item, id=new_id()) if item.id in taken else item)
        taken.add(distinct[-1].id)
    return tuple(distinct)


def remove(document: Document, items: Sequence[Item]) -> Document:
    """Of equal items the latest goes. The search starts at the end, where a player's mistakes are."""
    guidance = document.guidance
    for field, unwanted in _by_field(items).items():
        head, tail = list(getattr(guidance, field)), []
        counts, n_left = Counter(unwanted), len(unwanted)
        while head and n_left:
            if counts[item := head.pop()]:
                counts[item] -= 1
                n_left -= 1
            else:
                tail.append(item)
        kept: Any = (*head, *reversed(tail))
        guidance = replace(guidance, **{field: kept})
    return replace(document, guidance=guidance)


def swap(document: Document, old: Item, new: Item) -> Document:
    without = remove(document, [old])
    return document if old == new or without == document else add(without, [new])


def next_take(guidance: Guidance, stem: str | None) -> int:
    return 1 + max((tap.take for tap in guidance.taps if stem in (None, tap.stem)), default=-1)


def add_takes(document: Document, taps: Sequence[Tap]) -> Document:
    """Adds taps as takes of their own, since each take has its own latency."""
    first = {stem: next_take(document.guidance, stem) for stem in {tap.stem for tap in taps}}
    return add(document, [replace(tap, take=tap.take + first[tap.stem]) if first[tap.stem] else tap for tap in taps])


def set_score(document: Document, score: Score | None) -> Document:
    """The former score's stems go with it, unless something else is said about them."""
    guidance = document.guidance
    parts = [part.name for part in score.parts] if score else []
    former = {Stem(part.name) for part in guidance.score.parts} if guidance.score else set()
    former -= set(map(Stem, [*parts, *_mentioned(guidance)]))
    score = score and replace(score, notes=with_own_ids(score.notes, guidance.notes))
    guidance = replace(guidance, score=score, stems=tuple(stem for stem in guidance.stems if stem not in former))
    return replace(document, guidance=with_stems(guidance, parts))


def add_stem(document: Document, name: str) -> Document:
    name = check_name(name, named_stems(document.guidance))
    return replace(document, guidance=with_stems(document.guidance, [name]))


def spare_name(taken: Iterable[str], first: int = 1) -> str:
    folded = {name.casefold() for name in taken}
    return next(name for number in count(first) if (name := f"stem {number}") not in folded)


def describe_stem(document: Document, name: str, **traits: Any) -> Document:
    guidance = with_stems(document.guidance, [name])
    stems = tuple(replace(stem, **traits) if stem.name == name else stem for stem in guidance.stems)
    return replace(document, guidance=replace(guidance, stems=stems))


def rename_stem(document: Document, old: str, new: str) -> Document:
    new = check_name(new, [name for name in _known(document, old) if name != old])
    return with_stems_renamed(document, lambda name: new if name == old else name)


def remove_stem(document: Document, gone: str) -> Document:
    _known(document, gone)
    return with_stems_renamed(document, lambda name: None if name == gone else name)


def _known(document: Document, name: str) -> tuple[str, ...]:
    names = named_stems(document.guidance)
    if name not in names:
        raise no_such_stem(name, names)
    return names


def no_such_stem(name: str, names: Sequence[str]) -> InputError:
    remedy = f"choose one of {', '.join(names)}" if names else "add taps or a score first"
    return InputError(f"there is no stem {name!r}: {remedy}")


def with_stems_renamed(document: Document, new_name: Callable[[str], str | None]) -> Document:
    """Renames stems everywhere. What belongs to a stem with no new name goes, and stems with one name become one."""

    def items(old: Iterable[Any], field: str) -> tuple[Any, ...]:
        named = ((item, new_name(getattr(item, field))) for item in old)
        return tuple(
            item if name == getattr(item, field) else replace(item, **{field: name}) for item, name in named if name
        )

    def keys(old: Mapping[str, Any]) -> dict[str, Any]:
        kept: dict[str, Any] = {}
        for key, value in old.items():
            if name := new_name(key):
                kept.setdefault(name, value)
        return kept

    guidance, score = document.guidance, document.guidance.score
    score = score and replace(score, parts=items(score.parts, "name"), notes=items(score.notes, "stem"))
    fields: dict[str, Any] = {field: items(getattr(guidance, field), "stem") for field in _FIELDS_WITH_STEMS}
    stems = tuple(replace(stem, name=name) for name, stem in keys({it.name: it for it in guidance.stems}).items())
    guidance = replace(guidance, stems=stems, score=score if score and score.parts else None)
    settings = replace(document.settings, samples=keys(document.settings.samples))
    document = replace(document, faders=keys(document.faders), sound_edits=items(document.sound_edits, "stem"))
    return replace(document, guidance=replace(guidance, **fields), settings=settings)


def _mentioned(guidance: Guidance) -> list[str]:
    return [item.stem for field in _FIELDS_WITH_STEMS for item in getattr(guidance, field)]


def _by_field(items: Iterable[Item]) -> dict[str, list[Item]]:
    fields: dict[str, list[Item]] = {}
    for item in items:
        if type(item) not in _FIELDS:
            raise InputError(f"a {type(item).__name__} is not guidance: give each Tap, Note, Veto or Paint on its own")
        fields.setdefault(_FIELDS[type(item)], []).append(item)
    return fields


def with_stems(guidance: Guidance, names: Iterable[str]) -> Guidance:
    for name in dict.fromkeys(names):
        taken = [stem.name for stem in guidance.stems]
        if name in taken:
            continue
        if len(taken) >= MAX_STEMS:
            raise InputError(f"a session cannot hold more than {MAX_STEMS} stems: merge or remove some first")
        if (tidy := check_name(name, taken)) != name:
            raise InputError(f"a stem cannot be named {name!r}: write it as {tidy!r}")
        guidance = replace(guidance, stems=(*guidance.stems, Stem(name)))
    return guidance
