"""`isep align`."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from isep._cli import guiding, options
from isep._cli.console import complain, progress_bar, say, say_json
from isep._cli.options import FILES
from isep._cli.parts import Merge, Parts, PartsBy, Rename, arranged
from isep._data.audio import Audio
from isep._data.findings import Findings
from isep._data.guidance import Guidance, Score
from isep._data.progress import Progress
from isep._io.audio.reading import open_audio
from isep._io.files import blaming, check_target, write_file
from isep._io.scores.reading import read_score, score_bytes
from isep._methods.alignment import Alignment
from isep._session.factory import MethodFactory


def command(
    audio: Annotated[Path, Argument(metavar="AUDIO", help="The recording.")],
    score: Annotated[Path, Argument(metavar="SCORE", help="A MIDI, MusicXML or table score.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The aligned score: .mid or .csv.", rich_help_panel=FILES)
    ],
    parts: Parts = None,
    merge: Merge = None,
    rename: Rename = None,
    parts_by: PartsBy = None,
    hands: options.Hands = False,
    hands_of: options.HandsOf = None,
    plot: Annotated[
        bool, Option("--plot", help="Also draw the notes over the recording, as a PNG.", rich_help_panel=FILES)
    ] = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Move a score's notes to the times of a recording. The result suits 'isep separate --score FILE --aligned'.

    For example: isep align sonata.flac sonata.mid -o played.mid
    """
    score_bytes(Score((), ()), output)  # refuses an unknown suffix before the work
    files = [output, *[output.with_suffix(".png")] * plot]
    for path in files:
        check_target(path, inputs=[audio, score], overwrite=overwrite)
    written = read_score(score, by=parts_by or "auto", warn=complain)
    written = guiding.with_hands(arranged(written, parts, merge, rename), hands, hands_of)

    with progress_bar("Reading") as report:
        recording = open_audio(audio, progress=Progress(report), warn=complain)
    with recording:
        with progress_bar("Aligning") as report, blaming(audio):
            alignment = MethodFactory(recording, complain).alignment(written, Progress(report))
        contents = [score_bytes(alignment.score, output), *([_picture(recording, alignment.score)] if plot else [])]
    for path, data in zip(files, contents, strict=True):
        write_file(path, data, inputs=[audio, score], overwrite=overwrite)

    for message in alignment.messages:
        complain(message)
    if as_json:
        say_json(_summary(alignment, files))
    else:
        n_notes = len(alignment.score.notes)
        say(f"Wrote {n_notes} note{'s' * (n_notes != 1)} to {' and '.join(map(str, files))}")


def _picture(audio: Audio, score: Score) -> bytes:
    from isep._session.results.plot import draw

    png = io.BytesIO()
    draw(png, audio, Guidance(), Findings(notes=score.notes), [part.name for part in score.parts])
    return png.getvalue()


def _summary(alignment: Alignment, files: list[Path]) -> dict[str, Any]:
    return {
        "version": 1,
        "files": files,
        "n_notes": len(alignment.score.notes),
        "matches": alignment.matches,
        "contrast": round(alignment.contrast, 3),
        "semitones": alignment.semitones,
        "tuning_cents": round(alignment.tuning_cents, 1),
        "passages": [
            {"audio": _rounded(passage.start_s, passage.stop_s), "score": _rounded(*passage.score_span_s)}
            for passage in alignment.passages
        ],
        "messages": alignment.messages,
    }


def _rounded(*times_s: float) -> list[float]:
    return [round(max(float(time_s), 0.0), 2) for time_s in times_s]
