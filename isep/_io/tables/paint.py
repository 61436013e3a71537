"""Strokes of paint from a table."""

from __future__ import annotations

from dataclasses import astuple

from isep._data.guidance import Paint
from isep._io.files import AnyPath, Warn, about, blaming, ignore, read_bytes
from isep._io.limits import MAX_TABLE_BYTES
from isep._io.tables import cells, columns
from isep._io.tables.table import parse_table

_SCHEMA = columns.Schema(
    {
        "start": ("start", *columns.START),
        "end": ("end", *columns.END),
        "pitch": columns.PITCH,
        "strength": ("strength", "weight", "amount", "penalty", "intensity", "opacity", "value"),
        "duration": columns.DURATION,
        "frequency": columns.FREQUENCY,
    },
    required=("start",),
    unused=("comment", "comments", "label", "id", "index"),
)


def read_paint(path: AnyPath, *, warn: Warn = ignore) -> tuple[Paint, ...]:
    """In order of time. A repeated row counts once, and one with no strength is a firm stroke."""
    data, warn = read_bytes(path, MAX_TABLE_BYTES, "a table of paint"), about(path, warn)
    with blaming(path):
        table = parse_table(data, _SCHEMA, lambda sheet: ("start", "end", "pitch", "strength"), warn)
        starts = table.required("start", table.times("start"))
        ends, keys = table.required("end", table.ends(starts)), table.required("pitch", table.keys())
        strengths = [1.0 if value is None else value for value in table.optional("strength", cells.parse_factor)]
        strokes = set(table.checked(map(Paint, starts, ends, keys, strengths)))
    if not strokes:
        warn("there are no strokes in it")
    return tuple(sorted(strokes, key=astuple))
