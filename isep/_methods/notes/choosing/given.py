"""Notes that the user gave outright: those of a score, and those placed on the piano roll."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np

from isep._data.guidance import Note, Veto
from isep._methods.notes.table import Table, table


def given_table(notes: Sequence[Note], owners: dict[str, int]) -> Table:
    rows = sorted({(note.onset_s, note.offset_s, note.pitch, owners[note.stem]) for note in notes})
    onsets, offsets, keys, stems = np.array(rows).reshape(-1, 4).T
    return table(onsets, offset_s=offsets, key=keys, owner=stems)


def unvetoed(notes: Sequence[Note], vetoes: Sequence[Veto]) -> list[Note]:
    """A veto removes the notes whose middle it covers."""

    def covers(veto: Veto, note: Note) -> bool:
        middle_s = (note.onset_s + note.offset_s) / 2
        return veto.stem == note.stem and veto.pitch in (None, note.pitch) and veto.start_s <= middle_s <= veto.end_s

    return [note for note in notes if not any(covers(veto, note) for veto in vetoes)]


def overlaps(notes: Table, others: Table) -> np.ndarray:
    """(len(notes), len(others)): for how long each pair sounds together on one key."""
    starts = np.maximum(notes["onset_s"][:, None], others["onset_s"])
    stops = np.minimum(notes["offset_s"][:, None], others["offset_s"])
    return np.maximum(stops - starts, 0) * (notes["key"][:, None] == others["key"])


def not_given(decoded: Table, given: Table) -> Table:
    """The decoded notes, less those that a given note replaces. A tapped note may be in unison with another stem's."""
    return decoded[~_is_replaced(decoded, given)]


def unreplaced(found: Sequence[Note], given: Sequence[Note]) -> list[Note]:
    """`not_given` for reported notes. They are compared a key at a time, since there may be very many."""
    owners = {stem: owner for owner, stem in enumerate({note.stem for note in (*found, *given)})}
    replaced: set[Note] = set()
    for key in {note.pitch for note in found} & {note.pitch for note in given}:
        notes = [note for note in found if note.pitch == key]
        columns = zip(*((n.onset_s, n.offset_s, owners[n.stem], n.origin == "tapped") for n in notes), strict=True)
        decoded = table(**dict(zip(("onset_s", "offset_s", "owner", "tapped"), columns, strict=True)), key=key)
        flags = _is_replaced(decoded, given_table([note for note in given if note.pitch == key], owners))
        replaced.update(compress(notes, flags))
    return [note for note in found if note not in replaced]


def _is_replaced(decoded: Table, given: Table) -> np.ndarray:
    replaces = (decoded["owner"][:, None] == given["owner"]) | ~decoded["tapped"][:, None]
    return (overlaps(decoded, given) * replaces).sum(1) >= 0.5 * (decoded["offset_s"] - decoded["onset_s"])


def as_heard(given: Table, heard: Table) -> Table:
    """The given notes, each stem as struck as the heard notes that it matches."""
    given, weights = given.copy(), overlaps(given, heard)
    for owner in np.unique(given["owner"]):
        matched = weights[given["owner"] == owner].sum(0)
        given["struck"][given["owner"] == owner] = matched @ heard["struck"] / (matched.sum() + 1e-9)
    return given


def explained_share(given: Table, heard: Table) -> float:
    """How much of what is heard the given notes account for."""
    lengths, levels = heard["offset_s"] - heard["onset_s"], np.exp(2 * heard["loudness"]) * heard["share"]
    return float(np.minimum(overlaps(heard, given).sum(1), lengths) @ levels / (lengths @ levels + 1e-9))
