"""Everything on the piano roll that can be pointed at, gathered from the guidance and the findings."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from isep._data.findings import Event, Findings
from isep._data.guidance import REST, UNGROUPED, Guidance, Note, Tap, Veto
from isep._studio.state.tracks import Tracks

Kind = Literal["veto", "track", "event", "score", "found", "placed", "tap"]
NOTE_KINDS = ("score", "found", "placed")
DOUBTFUL_BELOW = 0.5  # of a note's confidence


def key_of_stem(stem: str) -> int | None:
    """The key of a stem that is named as an ungrouped pitch track is."""
    return int(stem.removeprefix("pitch-")) if re.fullmatch("pitch-[0-9]+", stem) else None


@dataclass(frozen=True, slots=True)
class Mark:
    """`item` is the tap, note, veto or event that it stands for, or the key of a pitch track."""

    kind: Kind
    start_s: float
    end_s: float
    pitch: float | None
    stem: str | None
    item: Any = field(default=None, compare=False)

    @classmethod
    def of_note(cls, kind: Kind, note: Note) -> Mark:
        return cls(kind, note.onset_s, note.offset_s, note.pitch, note.stem, note)

    @classmethod
    def of_tap(cls, tap: Tap) -> Mark:
        return cls("tap", tap.time_s, tap.time_s, tap.pitch, tap.stem, tap)

    @property
    def movable(self) -> bool:
        return self.kind in (*NOTE_KINDS, "tap")

    @property
    def doubtful(self) -> bool:
        return self.kind in NOTE_KINDS and self.item.confidence < DOUBTFUL_BELOW


class Marks:
    """The marks of one state of a session, in the order in which they are drawn. Tracks and events hide the notes."""

    def __init__(
        self, guidance: Guidance, findings: Findings, score_notes: Iterable[Note] = (), tracks: Tracks | None = None
    ) -> None:
        self.tracks = tracks
        taps = map(Mark.of_tap, guidance.taps)
        if tracks:
            self.all = list(_track_marks(guidance, tracks))
        elif findings.events:
            self.all = [*_event_marks(guidance, findings.events), *taps]
        else:
            self.all = [*_note_marks(guidance, findings, score_notes), *taps]
        places = np.array([(mark.start_s, mark.end_s, mark.pitch) for mark in self.all], float).reshape(-1, 3)
        self._starts_s, self._ends_s, self._pitches = places.T

    @cached_property
    def per_second(self) -> float:
        """How crowded the roll is where it has anything."""
        return len(self.all) / (float(np.ptp(self._starts_s)) + 1) if self.all else 0.0

    @cached_property
    def by_stem(self) -> dict[str, list[Mark]]:
        by_stem: dict[str, list[Mark]] = {}
        for mark in self.all:
            by_stem.setdefault(mark.stem or (f"pitch-{mark.pitch}" if self.tracks else UNGROUPED), []).append(mark)
        return by_stem

    def of_stem(self, stem: str) -> list[Mark]:
        return self.by_stem.get(stem, [])

    def items_of(self, marks: Iterable[Mark]) -> list[Any]:
        """What some marks stand for, with all that lies exactly under them."""
        wanted = set(marks)
        return [mark.item for mark in self.all if mark in wanted]

    def of_items(self, items: Iterable[object]) -> list[Mark]:
        """Those that show these taps, notes or vetoes."""
        wanted = set(items)
        return [mark for mark in self.all if mark.item in wanted]

    def during(self, start_s: float, end_s: float) -> list[Mark]:
        return self._where((self._ends_s >= start_s) & (self._starts_s <= end_s))

    def within(self, start_s: float, end_s: float, low: float, high: float) -> list[Mark]:
        """Those that touch a rectangle of time and pitch. A pitch track counts only where it sounds."""
        on_keys = np.abs(self._pitches - (low + high) / 2) <= (high - low) / 2 + 0.5
        return [
            mark
            for mark in self._where(on_keys & (self._ends_s >= start_s) & (self._starts_s <= end_s))
            if mark.kind != "track" or (self.tracks and self.tracks.sounds(round(mark.pitch or 0), start_s, end_s))
        ]

    def again(self, marks: Iterable[Mark]) -> frozenset[Mark]:
        """What has become of some earlier marks: refinement shifts found notes, and grouping recolours the rest."""
        marks = list(marks)
        present = {mark: mark for mark in self.all} if marks else {}
        heirs = (present.get(mark) or self._heir(mark) for mark in marks)
        return frozenset(heir for heir in heirs if heir)

    def _heir(self, old: Mark) -> Mark | None:
        middle_s = (old.start_s + old.end_s) / 2
        there = self._where((self._pitches == old.pitch) & (self._starts_s <= middle_s) & (self._ends_s >= middle_s))
        regrouped = old.kind in ("event", "track")
        return next((new for new in there if new.kind == old.kind and (regrouped or new.stem == old.stem)), None)

    def _where(self, chosen: Any) -> list[Mark]:
        return [self.all[index] for index in np.flatnonzero(chosen).tolist()]


def _note_marks(guidance: Guidance, findings: Findings, score_notes: Iterable[Note]) -> Iterator[Mark]:
    yield from (Mark("veto", veto.start_s, veto.end_s, veto.pitch, veto.stem, veto) for veto in guidance.vetoes)
    yield from (Mark.of_note("score", note) for note in score_notes)
    yield from (Mark.of_note("found", note) for note in _found_notes(guidance, findings))
    yield from (Mark.of_note("placed", note) for note in guidance.notes)


def _found_notes(guidance: Guidance, findings: Findings) -> Iterator[Note]:
    """A vetoed note goes at once, before the method has caught up."""
    vetoes: dict[tuple[str, int | None], list[Veto]] = {}
    for veto in guidance.vetoes:
        vetoes.setdefault((veto.stem, veto.pitch), []).append(veto)
    for note in findings.notes:
        against = vetoes.get((note.stem, note.pitch), []) + vetoes.get((note.stem, None), [])
        middle_s = (note.onset_s + note.offset_s) / 2
        if note.origin != "given" and not any(veto.start_s <= middle_s <= veto.end_s for veto in against):
            yield note


def _event_marks(guidance: Guidance, events: Iterable[Event]) -> Iterator[Mark]:
    grouped = {group.event: group.stem for group in guidance.groups}
    for event in events:
        stem = grouped.get(event.number, event.stem)
        yield Mark(
            "event", event.onset_s, event.offset_s, event.pitch, None if stem in (REST, UNGROUPED) else stem, event
        )


def _track_marks(guidance: Guidance, tracks: Tracks) -> Iterator[Mark]:
    grouped = {key: stem.name for stem in guidance.stems for key in stem.pitches}
    return (Mark("track", 0.0, tracks.duration_s, key, grouped.get(key), key) for key in tracks.keys)
