"""What an edit means for the preview, worked out from the guidance before and after it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from isep._data.document import Document
from isep._data.guidance import Guidance, Note, Paint, Stem, Tap, Veto
from isep._methods import spec_of
from isep._session.editing.edits import with_stems_renamed

Item = TypeVar("Item")

BEFORE_ONSET_S = 1.0  # a late tap's note, and the end of the one before it
AFTER_ONSET_S = 1.5  # most notes, when their length is not known
AFTER_OFFSET_S = 0.5  # a tail


@dataclass(frozen=True)
class Difference:
    """`stretches_s` hold the local edits. A `sweeping` one may matter anywhere, and `restudy` says that one may."""

    stretches_s: tuple[tuple[float, float], ...]
    sweeping: bool
    restudy: bool
    renamed: tuple[tuple[str, str], ...]
    removed: frozenset[str]


def difference(old: Guidance, new: Guidance) -> Difference:
    heard: list[Tap | Note | Veto] = [
        *changed(old.taps, new.taps),
        *changed(old.notes, new.notes),
        *changed(old.vetoes, new.vetoes),
    ]
    renamed = tuple(_renamings(old.stems, new.stems))
    sweeping = (
        bool(renamed)
        or (old.score is not new.score and old.score != new.score)
        or old.groups != new.groups
        or _constraints(old.stems) != _constraints(new.stems)
    )
    stretches = tuple(_stretch_s(item) for item in [*heard, *changed(old.paint, new.paint)])
    removed = frozenset(stem.name for stem in old.stems) - {stem.name for stem in new.stems}
    return Difference(stretches, sweeping, sweeping or bool(heard) or old.stems != new.stems, renamed, removed)


def only_renaming(old: Document, new: Document) -> tuple[str, str] | None:
    """A stem's old and new name, if nothing else has changed and the separation does not depend on the name."""
    renamings = list(_renamings(old.guidance.stems, new.guidance.stems))
    if len(renamings) != 1 or old.settings.options.get("split_drums"):  # which names stems after stems
        return None
    before, after = renamings[0]
    renamed = with_stems_renamed(old, lambda name: after if name == before else name)
    if (renamed.guidance, renamed.settings) != (new.guidance, new.settings):
        return None
    # The papers' methods draw their random starts for the stems in the order of their names.
    others = [stem.name for stem in old.guidance.stems if stem.name != before]
    keeps_order = all((name < before) == (name < after) for name in others)
    return renamings[0] if keeps_order or spec_of(old.settings.method).blind_to_names else None


def changed(old: Sequence[Item], new: Sequence[Item]) -> list[Item]:
    """The items in just one of the two. Edits mostly touch the end, so the common head is skipped at C speed."""
    if old is new:
        return []
    same = min(len(old), len(new))
    distrusted = 1
    while same and old[:same] != new[:same]:
        same, distrusted = max(0, same - distrusted), 16 * distrusted
    before, after = ({id(item): item for item in items[same:]} for items in (old, new))
    return [before[key] if key in before else after[key] for key in before.keys() ^ after.keys()]


def _stretch_s(item: Tap | Note | Veto | Paint) -> tuple[float, float]:
    if isinstance(item, Tap):
        after_s = max(AFTER_ONSET_S, (item.duration_s or 0.0) + AFTER_OFFSET_S)
        return item.time_s - BEFORE_ONSET_S, item.time_s + after_s
    if isinstance(item, Note):
        return item.onset_s - AFTER_OFFSET_S, item.offset_s + AFTER_OFFSET_S
    return item.start_s, item.end_s


def _constraints(stems: Sequence[Stem]) -> set[Stem]:
    return {stem for stem in stems if stem != Stem(stem.name)}


def _renamings(old: Sequence[Stem], new: Sequence[Stem]) -> Iterator[tuple[str, str]]:
    if len(old) == len(new):
        for before, after in zip(old, new, strict=True):
            if all(before.name != stem.name for stem in new) and all(after.name != stem.name for stem in old):
                yield before.name, after.name
