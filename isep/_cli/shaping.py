"""The options that shape mix.wav, and their values as `Session.export` takes them."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from isep._cli import options
from isep._errors import InputError
from isep._session.stem_texts import pan_in

_PANEL = "Playing along"


def _option(help: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel=_PANEL)


Span = Annotated[str | None, _option("Just this stretch, or this saved loop.", metavar="START-END|NAME")]
Speed = Annotated[str | None, _option("From 0.25 to 1.5, or as 70%. The pitch stays.", metavar="X")]
Transpose = Annotated[float | None, _option("Another key, for all but the drums. 0.01 is a cent.", metavar="SEMITONES")]
Click = Annotated[bool, _option("A click on each beat.", "--click")]
CountIn = Annotated[int | None, _option("So many bars of clicks first.", metavar="BARS")]
Edits = Annotated[Path | None, _option("Retune, move or mute the notes that this table names.", metavar="FILE")]
Pan = Annotated[list[str] | None, _option("From -1 on the left to 1 on the right.", metavar="STEM=X")]


def chosen(
    span: str | None,
    speed: str | None,
    transpose: float | None,
    click: bool,
    count_in: int | None,
    pan: list[str] | None,
) -> dict[str, Any]:
    is_times = span is not None and not re.search(r"[^\W\d]", span)
    return {
        "span": options.time_range(span, "--span") if span is not None and is_times else span,
        "speed": None if speed is None else _speed(speed),
        "transpose": transpose,
        "click": click,
        "count_in": count_in,
        "pan": {stem: pan_in(text) for stem, text in options.assignments(pan, "--pan", "STEM=X").items()},
    }


def _speed(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%").replace(",", ".")) / (100 if "%" in text else 1)
    except ValueError:
        raise InputError(f"--speed cannot be {text!r}: give a number, as in 0.7 or 70%") from None
