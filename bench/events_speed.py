"""Time `isep events --sources N`, as a whole process, on one piece repeated to several lengths.

    python -m bench.events_speed CORPUS/excerpts/trio05

The piece is a folder of stems that sum to the mix. Time is linear where the last column stays level: it leaves out
start-up, by dividing what each length adds to the one before. It needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import os
import platform
import shlex
import sys
import tempfile
from pathlib import Path

import soundfile

from bench.pieces import Piece
from bench.scale import run

COMMAND = f"{shlex.quote(sys.executable)} -m isep events {{audio}} -o {{out}} --sources "


def write_repeated(piece: Piece, seconds: float, path: Path) -> None:
    n_samples, mix = round(seconds * piece.rate), piece.mix
    with soundfile.SoundFile(path, "w", piece.rate, mix.shape[1], "FLOAT") as file:
        for start in range(0, n_samples, len(mix)):
            file.write(mix[: n_samples - start])


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.events_speed", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("piece", type=lambda folder: Piece(Path(folder)))
    parser.add_argument("--seconds", type=float, nargs="+", default=[15, 60, 240])
    args = parser.parse_args(words)
    print(f"{platform.machine()}, {os.cpu_count()} cores, ISEP_THREADS {os.environ.get('ISEP_THREADS', 'unset')}")
    print("audio s  events  wall s   CPU s  peak MB  x real time  CPU s per added minute")
    before = None
    for seconds in sorted(set(args.seconds)):
        with tempfile.TemporaryDirectory() as scratch:
            paths = {"audio": Path(scratch, "mix.wav"), "out": Path(scratch, "out")}
            write_repeated(args.piece, seconds, paths["audio"])
            wall_s, cpu_s, peak_mb = run(COMMAND + str(len(args.piece.files)), paths)
            n_events = len(list(paths["out"].glob("events/*")))
        slope = f"{60 * (cpu_s - before[1]) / (seconds - before[0]):23.1f}" if before else ""
        costs = f"{wall_s:7.1f} {cpu_s:7.1f} {peak_mb:8.0f} {seconds / wall_s:12.1f}"
        print(f"{seconds:7.0f} {n_events:7} {costs} {slope}", flush=True)
        before = seconds, cpu_s


if __name__ == "__main__":
    main()
