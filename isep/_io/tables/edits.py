"""Sound edits from a table."""

from __future__ import annotations

from typing import Any, NamedTuple

from isep._data.sound_edits import SoundEdit
from isep._io.files import AnyPath, Warn, about, blaming, ignore, read_bytes
from isep._io.limits import MAX_TABLE_BYTES
from isep._io.tables import cells, columns
from isep._io.tables.table import parse_table

_SCHEMA = columns.Schema(
    {
        "stem": ("stem", *columns.STEM),
        "start": ("time", *columns.START),
        "pitch": columns.PITCH,
        "semitones": columns.synonyms("semitones transpose retune"),
        "shift": columns.synonyms("shift move delay"),
        "gain": columns.synonyms("gain gaindb db decibels volume"),
        "length": columns.synonyms("length stretch"),
        "correct": columns.synonyms("correct correction"),
        "mute": columns.synonyms("mute muted"),
    },
    required=("start",),
    unused=("comment", "comments", "label", "id", "index"),
)
_SILENCE = ("mute", "muted", "off", "-inf", "−inf", "-∞")
_SILENT_DB = -90.0


class EditRow(NamedTuple):
    """`changes` are fields of a `SoundEdit`, for the note that the others name."""

    line: int
    stem: str | None
    time_s: float
    pitch: int | None
    changes: dict[str, Any]


def read_edits(path: AnyPath, *, warn: Warn = ignore) -> list[EditRow]:
    data, warn = read_bytes(path, MAX_TABLE_BYTES, "a table of edits"), about(path, warn)
    with blaming(path):
        table = parse_table(data, _SCHEMA, lambda sheet: tuple(_SCHEMA.fields), warn)
        gains = table.optional("gain", _decibels)
        mutes = table.optional("mute", cells.parse_truth)
        by_field: dict[str, list[Any]] = {
            "semitones": table.optional("semitones", cells.parse_number),
            "shift_s": table.times("shift"),
            "length": table.optional("length", cells.parse_number),
            "gain_db": [None if gain == _SILENT_DB else gain for gain in gains],
            "correct": table.optional("correct", lambda text: cells.parse_number(text.removesuffix("%"))),
            "mute": [True if gain == _SILENT_DB else mute for gain, mute in zip(gains, mutes, strict=True)],
        }
        changes = [
            {name: values[at] for name, values in by_field.items() if values[at] is not None}
            for at in range(len(gains))
        ]
        list(table.checked(SoundEdit(0, 1, 60, **each) for each in changes))
        places = table.stems(warn), table.required("start", table.times("start")), table.keys()
    if not changes:
        warn("there are no edits in it")
    return list(map(EditRow, (row.line for row in table.rows), *places, changes))


def _decibels(text: str) -> float:
    return (
        _SILENT_DB if text.lower() in _SILENCE else max(cells.parse_number(text.lower().removesuffix("db")), _SILENT_DB)
    )
