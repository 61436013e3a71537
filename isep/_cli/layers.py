"""`isep layers`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from isep._cli import handoff, options, shaping
from isep._cli.console import complain, progress_bar
from isep._cli.report import report
from isep._cli.saving import saved_after
from isep._io.results.folder import check_folder
from isep._session.session import Session
from isep._session.stem_texts import describe_stems


def command(
    audio: Annotated[Path, Argument(metavar="AUDIO", help="The recording.")],
    layers: options.Layers = None,
    favour: options.Favour = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="DIR",
            help="The folder for the stems. By default, song-layers beside song.mp3.",
            rich_help_panel=options.FILES,
        ),
    ] = None,
    format: options.Format = "wav",
    bits: options.Bits = None,
    without: options.Without = None,
    gain: options.Gain = None,
    span: shaping.Span = None,
    speed: shaping.Speed = None,
    transpose: shaping.Transpose = None,
    click: shaping.Click = False,
    count_in: shaping.CountIn = None,
    pan: shaping.Pan = None,
    reaper: handoff.Reaper = False,
    save: options.Save = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Split a song into vocals, bass, drums and other, which sum to it. It needs no taps.

    For karaoke: isep layers song.mp3 --without vocals
    """
    output, gains = output or audio.parent / f"{audio.stem}-layers", options.gains_db(gain)
    shape = shaping.chosen(span, speed, transpose, click, count_in, pan)
    check_folder(output, inputs=[audio], overwrite=overwrite)
    with progress_bar("Reading") as progress:
        session = Session(audio, progress=progress, warn=complain)
    with session:
        session.configure(layers=layers)
        session.add_layers()
        describe_stems(session, favour=favour)
        with saved_after(session, save, overwrite), progress_bar("Separating") as progress:
            export = session.export(
                output,
                format=format,
                bits=bits,
                without=without or (),
                gains=gains,
                overwrite=overwrite,
                progress=progress,
                reaper=reaper,
                **shape,
            )
    report(export, as_json)
