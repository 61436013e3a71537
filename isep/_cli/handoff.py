"""The options that add files for other programs, and their values as `Session.export` takes them."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

_PANEL = "For other programs"

Notation = Annotated[bool, Option("--notation", help="Also write notes.musicxml.", rich_help_panel=_PANEL)]
WrittenFor = Annotated[
    list[str] | None,
    Option(metavar="[STEM=]Bb|Eb|F", help="Write the notation for a transposing instrument.", rich_help_panel=_PANEL),
]
Reaper = Annotated[bool, Option("--reaper", help="Also write stems.rpp, a REAPER project.", rich_help_panel=_PANEL)]
Bends = Annotated[bool, Option("--bends", help="Put pitch bends into the MIDI file.", rich_help_panel=_PANEL)]


def chosen(notation: bool, written_for: list[str] | None, reaper: bool, bends: bool) -> dict[str, Any]:
    keys = {stem.strip(): key for stem, _, key in (text.rpartition("=") for text in written_for or ())}
    return {"notation": notation, "written_for": keys, "reaper": reaper, "bends": bends}
