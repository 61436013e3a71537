"""`isep demo`."""

from __future__ import annotations

import shutil
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from isep import _demo
from isep._cli import options
from isep._cli.console import complain, progress_bar, say, say_json, say_table
from isep._cli.report import report, summary
from isep._data.audio import Floats
from isep._data.guidance import REST
from isep._dsp.metrics import si_sdr
from isep._io.audio.reading import open_audio
from isep._io.audio.writing import WAV, write_audio
from isep._session.results.export import Extras
from isep._session.session import Session


def command(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder for the results.")] = Path("demo"),
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Separate a short built-in piece from sloppy taps, and measure the result against the true stems."""
    mix, melody = _demo.read_piece()

    def write_mix(path: Path) -> None:
        write_audio(path, [mix.samples], mix.rate, mix.n_channels, mix.n_samples, format=WAV, overwrite=True)

    if not as_json:
        say(f"The piece: {mix.n_samples / mix.rate:.0f} seconds of a singer, two guitars, piano, bass and drums.")
        say("The taps: a simulated player follows the singer for eight bars, late and unevenly, with slips and gaps.")
    with Session(mix.samples, mix.rate, warn=complain) as session, progress_bar("Separating") as progress:
        session.load_taps(_demo.TAPS)
        extras: Extras = {"mix.wav": write_mix, "taps.csv": partial(shutil.copyfile, _demo.TAPS)}
        export = session.export(output, overwrite=overwrite, plot=True, extras=extras, progress=progress)
    truths = {_demo.STEM: melody, REST: mix.samples - melody}
    figures = {
        stem: (si_sdr(mix.samples, truth), _measure(export.stems[stem], truth)) for stem, truth in truths.items()
    }
    if as_json:
        improvements = {stem: after - before for stem, (before, after) in figures.items()}
        say_json(summary(export) | {"improvement_db": improvements})
        return
    say()
    report(export, as_json=False)
    say()
    rows = [(stem, f"{was:.1f} dB", f"{now:.1f} dB", f"{now - was:+.1f} dB") for stem, (was, now) in figures.items()]
    say_table(("SI-SDR", "in the mix", "separated", "improvement"), rows)
    say()
    say(f"Listen to mix.wav, then {_demo.STEM}.wav and {REST}.wav. plot.png shows the taps and the notes found.")
    say("With a recording of your own: isep live song.flac")


def _measure(path: Path, truth: Floats) -> float:
    with open_audio(path) as stem:
        return si_sdr(stem.read(0, stem.n_samples), truth)
