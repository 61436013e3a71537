"""`isep bench`."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from isep._bench import harness, machine
from isep._bench.results import Run, Timing, read_run
from isep._bench.table import table
from isep._cli.console import complain, say, say_json, say_table
from isep._errors import InputError
from isep._io.files import check_target, write_file
from isep._kernels import runtime

PLOTTED_SCALES = (1 / 2, 1 / 4, 1 / 8)  # shorter lengths of each case, for the plot


def command(
    cases: Annotated[
        list[str] | None, Argument(metavar="[CASE]...", help="Names, their first words, or patterns. By default, all.")
    ] = None,
    list_cases: Annotated[bool, Option("--list", help="Name the cases, and stop.")] = False,
    paths: Annotated[list[str] | None, Option("--simd", metavar="PATH", help="Only this path. Repeatable.")] = None,
    threads: Annotated[
        list[int] | None, Option(metavar="N", min=1, max=64, help="Repeatable. By default, one and all.")
    ] = None,
    scale: Annotated[float, Option(metavar="X", help="Multiplies the length of the work: 0.02 to 16.")] = 1.0,
    runs: Annotated[int, Option(metavar="N", min=1, help="The fewest timed runs of each contender.")] = 3,
    no_peers: Annotated[bool, Option("--no-peers", help="Leave out NumPy and scikit-learn.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the run as JSON, which --compare reads.")] = False,
    compare: Annotated[Path | None, Option(metavar="FILE", help="Show each speed relative to a saved run.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE.png", help="Draw time against threads and length.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an earlier plot.")] = False,
) -> None:
    """Check each compiled kernel against its reference, then time it beside NumPy and scikit-learn.

    It exits with 1 if a kernel's result is wrong. Run it on an idle machine.
    """
    chosen = harness.find_cases(cases or ())
    if list_cases:
        print(*chosen, sep="\n")
        return
    paths = _checked_paths(paths)
    if not 0.02 <= scale <= 16:
        raise InputError(f"--scale cannot be {scale:g}: give a number from 0.02 to 16")
    if as_json and compare:
        raise InputError("--compare adds a column to the table, which --json replaces: give one of them")
    saved = read_run(compare) if compare else None
    if plot:
        _check_plot(plot, overwrite)

    rates = {count: harness.sgemm_gflops(count, scale) for count in sorted(set(threads or _thread_counts(bool(plot))))}
    run = Run(machine.describe(), machine.cautions(), rates, [])
    if not as_json:
        _say_machine(run, saved)
    full = harness.Harness(paths, rates, runs, not no_peers)
    shorter = harness.Harness(paths, {max(rates): rates[max(rates)]}, runs, not no_peers)
    for number, (name, make) in enumerate(chosen.items(), 1):
        if as_json and sys.stderr.isatty():
            print(f"{number} of {len(chosen)}: {name}", file=sys.stderr)
        run.timings.extend(timings := full.measure(name, make, scale))
        if not as_json:
            _say_case(timings, saved)
        for share in PLOTTED_SCALES if plot else ():
            run.timings.extend(shorter.measure(name, make, scale * share) if scale * share >= 0.02 else ())
    if as_json:
        say_json(run.as_json())
    if plot:
        from isep._bench.plot import draw

        write_file(plot, draw(run), overwrite=overwrite)
    if wrong := sorted({f"{t.case} on {t.name}" for t in run.timings if not (t.is_peer or t.median_s)}):
        complain(f"wrong results from {', '.join(wrong)}: please report this; ISEP_SIMD can force another path")
        raise Exit(1)


def _checked_paths(asked: Sequence[str] | None) -> list[str]:
    available = runtime.available_paths()
    for path in asked or ():
        if path not in available:
            raise InputError(f"--simd cannot be {path!r} on this machine: choose from {', '.join(available)}")
    return [path for path in reversed(available) if path in (asked or available)]


def _check_plot(plot: Path, overwrite: bool) -> None:
    if plot.suffix.lower() != ".png":
        raise InputError(f"{plot}: the plot is a PNG, so end its name with .png")
    check_target(plot, overwrite=overwrite)


def _thread_counts(with_steps: bool) -> list[int]:
    most = runtime.available_threads()
    return [1, *(2**power for power in range(most.bit_length()) if with_steps), most]


def _say_machine(run: Run, saved: Run | None) -> None:
    rates = ", ".join(f"{rate:.1f} GFLOP/s on {n} thread{'s' * (n > 1)}" for n, rate in run.sgemm_gflops.items())
    for name, fact in {**run.machine, "sgemm": rates}.items():
        say(f"{name:10} {fact}")
    for name, fact in saved.machine.items() if saved else ():
        if fact != run.machine.get(name):
            say(f"The saved run differs. {name}: {fact}")
    for caution in run.cautions:
        say(caution)


def _say_case(timings: Sequence[Timing], saved: Run | None) -> None:
    say()
    say(f"{timings[0].case}: {timings[0].size}")
    say_table(*table(timings, saved))
    sys.stdout.flush()
