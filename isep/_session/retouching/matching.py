"""Which note an edit is of, now that the notes may have been found afresh."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from isep._data.findings import Findings
from isep._data.guidance import Note
from isep._data.sound_edits import SoundEdit
from isep._data.words import note_name
from isep._errors import InputError

_SAME_S = 0.08  # a note of another stem whose ends lie so near has only changed hands
_SLACK_S = 0.06  # a time that is given may lie so far outside its note


def overlap_s(one: Note | SoundEdit, other: Note | SoundEdit) -> float:
    return min(one.offset_s, other.offset_s) - max(one.onset_s, other.onset_s)


def followed(edits: Sequence[SoundEdit], findings: Findings) -> list[SoundEdit]:
    """Each edit upon its note as that is now. One whose note has gone, or merged with another's, stays put."""
    by_key: dict[int, list[Note]] = {edit.pitch: [] for edit in edits}
    for note in findings.all_notes if edits else ():
        if note.pitch in by_key:
            by_key[note.pitch].append(note)
    heirs = [_heir(edit, by_key[edit.pitch]) for edit in edits]
    counts = Counter(heirs)
    return [edit.upon(heir) if heir and counts[heir] == 1 else edit for edit, heir in zip(edits, heirs, strict=True)]


def _heir(edit: SoundEdit, notes: Iterable[Note]) -> Note | None:
    def is_it(note: Note) -> bool:
        if note.stem == edit.stem:
            return 2 * overlap_s(edit, note) >= max(each.offset_s - each.onset_s for each in (edit, note))
        return max(abs(note.onset_s - edit.onset_s), abs(note.offset_s - edit.offset_s)) < _SAME_S

    near = (note for note in notes if note.onset_s <= edit.offset_s and edit.onset_s <= note.offset_s and is_it(note))
    return max(near, key=lambda note: (note.stem == edit.stem, overlap_s(edit, note)), default=None)


def note_at(notes: Sequence[Note], stem: str | None, time_s: float, pitch: int | None) -> Note:
    """The one that sounds then. With no stem or no pitch, there must be just one."""

    def away_s(note: Note) -> float:
        return max(note.onset_s - time_s, time_s - note.offset_s + 1e-9, 0)

    own = [note for note in notes if stem is None or note.stem.casefold() == stem.casefold()]
    if not own:
        stems = ", ".join(dict.fromkeys(note.stem for note in notes))
        raise InputError(
            f"there are no notes of {stem}: choose one of {stems}" if notes else "no notes were found to edit"
        )
    keyed = [note for note in own if pitch in (None, note.pitch) and away_s(note) <= _SLACK_S]
    if not keyed:
        nearest = min(own, key=lambda note: away_s(note) + 0.02 * abs(note.pitch - (pitch or note.pitch)))
        what = "note" if pitch is None else note_name(pitch)
        raise InputError(f"{stem or 'the music'} has no {what} at {time_s:g} s: the nearest is {_described(nearest)}")
    least_s = min(map(away_s, keyed))
    choices = {(note.stem, note.pitch): note for note in keyed if away_s(note) == least_s}
    if len(choices) > 1:
        listed = " or ".join(map(_described, choices.values()))
        raise InputError(f"at {time_s:g} s it may be {listed:.200}: give the stem and the pitch")
    return next(iter(choices.values()))


def _described(note: Note) -> str:
    return f"{note.stem}'s {note_name(note.pitch)} ({note.pitch}) from {note.onset_s:.2f} to {note.offset_s:.2f} s"
