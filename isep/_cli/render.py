"""`isep render`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from isep._cli import handoff, options, shaping
from isep._cli.console import complain, progress_bar
from isep._cli.options import FILES, METHOD
from isep._cli.report import report
from isep._errors import InputError
from isep._io.results.folder import check_folder
from isep._io.taps import taps_csv, taps_midi
from isep._session.session import Session
from isep._session.stem_texts import describe_stems


def command(
    project: Annotated[Path, Argument(metavar="PROJECT", help="A .isep file.")],
    output: options.Output,
    audio: Annotated[Path | None, Option(metavar="FILE", help="The recording, if it has moved or changed.")] = None,
    layers: options.Layers = None,
    layer: options.Layer = None,
    position: options.Position = None,
    favour: options.Favour = None,
    method: Annotated[
        str | None, Option(metavar="NAME", help="Use another method than the project's.", rich_help_panel=METHOD)
    ] = None,
    method_options: options.MethodOptions = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="Use another seed than the project's.", rich_help_panel=METHOD)
    ] = None,
    format: options.Format = "wav",
    bits: options.Bits = None,
    without: options.Without = None,
    gain: options.Gain = None,
    mix: Annotated[
        bool, Option("--mix", help="Also write a mix with the project's faders.", rich_help_panel=FILES)
    ] = False,
    span: shaping.Span = None,
    speed: shaping.Speed = None,
    transpose: shaping.Transpose = None,
    click: shaping.Click = False,
    count_in: shaping.CountIn = None,
    pan: shaping.Pan = None,
    edits: shaping.Edits = None,
    notation: handoff.Notation = False,
    written_for: handoff.WrittenFor = None,
    reaper: handoff.Reaper = False,
    bends: handoff.Bends = False,
    plot: options.Plot = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Make the stems of a saved project, and write its takes as taps.csv and taps.mid. The project is not changed."""
    chosen, gains = options.assignments(method_options, "--option"), options.gains_db(gain)
    shape = shaping.chosen(span, speed, transpose, click, count_in, pan) | handoff.chosen(
        notation, written_for, reaper, bends
    )
    check_folder(output, inputs=[project], overwrite=overwrite)
    with progress_bar("Reading") as progress:
        session = Session.open(project, audio=audio, layers=layers, progress=progress, warn=complain)
    with session, progress_bar("Separating") as progress:
        session.configure(method, seed=seed, options=chosen)
        if session.layers_problem:  # which has been said
            raise Exit(2)
        describe_stems(session, layer=layer, position=position, favour=favour)
        if session.lacking:
            raise InputError(f"{project}: {session.lacking}")
        if edits:
            session.load_edits(edits, progress=lambda _: progress(0))
        files: dict[str, Any] = {"format": format, "bits": bits, "overwrite": overwrite, "plot": plot}
        if taps := session.guidance.taps:
            files["extras"] = {
                "taps.csv": lambda path: path.write_bytes(taps_csv(taps)),
                "taps.mid": lambda path: path.write_bytes(taps_midi(taps)),
            }
        export = session.export(
            output, without=without or (), gains=gains, mixer=mix, progress=progress, **files, **shape
        )
    report(export, as_json)
