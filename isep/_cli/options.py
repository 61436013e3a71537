"""The options that several commands share, and the readers of their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from isep._errors import InputError
from isep._io.tables.cells import parse_pitch, parse_time

if TYPE_CHECKING:
    from isep._data.settings import Value
    from isep._methods.spec import Spec

TAPS, SCORE, LAYERS, METHOD, FILES = "Taps", "Score", "Layers and players", "Method", "Output"


def _project_name(path: Path | None) -> Path | None:
    if path and path.suffix.lower() != ".isep":
        raise InputError(f"{path}: this is no name for a project: end it with .isep")
    return path


Output = Annotated[
    Path, Option("--output", "-o", metavar="DIR", help="The folder for the stems.", rich_help_panel=FILES)
]
Format = Annotated[
    Literal["wav", "flac", "ogg", "mp3"], Option("--format", help="The stems' file format.", rich_help_panel=FILES)
]
Bits = Annotated[
    int | None,
    Option(metavar="16|24|32", help="Bit depth. By default WAV is 32-bit float and FLAC 24.", rich_help_panel=FILES),
]
Without = Annotated[
    list[str] | None, Option(metavar="STEM", help="Also write a mix without this stem.", rich_help_panel=FILES)
]
Gain = Annotated[
    list[str] | None,
    Option(metavar="STEM=DB", help="Also write a mix with this stem louder or softer.", rich_help_panel=FILES),
]
Save = Annotated[
    Path | None,
    Option(
        metavar="FILE.isep", callback=_project_name, help="Also save the guidance as a project.", rich_help_panel=FILES
    ),
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results.", rich_help_panel=FILES)]
Plot = Annotated[bool, Option("--plot", help="Draw the guidance and what was found.", rich_help_panel=FILES)]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.", rich_help_panel=FILES)]

Seed = Annotated[int, Option(metavar="N", help="The same seed repeats a result.", rich_help_panel=METHOD)]
MethodOptions = Annotated[
    list[str] | None,
    Option("--option", "-O", metavar="NAME=VALUE", help="Set an option: see 'isep methods'.", rich_help_panel=METHOD),
]

Tapped = Annotated[
    Literal["keys", "pad", "drums"] | None,
    Option(help="What was tapped on. By default, the audio decides between keys and pad.", rich_help_panel=TAPS),
]
Range = Annotated[
    str | None,
    Option("--range", metavar="C4-C6", help="The keys that the instrument stays within.", rich_help_panel=TAPS),
]

Layers = Annotated[
    str | None,
    Option(
        metavar="DIR|built-in|demucs|none",
        help="Where vocals, bass, drums and other come from. A folder holds another separator's stems.",
        rich_help_panel=LAYERS,
    ),
]
Layer = Annotated[
    list[str] | None,
    Option(
        metavar="[STEM=]NAME",
        help="The layer that holds the instrument, or none. By default, the taps decide.",
        rich_help_panel=LAYERS,
    ),
]
Position = Annotated[
    list[str] | None,
    Option(
        metavar="[STEM=]SIDE",
        help="Where it sits: left, centre, right, wide, or from -1 to 1. By default, the taps decide.",
        rich_help_panel=LAYERS,
    ),
]
Favour = Annotated[
    list[str] | None,
    Option(
        metavar="[STEM=]stem|rest",
        help="Which of the two is to be cleaner, at the other's cost. Or from -1 to 1.",
        rich_help_panel=LAYERS,
    ),
]

Hands = Annotated[bool, Option("--hands", help="Split the piano part into left and right.", rich_help_panel=SCORE)]
HandsOf = Annotated[
    list[str] | None, Option(metavar="PART", help="Split this part into left and right.", rich_help_panel=SCORE)
]


def assignments(texts: Sequence[str] | None, flag: str, form: str = "NAME=VALUE") -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise InputError(f"{flag} cannot be {text!r}: write it as {form}")
        pairs[name] = value
    return pairs


def gains_db(texts: Sequence[str] | None) -> dict[str, float]:
    gains = {}
    for stem, text in assignments(texts, "--gain", "STEM=DB").items():
        try:
            gains[stem] = float(text.lower().removesuffix("db").replace(",", "."))
        except ValueError:
            raise InputError(f"--gain {stem}={text} gives no number: write decibels, as in {stem}=-6") from None
    return gains


def key_range(text: str) -> tuple[int, int]:
    """Reads C4-C6 or 60-84. A note's name may itself hold a minus, as C-1 does."""
    for dash in re.finditer(r"[-–:]|\.\.", text):
        with suppress(InputError):
            low, high = sorted(parse_pitch(side.strip()) for side in (text[: dash.start()], text[dash.end() :]))
            return low, high
    raise InputError(f"--range cannot be {text!r}: give two keys, as in C4-C6 or 60-84")


def time_range(text: str, flag: str) -> tuple[float, float]:
    with suppress(ValueError):
        start_s, end_s = (parse_time(side.strip()) for side in re.split("[-–]", text))
        if start_s < end_s:
            return start_s, end_s
    raise InputError(f"{flag} cannot be {text!r}: give a start and a later end, as in 42-58.5 or 1:02-1:30")


def method_options(spec: Spec, texts: list[str] | None, only_tapped: bool, split_drums: bool) -> dict[str, Value]:
    """A method with no option to follow an instrument takes only what was tapped in any case."""
    flags = {"only_tapped": only_tapped and spec.has_option("only_tapped"), "split_drums": split_drums}
    return {**{name: True for name, given in flags.items() if given}, **assignments(texts, "--option")}
