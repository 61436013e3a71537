"""`isep practice`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from isep._cli import options, shaping
from isep._cli.console import complain, progress_bar, say, say_json
from isep._cli.report import summary
from isep._errors import InputError
from isep._io.results.folder import check_folder
from isep._session.session import Session
from isep._session.stem_texts import speeds_in


def command(
    project: Annotated[Path, Argument(metavar="PROJECT", help="A .isep file.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="DIR", help="The folder for the tracks.", rich_help_panel=options.FILES)
    ],
    stem: Annotated[
        list[str] | None, Option(metavar="NAME", help="Make a set for this stem. By default, each gets one.")
    ] = None,
    speeds: Annotated[
        str, Option(metavar="60,80,100", help="In percent, from 25 to 150.", show_default=False)
    ] = "60,80,100",
    audio: Annotated[Path | None, Option(metavar="FILE", help="The recording, if it has moved or changed.")] = None,
    layers: options.Layers = None,
    span: shaping.Span = None,
    transpose: shaping.Transpose = None,
    click: shaping.Click = False,
    count_in: shaping.CountIn = None,
    pan: shaping.Pan = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Write MP3s to practise with: a stem alone, left out and louder, at each speed, all equally loud.

    For example: isep practice song.isep --stem bass --count-in 1 -o practice
    """
    paces, shape = speeds_in(speeds), shaping.chosen(span, None, transpose, click, count_in, pan)
    del shape["speed"]
    check_folder(output, inputs=[project], overwrite=overwrite)
    with progress_bar("Reading") as progress:
        session = Session.open(project, audio=audio, layers=layers, progress=progress, warn=complain)
    with session, progress_bar("Making the tracks") as progress:
        if session.layers_problem:  # which has been said
            raise Exit(2)
        if session.lacking:
            raise InputError(f"{project}: {session.lacking}")
        export = session.export_practice(
            output, stems=stem, speeds=paces, overwrite=overwrite, progress=progress, **shape
        )
    if as_json:
        say_json(summary(export))
    else:
        say(f"Wrote {len(export.files)} tracks to {export.folder}:")
        for path in export.files:
            say(f"  {path.name}")
