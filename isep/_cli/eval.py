"""`isep eval`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from isep._cli import options
from isep._cli.console import complain, progress_bar, say_json, say_table
from isep._data.guidance import REST
from isep._data.progress import Progress
from isep._errors import InputError
from isep._session.editing.edits import no_such_stem
from isep._session.results.evaluation import evaluate, stem_files

_TITLES = {"si_sdr": "SI-SDR", "si_sdr_improvement": "improvement", "si_sir": "SI-SIR", "si_sar": "SI-SAR"}


def command(
    estimates: Annotated[Path, Argument(metavar="ESTIMATES", help="A folder of stems, or one stem.")],
    truths: Annotated[Path, Argument(metavar="TRUTHS", help="A folder of the true stems that make the mix, or one.")],
    pair: Annotated[
        list[str] | None, Option(metavar="ESTIMATE=TRUTH", help="Compare stems whose names differ.")
    ] = None,
    bss: Annotated[bool, Option(help="Also measure BSS Eval's SDR, SIR and SAR, which is slow.")] = True,
    as_json: options.Json = False,
) -> None:
    """Measure stems against the true ones of the same name, in decibels. 'rest' is held to the true stems left over.

    For example: isep eval stems multitrack --pair target=saxophone
    """
    for path in (estimates, truths):
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder: check the path")
    made, true = stem_files(estimates), stem_files(truths)
    made = _paired(made, true, options.assignments(pair, "--pair", "ESTIMATE=TRUTH"))
    with progress_bar("Measuring") as progress:
        rows = evaluate(made, true, bss=bss, progress=Progress(progress), warn=complain)
    for stem in sorted(made.keys() - rows.keys() - {REST}):
        complain(f"{made[stem]} has no true stem of its name, and was left out")
    if as_json:
        say_json({"version": 1, "stems": rows})
        return
    header = ["stem", *(_TITLES.get(name, name.upper()) for name in next(iter(rows.values())))]
    cells = ([stem, *("-" if db is None else f"{db:.1f}" for db in row.values())] for stem, row in rows.items())
    say_table(header, cells)


def _paired(made: dict[str, Path], true: dict[str, Path], pairs: dict[str, str]) -> dict[str, Path]:
    """The estimates under the names of their true stems."""
    for estimate, truth in pairs.items():
        for name, names in ((estimate, made), (truth, true)):
            if name not in names:
                raise no_such_stem(name, list(names))
    ours, theirs = ([stem for stem in stems if stem != REST] or [REST] for stems in (made, true))
    if not pairs and len(ours) == len(theirs) == 1:
        pairs = {ours[0]: theirs[0]}
    if not pairs and not set(ours) & set(true):
        raise InputError(
            f"no stem has the name of a true one ({', '.join(true)}): say which, as in --pair {ours[0]}={theirs[0]}"
        )
    paired = {truth: made[estimate] for estimate, truth in pairs.items()}
    return paired | {stem: path for stem, path in made.items() if stem not in pairs and stem not in paired}
