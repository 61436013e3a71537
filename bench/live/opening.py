"""Time how soon a song is heard after it is opened, and how soon a project is whole again, against separating it.

    python -m bench.live.opening PIECE

PIECE is as for bench.live.update. Each figure is taken in a process of its own, from before the file is opened. Only
the reopened project finds anything in the cache.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from bench.scale import write_inputs
from isep import Session
from isep._io.taps import read_taps


def afresh(folder: Path) -> float:
    began = time.perf_counter()
    with Session(folder / "mix.wav") as session:
        session.add(*read_taps(folder / "taps.csv"))
        session.refine(polish=True)
        spent_s = time.perf_counter() - began
        session.save(folder / "song.isep")
    return spent_s


def heard(folder: Path) -> float:
    """Until the preview has the stem at a playhead that stands on a tap in the middle."""
    began = time.perf_counter()
    with Session.open(folder / "song.isep") as session:
        tap = session.guidance.taps[len(session.guidance.taps) // 2]
        playhead = round(tap.time_s * session.rate)
        while not (session.stems and session.preview(tap.stem, tap.time_s, tap.time_s + 1).any()):
            if not session.refine_step(lambda: playhead):
                raise RuntimeError("the stem is silent there")
        return time.perf_counter() - began


def reopened(folder: Path) -> float:
    began = time.perf_counter()
    with Session.open(folder / "song.isep") as session:
        session.refine(polish=True)
        return time.perf_counter() - began


def apart(work: Callable[[Path], float], folder: Path, cache: str) -> float:
    os.environ["ISEP_CACHE_DIR"] = str(folder / cache)
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(work, folder).result()


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.live.opening", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("piece", type=Path)
    parser.add_argument("--stem", help="the one to tap; by default lead, or the first that has notes")
    parser.add_argument("--minutes", type=float, default=4)
    parser.add_argument("--scratch", type=Path, help="a folder on a disk with room")
    args = parser.parse_args(words)
    with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
        folder = Path(scratch)
        write_inputs(args.piece, args.stem, args.minutes, folder / "mix.wav", folder / "taps.csv")
        whole_s = apart(afresh, folder, "cache")
        print(f"{'separated afresh':32}{whole_s:7.2f} s")
        for name, work, cache in (
            ("heard, with an empty cache", heard, "empty"),
            ("heard, reopened", heard, "cache"),
            ("whole, reopened", reopened, "cache"),
        ):
            spent_s = apart(work, folder, cache)
            print(f"{name:32}{spent_s:7.2f} s  1/{whole_s / spent_s:.0f}", flush=True)


if __name__ == "__main__":
    main()
