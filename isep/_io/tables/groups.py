"""Which note events go into which stem: `events.csv` with a column added, or a table of just the two."""

from __future__ import annotations

from isep._data.guidance import REST, Grouping
from isep._errors import InputError
from isep._io.files import AnyPath, Warn, about, blaming, ignore, read_bytes
from isep._io.limits import MAX_TABLE_BYTES
from isep._io.tables import cells, columns
from isep._io.tables.table import Table, parse_table

_SCHEMA = columns.Schema(
    {
        "event": ("event", "eventnumber", "eventid", "eventno", "events", "number", "id", "no", "nr", "index"),
        "stem": (*columns.STEM, "name", "label"),
        "onset": ("onset", "onsettime", "time"),  # not `start`, which counts samples in events.csv
        "pitch": columns.PITCH,
    },
    required=("event", "stem"),
    unused=("start", "offset", "file", "comment", "comments"),
)


def read_groups(path: AnyPath, *, warn: Warn = ignore) -> tuple[Grouping, ...]:
    """At least one, in order of event. An event with no stem, or with `rest`, is left out."""
    data, warn = read_bytes(path, MAX_TABLE_BYTES, "a table of groups"), about(path, warn)
    with blaming(path):
        table = parse_table(data, _SCHEMA, lambda sheet: _layout(max(len(row.cells) for row in sheet.rows)), warn)
        stems = [text.casefold() for text in table.texts("stem")]
        table.rows = [row for row, stem in zip(table.rows, stems, strict=True) if stem not in ("", "-", REST)]
        if not table.rows:
            raise InputError("no event has a stem: write a stem's name beside each event that you want")
        return _groupings(table, warn)


def _layout(width: int) -> tuple[str | None, ...]:
    if width not in (2, 7):
        raise InputError("it is not clear what its columns are: add a header row with 'event' and 'stem'")
    return ("event", "stem") if width == 2 else ("event", None, "onset", None, "pitch", None, "stem")


def _groupings(table: Table, warn: Warn) -> tuple[Grouping, ...]:
    events = table.required("event", table.optional("event", cells.parse_whole))
    stems, pitches = table.required("stem", table.stems(warn)), table.optional("pitch", cells.parse_fine_pitch)
    found: dict[int, Grouping] = {}
    for row, group in zip(
        table.rows, table.checked(map(Grouping, events, stems, table.times("onset"), pitches)), strict=True
    ):
        if (first := found.setdefault(group.event, group)).stem != group.stem:
            raise InputError(
                f"line {row.line} puts event {group.event} in both {first.stem!r} and {group.stem!r}: keep one"
            )
    return tuple(found[event] for event in sorted(found))
