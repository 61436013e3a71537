"""The table that lists a batch's jobs."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from isep._errors import InputError
from isep._io.files import AnyPath, Warn, about, blaming, ignore, read_bytes
from isep._io.limits import MAX_TABLE_BYTES
from isep._io.tables import columns
from isep._io.tables.sheet import Row, cut
from isep._io.tables.table import headings_of

_FIELDS = {
    "audio": columns.synonyms("audio recording audiofile audiopath input file path song mix mixture"),
    "project": columns.synonyms("project projectfile"),
    "output": columns.synonyms("output out outputdir outputfolder outdir folder dir destination"),
    "taps": columns.synonyms("taps tapsfile take"),
    "score": columns.synonyms("score scorefile"),
    "options": columns.synonyms("options args arguments flags"),
}


class Entry(NamedTuple):
    """The cells of a row that are filled. `problem` says why the row cannot be a job."""

    line: int
    cells: dict[str, str]
    problem: str | None = None


def read_manifest(path: AnyPath, options: Iterable[str], *, warn: Warn = ignore) -> list[Entry]:
    """At least one entry. `options` are further columns, named like command-line options without their dashes."""
    fields = {name: (name.replace("-", ""),) for name in options} | _FIELDS
    schema = columns.Schema(fields, required=(), unused=("comment", "comments", "id", "title"))
    data = read_bytes(path, MAX_TABLE_BYTES, "a manifest")
    with blaming(path):
        sheet = cut(data, schema)
        headings = headings_of(sheet.header, schema, about(path, warn)) if sheet.header else {}
        names = {index: heading.field for index, heading in headings.items()}
        if not sheet.header or not {"audio", "project"} & set(names.values()):
            raise InputError("it has no column 'audio' or 'project': begin it with a header row, such as 'audio,taps'")
        width = len(sheet.header.cells)
        entries = [_entry(row, names, width) for row in sheet.rows if row.cells != sheet.header.cells]
        if not entries:
            raise InputError("it lists no recordings: add a row for each")
    return entries


def _entry(row: Row, names: dict[int, str], width: int) -> Entry:
    cells = {names[index]: cell for index, cell in enumerate(row.cells) if cell and index in names}
    if len(row.cells) > width:
        return Entry(row.line, cells, "the row has more cells than the header: put quotes around one with a comma")
    if ("audio" in cells) == ("project" in cells):
        return Entry(row.line, cells, "the row must name one recording or one project: correct it")
    return Entry(row.line, cells)
