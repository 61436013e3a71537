"""What deleting, moving and reassigning notes and taps mean for the guidance.

A found note is not guidance, so it is changed by saying something: a veto where it was, a placed note where it goes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from isep._data.beats import Beat
from isep._data.findings import Findings
from isep._data.guidance import Guidance, Note, Part, Tap, Veto
from isep._errors import InputError
from isep._io.checks import check_item
from isep._session.editing.edits import with_own_ids
from isep._session.editing.tap_matching import taps_behind

SHORTEST_NOTE_S = 0.03

Editable = Note | Tap | Veto
Change = Callable[[Sequence[Editable]], Sequence[Editable | None]]


@dataclass(frozen=True)
class Located:
    """The guidance, found notes and score notes that some notes and taps stand for now."""

    guidance: Guidance
    findings: Findings
    score_notes: tuple[Note, ...]  # as they are on show
    score_beats: tuple[Beat, ...]
    items: tuple[tuple[str, Editable], ...]  # each with its place: taps, notes, vetoes, score or found


def locate(
    guidance: Guidance,
    findings: Findings,
    score_notes: tuple[Note, ...],
    score_beats: tuple[Beat, ...],
    items: Iterable[Editable],
) -> Located:
    """Each is itself if it is still there, else one that equals it, else whatever has its id since it was changed."""
    places: dict[str, Sequence[Any]] = {"taps": guidance.taps, "notes": guidance.notes, "score": score_notes}
    by_value: dict[Editable, list[tuple[str, Any]]] = {}
    by_id: dict[int, list[tuple[str, Any]]] = {}
    for place, held in places.items():
        for each in held:
            by_value.setdefault(each, []).append((place, each))
            by_id.setdefault(each.id, []).append((place, each))
    located: list[tuple[str, Editable]] = []
    for item in items:
        if isinstance(item, Veto):
            entries: list[tuple[str, Any]] = [("vetoes", item)] * (item in guidance.vetoes)
        elif item in by_value:
            entries = [entry for entry in by_value[item] if entry[1].id == item.id] or by_value[item][-1:]
        elif isinstance(item, Note) and item.origin != "given":
            entries = [("found", item)]
        else:
            entries = by_id.get(item.id, [])
        if not entries:
            noun = type(item).__name__.lower()
            raise InputError(f"the {noun} at {_start_s(item):g} s is not in the guidance: it may have been deleted")
        located += entries
    return Located(
        guidance, findings, score_notes, score_beats, tuple({id(each): (at, each) for at, each in located}.values())
    )


def moved(items: Sequence[Editable], by_s: float, end_by_s: float, semitones: int) -> list[Editable]:
    """Notes and taps with their starts, ends and pitches shifted. They stop together at the start of the recording."""
    if by_s == end_by_s:
        earliest_s = min((_start_s(item) for item in items if not isinstance(item, Veto)), default=0.0)
        by_s = end_by_s = max(by_s, -max(earliest_s, 0.0))
    return [_moved(item, by_s, end_by_s, semitones) for item in items]


def as_placed(note: Note) -> Note:
    return replace(note, confidence=1.0, origin="given")


def reject(located: Located) -> Guidance:
    """ "Not this note": its taps stay, so that another pitch can be found for them."""
    notes = [(place, item) for place, item in located.items if isinstance(item, Note)]
    given = replace(located, items=tuple(entry for entry in notes if entry[0] != "found"))
    guidance = rewrite(given, lambda items: [None] * len(items))[0]
    return _with_vetoes(guidance, (_veto(note) for _, note in notes))


def rewrite(located: Located, change: Change) -> tuple[Guidance, list[Editable]]:
    """Puts what `change` makes of the items in their places, or deletes those of which it makes None."""
    guidance, results = located.guidance, []
    pairs: dict[str, list[tuple[Any, Any]]] = {place: [] for place in ("taps", "notes", "vetoes", "score", "found")}
    for (place, old), new in zip(located.items, change([item for _, item in located.items]), strict=True):
        if new is not None and new != old:
            check_item(new := as_placed(new) if isinstance(new, Note) else new)
        if new != old:
            pairs[place].append((old, new))
        results += [] if new is None else [new]
    found = [old for old, _ in pairs["found"]]
    pairs["taps"] = [(tap, None) for tap in taps_behind(found, guidance.taps, located.findings)] + pairs["taps"]
    vetoes = dict(pairs["vetoes"])
    notes = _swapped(guidance.notes, pairs["notes"])
    placed = [new for _, new in pairs["found"] if new]
    guidance = replace(
        _with_score_notes(located, pairs["score"]),
        taps=_swapped(guidance.taps, pairs["taps"]),
        notes=(*notes, *with_own_ids(placed, notes)),
        vetoes=tuple(filter(None, (vetoes.get(veto, veto) for veto in guidance.vetoes))),
    )
    left = (veto for veto in map(_veto, found) if not any(_covers(note, veto) for note in placed))
    return _with_vetoes(guidance, left), results


def _swapped(items: tuple[Any, ...], pairs: Sequence[tuple[Any, Any]]) -> tuple[Any, ...]:
    heirs = {id(old): new for old, new in pairs}
    return tuple(filter(None, (heirs.get(id(item), item) for item in items))) if heirs else items


def _with_score_notes(located: Located, pairs: Sequence[tuple[Note, Any]]) -> Guidance:
    """An edit is made in the recording's time, so the score keeps the alignment that was on show."""
    guidance, score, shown = located.guidance, located.guidance.score, located.score_notes
    if score is None or not pairs:
        return guidance
    new_parts = sorted({new.stem for _, new in pairs if new} - {part.name for part in score.parts})
    score = replace(
        score,
        parts=(*score.parts, *map(Part, new_parts)),
        notes=with_own_ids(_swapped(shown, pairs), guidance.notes),  # a passage that was repeated has its ids twice
        aligned=score.aligned or shown is not score.notes,
        beats=located.score_beats,
    )
    return replace(guidance, score=score)


def _with_vetoes(guidance: Guidance, vetoes: Iterable[Veto]) -> Guidance:
    there = set(guidance.vetoes)
    return replace(guidance, vetoes=(*guidance.vetoes, *(veto for veto in dict.fromkeys(vetoes) if veto not in there)))


def _moved(item: Editable, by_s: float, end_by_s: float, semitones: int) -> Editable:
    if isinstance(item, Veto):
        return item
    pitch: Any = None if item.pitch is None else min(max(item.pitch + semitones, 0), 127)
    if isinstance(item, Tap):
        return replace(item, time_s=item.time_s + by_s, pitch=pitch) if by_s == end_by_s else item
    onset_s, offset_s = item.onset_s + by_s, item.offset_s + end_by_s
    if by_s != end_by_s:
        onset_s = max(onset_s if end_by_s else min(onset_s, offset_s - SHORTEST_NOTE_S), 0.0)
        offset_s = max(offset_s, onset_s + SHORTEST_NOTE_S)
    return replace(item, onset_s=onset_s, offset_s=offset_s, pitch=pitch)


def _start_s(item: Editable) -> float:
    return item.time_s if isinstance(item, Tap) else item.onset_s if isinstance(item, Note) else item.start_s


def _veto(note: Note) -> Veto:
    return Veto(note.onset_s, note.offset_s, note.pitch, note.stem)


def _covers(note: Note, veto: Veto) -> bool:
    """A note that was only nudged or stretched needs no veto: the placed one stands in for it."""
    overlap = note.onset_s < veto.end_s and note.offset_s > veto.start_s
    return overlap and (note.stem, note.pitch) == (veto.stem, veto.pitch)
