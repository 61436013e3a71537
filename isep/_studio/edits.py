"""What deleting, moving and reassigning marks mean for the guidance.

A found note is not guidance, so it is changed by saying something: a veto where it was, a placed note where it goes.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from isep._data.findings import Findings
from isep._data.guidance import Grouping, Guidance, Note, Part, Stem, Tap, Veto
from isep._studio.marks import NOTE_KINDS, UNGROUPED, Mark, score_notes

SHORTEST_NOTE_S = 0.03
_TAP_REACH_S = 0.15  # how far from a note its tap may be, once the take's latency is taken off


def movable(mark: Mark) -> bool:
    return mark.kind in (*NOTE_KINDS, "tap")


def pasted(marks: Collection[Mark], time_s: float, stem: str, duration_s: float) -> list[Note]:
    """Copies of notes in another stem, from `time_s` on, for as far as the recording goes."""
    by_s = time_s - min(mark.start_s for mark in marks)
    return [
        _note(replace(dragged(mark, by_s, by_s, 0), stem=stem)) for mark in marks if mark.start_s + by_s < duration_s
    ]


def dragged(mark: Mark, start_by_s: float, end_by_s: float, keys: int) -> Mark:
    """A note or tap with its ends and its pitch shifted. Other marks stay where they are."""
    if not movable(mark):
        return mark
    pitch = None if mark.pitch is None else min(max(round(mark.pitch) + keys, 0), 127)
    start_s, end_s = max(mark.start_s + start_by_s, 0.0), mark.end_s + end_by_s
    if mark.kind == "tap":
        return replace(mark, start_s=start_s, end_s=start_s, pitch=pitch) if start_by_s == end_by_s else mark
    if start_by_s and not end_by_s:
        start_s = max(min(start_s, end_s - SHORTEST_NOTE_S), 0.0)
    return replace(mark, start_s=start_s, end_s=max(end_s, start_s + SHORTEST_NOTE_S), pitch=pitch)


def placed_kind(mark: Mark) -> Mark:
    """The mark as it appears after the user has changed it."""
    return replace(mark, kind="placed") if mark.kind == "found" else mark


def delete(guidance: Guidance, findings: Findings, marks: Collection[Mark]) -> Guidance:
    """Notes, taps and vetoes go; events and pitch tracks leave their stems."""
    by_hand = {group.event for group in guidance.groups}
    claimed = [mark for mark in marks if mark.kind == "event" and mark.stem and mark.item.number not in by_hand]
    ungrouped = [replace(mark, stem=UNGROUPED) for mark in claimed]  # or its tap or its source would take it back
    return _swap(guidance, findings, marks, ungrouped)


def change(guidance: Guidance, findings: Findings, changes: Sequence[tuple[Mark, Mark]]) -> Guidance:
    """Each first mark takes the time, pitch and stem of the second."""
    changes = [(old, new) for old, new in changes if old != new]
    return _swap(guidance, findings, [old for old, _ in changes], [new for _, new in changes])


def reject(guidance: Guidance, findings: Findings, marks: Collection[Mark]) -> Guidance:
    """ "Not this note": its taps stay, so that another pitch can be found for them."""
    notes = [mark for mark in marks if mark.kind in NOTE_KINDS]
    guidance = delete(guidance, findings, [mark for mark in notes if mark.kind != "found"])
    return replace(guidance, vetoes=(*guidance.vetoes, *(_veto(mark.item) for mark in notes)))


def _swap(guidance: Guidance, findings: Findings, old: Collection[Mark], new: Collection[Mark]) -> Guidance:
    found = _items(old, "found")
    taps_gone = {*_items(old, "tap"), *(tap for note in found for tap in _taps_behind(note, guidance, findings))}
    notes_gone, vetoes_gone = set(_items(old, "placed")), set(_items(old, "veto"))
    events_gone = {event.number for event in _items(old, "event")}
    placed = [_note(mark) for mark in new if mark.kind in ("found", "placed")]
    return replace(
        _swap_score_notes(guidance, findings, old, new),
        stems=_regrouped_pitches(guidance.stems, old, new),
        taps=(*(tap for tap in guidance.taps if tap not in taps_gone), *(_tap(m) for m in new if m.kind == "tap")),
        notes=(*(note for note in guidance.notes if note not in notes_gone), *placed),
        vetoes=(
            *(veto for veto in guidance.vetoes if veto not in vetoes_gone),
            *(replace(mark.item, stem=mark.stem) for mark in new if mark.kind == "veto"),
            *(veto for veto in map(_veto, found) if not any(_covers(note, veto) for note in placed)),
        ),
        groups=(
            *(group for group in guidance.groups if group.event not in events_gone),
            *(Grouping(m.item.number, m.stem, m.start_s, m.pitch) for m in new if m.kind == "event" and m.stem),
        ),
    )


def _swap_score_notes(guidance: Guidance, findings: Findings, old: Collection[Mark], new: Collection[Mark]) -> Guidance:
    """An edit is made in the recording's time, so the score keeps the alignment that was on show."""
    gone = set(_items(old, "score"))
    if guidance.score is None or not gone:
        return guidance
    score, shown = guidance.score, score_notes(guidance, findings)
    added = [_note(mark) for mark in new if mark.kind == "score"]
    new_parts = sorted({note.stem for note in added} - {part.name for part in score.parts})
    score = replace(
        score,
        parts=(*score.parts, *map(Part, new_parts)),
        notes=(*(note for note in shown if note not in gone), *added),
        aligned=score.aligned or shown is not score.notes,
    )
    return replace(guidance, score=score)


def _regrouped_pitches(stems: tuple[Stem, ...], old: Collection[Mark], new: Collection[Mark]) -> tuple[Stem, ...]:
    gone = {mark.pitch for mark in old if mark.kind == "track"}
    by_name = {stem.name: replace(stem, pitches=tuple(k for k in stem.pitches if k not in gone)) for stem in stems}
    for mark in new:
        if mark.kind == "track" and mark.stem and mark.pitch is not None:
            stem = by_name.get(mark.stem, Stem(mark.stem))
            by_name[stem.name] = replace(stem, pitches=tuple(sorted({*stem.pitches, round(mark.pitch)})))
    return tuple(by_name.values())


def _taps_behind(note: Note, guidance: Guidance, findings: Findings) -> Iterator[Tap]:
    """The tap of each take that most likely made this note."""
    if note.origin != "tapped":
        return
    latencies_s = {report.take: report.latency_s for report in findings.takes if report.stem == note.stem}
    near: dict[int, list[tuple[int, float, Tap]]] = {}
    for tap in guidance.taps:
        distance_s = abs(tap.time_s - latencies_s.get(tap.take, 0.0) - note.onset_s)
        if tap.stem == note.stem and distance_s < _TAP_REACH_S:
            near.setdefault(tap.take, []).append((tap.pitch != note.pitch, distance_s, tap))
    yield from (min(taps, key=lambda entry: entry[:2])[2] for taps in near.values())


def _items(marks: Collection[Mark], kind: str) -> list[Any]:
    return [mark.item for mark in marks if mark.kind == kind]


def _note(mark: Mark) -> Note:
    place = {"onset_s": mark.start_s, "offset_s": mark.end_s, "pitch": mark.pitch, "stem": mark.stem}
    note: Note = replace(mark.item, **place, confidence=1.0, origin="given")
    return note


def _tap(mark: Mark) -> Tap:
    tap: Tap = replace(mark.item, time_s=mark.start_s, pitch=mark.pitch, stem=mark.stem)
    return tap


def _veto(note: Note) -> Veto:
    return Veto(note.onset_s, note.offset_s, note.pitch, note.stem)


def _covers(note: Note, veto: Veto) -> bool:
    """A note that was only nudged or stretched needs no veto: the placed one stands in for it."""
    overlap = note.onset_s < veto.end_s and note.offset_s > veto.start_s
    return overlap and (note.stem, note.pitch) == (veto.stem, veto.pitch)
