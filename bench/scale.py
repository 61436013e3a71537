"""Time `isep separate --taps` as a whole process, on one piece repeated to several lengths of 44.1 kHz stereo.

    python -m bench.scale PIECE                      4 against 40 minutes: time and peak memory
    python -m bench.scale PIECE --minutes 1 --repeats 5 --peer 'other {audio} --taps {taps} -o {out}'

PIECE is a folder of stems and notes, as bench.quality takes and bench.songs makes. The whole length is tapped, by
simulated keys. A peer runs in turn with isep on the same files. It needs Linux or macOS, and 3 GB of disk.
"""

from __future__ import annotations

import argparse
import os
import platform
import shlex
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

RATE = 44100
ISEP = f"{shlex.quote(sys.executable)} -m isep separate {{audio}} --taps {{taps}} -o {{out}}"


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def write_inputs(folder: Path, stem: str | None, minutes: float, audio: Path, taps: Path) -> None:
    """It runs in a process of its own, since a child's peak memory starts from that of its parent."""
    import numpy as np
    import soundfile
    import soxr

    from bench.pieces import Piece
    from bench.tapping import HUMAN

    piece, n_samples = Piece(folder), round(60 * minutes * RATE)
    mix = soxr.resample(piece.mix, piece.rate, RATE)[:, [0, -1]]
    mix *= 0.9 / np.abs(mix).max()
    starts = range(0, n_samples, len(mix))
    with soundfile.SoundFile(audio, "w", RATE, 2, "PCM_16") as file:
        for start in starts:
            file.write(mix[: n_samples - start])
    once = piece.notes(stem or ("lead" if "lead" in piece.annotated else piece.annotated[0]))
    notes = [replace(note, onset_s=note.onset_s + start / RATE) for start in starts for note in once]
    made = [tap for tap in HUMAN(notes, np.random.default_rng(0)) if tap.time_s < 60 * minutes - 0.5]
    taps.write_text("time,pitch\n" + "".join(f"{tap.time_s:.4f},{tap.pitch}\n" for tap in made))


def run(template: str, paths: dict[str, Path]) -> Cost:
    shutil.rmtree(paths["out"], ignore_errors=True)
    began = time.perf_counter()
    process = subprocess.Popen([word.format(**paths) for word in shlex.split(template)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{template} ended with status {process.returncode}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def measure(commands: dict[str, str], minutes: float, args: argparse.Namespace) -> dict[str, Cost]:
    """The median cost of each command."""
    with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
        paths = {"audio": Path(scratch, "mix.wav"), "taps": Path(scratch, "taps.csv"), "out": Path(scratch, "out")}
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(write_inputs, args.piece, args.stem, minutes, paths["audio"], paths["taps"]).result()
        rounds = [{name: run(command, paths) for name, command in commands.items()} for _ in range(args.repeats)]
    return {
        name: Cost(*map(statistics.median, zip(*(costs[name] for costs in rounds), strict=True))) for name in commands
    }


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.scale", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("piece", type=Path)
    parser.add_argument("--stem", help="the one to tap; by default lead, or the first that has notes")
    parser.add_argument("--minutes", type=float, nargs="+", default=[4, 40])
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--peer", help="a command, with {audio}, {taps} and {out} where its files go")
    parser.add_argument("--flags", default="", help="more for isep, as in --flags='--method onset-nmf'")
    parser.add_argument("--scratch", type=Path, help="a folder on a disk with room")
    args = parser.parse_args(words)
    commands = {"isep": f"{ISEP} {args.flags}", **({"peer": args.peer} if args.peer else {})}
    print(f"{platform.machine()}, {os.cpu_count()} cores, ISEP_THREADS {os.environ.get('ISEP_THREADS', 'unset')}")
    print("minutes  command  wall s   CPU s  peak MB  x real time  x isep's first")
    first_s = None
    for minutes in args.minutes:
        for name, (wall_s, cpu_s, peak_mb) in measure(commands, minutes, args).items():
            first_s = first_s or wall_s
            ratios = f"{60 * minutes / wall_s:12.1f} {wall_s / first_s:15.1f}"
            print(f"{minutes:7g}  {name:7} {wall_s:7.2f} {cpu_s:7.2f} {peak_mb:8.0f} {ratios}", flush=True)


if __name__ == "__main__":
    main()
