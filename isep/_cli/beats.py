"""`isep beats`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from isep._cli import options
from isep._cli.console import complain, progress_bar, say, say_json
from isep._cli.saving import saved_after
from isep._data.beats import Beats
from isep._data.document import Marker
from isep._data.words import clock
from isep._errors import InputError
from isep._io.files import check_target, write_file
from isep._io.projects.places import is_project
from isep._io.tables.cells import parse_time
from isep._session.session import Session

_CORRECTIONS = "Corrections"


def _correction(help: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel=_CORRECTIONS)


def command(
    source: Annotated[Path, Argument(metavar="AUDIO|PROJECT", help="A recording, or a project with its corrections.")],
    score: Annotated[Path | None, Option(metavar="FILE", help="Take the bars from this score.")] = None,
    layers: options.Layers = None,
    metre: Annotated[str | None, _correction("Count it so.", "--metre", "--meter", metavar="3/4")] = None,
    bpm: Annotated[float | None, _correction("Roughly so many beats a minute.", metavar="N")] = None,
    double: Annotated[bool, _correction("Twice as many beats.", "--double")] = False,
    halve: Annotated[bool, _correction("Half as many beats.", "--halve")] = False,
    downbeat: Annotated[list[str] | None, _correction("This is beat one.", metavar="TIME")] = None,
    taps: Annotated[Path | None, _correction("The beat, tapped for a few bars.", metavar="FILE")] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="BEATS.csv",
            help="Write each beat's time and number.",
            rich_help_panel=options.FILES,
        ),
    ] = None,
    save: options.Save = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Find the beats, the bars and the sections. In the table that it writes, beat 1 begins a bar.

    For example: isep beats song.mp3 -o beats.csv
    """
    if sum(map(bool, (bpm is not None, double, halve, taps))) > 1:
        raise InputError("--bpm, --double, --halve and --taps each set the tempo: give one of them")
    with progress_bar("Reading") as progress:
        opener: Any = Session.open if is_project(source) else Session
        session: Session = opener(source, progress=progress, warn=complain)
    with session:
        session.configure(layers=layers)
        if score:
            session.load_score(score)
        if metre is not None:
            session.set_metre(metre)
        if bpm is not None:
            session.set_tempo(bpm)
        for text in downbeat or ():
            session.mark_downbeat(_time_s(text))
        if taps:
            from isep._io.taps import read_taps

            session.inputs.append(taps)
            session.tap_beats(tap.time_s for tap in read_taps(taps, warn=complain))
        if output:
            check_target(output, inputs=session.inputs, overwrite=overwrite)
        with saved_after(session, save, overwrite), progress_bar("Listening") as progress:
            beats = session.beats(progress=progress)
            if double or halve:
                session.scale_tempo(2 if double else 0.5)
                beats = session.beats()
            sections = session.sections()
            if output:
                rows = "".join(f"{beat.time_s:.4f},{beat.number}\n" for beat in beats.beats)
                write_file(output, f"time,beat\n{rows}".encode(), inputs=session.inputs, overwrite=overwrite)
    if as_json:
        counted = {"metre": beats.metre, "bpm": beats.bpm, "from_score": beats.from_score, "file": output}
        lists = {"beats": [asdict(beat) for beat in beats.beats], "sections": [asdict(each) for each in sections]}
        say_json({"version": 1, "pulse": bool(beats), **counted, **lists})
    else:
        _report(beats, sections, output)


def _time_s(text: str) -> float:
    try:
        return parse_time(text.strip())
    except ValueError:
        raise InputError(f"--downbeat cannot be {text!r}: give a time, as in 12.4 or 1:02") from None


def _report(beats: Beats, sections: tuple[Marker, ...], output: Path | None) -> None:
    if not beats:
        say("This music has no steady beat. If you hear one, give --bpm, or tap it and give --taps.")
    else:
        first = f", the first at {clock(beats.downbeats_s[0])}" if beats.downbeats_s else ""
        say(f"{beats}{', by the score' * beats.from_score}: {beats.bars[-1]} bar{'s' * (beats.bars[-1] != 1)}{first}")
    for each in sections:
        during = beats.during(each.start_s, each.end_s or 0)
        bars = f"bars {beats.bars[during[0]]}-{beats.bars[during[-1]]}"
        say(f"  {each.name:6}{bars:14}{clock(each.start_s)}-{clock(each.end_s or 0)}")
    if output:
        say(f"Wrote {output}")
