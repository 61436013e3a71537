"""Time one tap's update against the length of the file, and against separating the first length from scratch.

    python -m bench.live.update PIECE                    4 and 40 minutes of 44.1 kHz stereo
    python -m bench.live.update PIECE --minutes 4 0.4    the same ratio of lengths, in a tenth of the time

PIECE is a folder of stems and notes, as bench.songs makes. It is repeated to each length and tapped throughout by
simulated keys, of which some are held back. Each of those is then timed from its edit until the processor has the new
sound: alone on a preview that is up to date, and in a run of taps with the background refinement on.
The run's taps fill a gap, and so change more than most. They are also timed one at a time, to show what a run adds.
"""

from __future__ import annotations

import argparse
import os
import platform
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from bench.scale import write_inputs
from isep import Session, Tap
from isep._data.progress import QUIET
from isep._io.taps import read_taps
from isep._session.listeners import Change
from isep.live import Host

N_ALONE, N_IN_A_RUN = 16, 24
RUN_GAP_S = 0.25


def clocks() -> np.ndarray:
    """Seconds on the wall and of CPU."""
    return np.array([time.perf_counter(), time.process_time()])


def from_scratch_s(audio: Path, taps: list[Tap], method: str) -> np.ndarray:
    """In this process and with no files written, which is the harder comparison."""
    began = clocks()
    with Session(audio, method=method) as session:
        session.add(*taps)
        for _ in session.rendering().blocks(QUIET):
            pass
    return clocks() - began


def alone_s(host: Host, tap: Tap) -> np.ndarray:
    host.seek(tap.time_s)
    host.process(2048)
    began = clocks()
    host.session.add(tap)
    host.session.refine()
    host.process(1)
    return clocks() - began


def in_a_run_s(host: Host, taps: list[Tap]) -> list[float]:
    """Until a span that holds the tap has been separated by a method that has taken it in."""
    waiting: dict[Tap, float] = {}
    waits_s: list[float] = []
    answered = threading.Event()

    def notice(change: Change) -> None:
        if change.kind == "preview" and change.span:
            start_s, end_s = change.span.seconds(host.session.rate)
            for tap in [tap for tap in list(waiting) if start_s <= tap.time_s < end_s and tap in known()]:
                waits_s.append(time.perf_counter() - waiting.pop(tap))
            if len(waits_s) == len(taps):
                answered.set()

    def known() -> tuple[Tap, ...]:
        return host.session._refiner._seen.guidance.taps[-len(taps) :]

    unsubscribe = host.session.subscribe(notice)
    host.refining = True
    for tap in taps:
        host.seek(tap.time_s)
        waiting[tap] = time.perf_counter()
        host.session.add(tap)
        time.sleep(RUN_GAP_S)
    answered.wait()
    unsubscribe()
    return waits_s


def measure(minutes: float, args: argparse.Namespace, with_scratch: bool) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory(dir=args.scratch) as scratch:
        audio, table = Path(scratch, "mix.wav"), Path(scratch, "taps.csv")
        write_inputs(args.piece, args.stem, minutes, audio, table)
        taps = list(read_taps(table))
        figures = {"scratch": from_scratch_s(audio, taps, args.method)} if with_scratch else {}
        run = taps[len(taps) // 2 :][: min(N_IN_A_RUN, len(taps) // 3)]
        others = [tap for tap in taps if tap not in run]
        singles = others[:: max(3, len(others) // N_ALONE)]
        with Session(audio, method=args.method) as session, Host(session, offline=True) as host:
            host.refining, host.monitor = False, "solo"
            session.add(*(tap for tap in others if tap not in singles))
            session.refine(polish=True)
            figures["alone"] = np.median([alone_s(host, tap) for tap in singles], axis=0)
            n_taps = len(session.guidance.taps)
            figures["singly"] = np.median([alone_s(host, tap) for tap in run], axis=0)
            while len(session.guidance.taps) > n_taps:
                session.undo()
            session.refine(polish=True)
            figures["run"] = np.percentile(in_a_run_s(host, run), [50, 100])
    return figures


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.live.update", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("piece", type=Path)
    parser.add_argument("--stem", help="the one to tap; by default lead, or the first that has notes")
    parser.add_argument("--minutes", type=float, nargs="+", default=[4, 40])
    parser.add_argument("--method", default="notes")
    parser.add_argument("--scratch", type=Path, help="a folder on a disk with room")
    args = parser.parse_args(words)
    print(f"{platform.machine()}, {os.cpu_count()} cores, ISEP_THREADS {os.environ.get('ISEP_THREADS', 'unset')}")
    print("minutes  alone ms  CPU ms  x the first  by CPU  a run's: singly ms  together ms  worst ms")
    first: dict[str, np.ndarray] = {}
    for minutes in args.minutes:
        row = measure(minutes, args, with_scratch=not first)
        first = first or row
        figures = minutes, *1000 * row["alone"], *row["alone"] / first["alone"], 1000 * row["singly"][0]
        line = "{:7g} {:9.0f} {:7.0f} {:12.2f} {:7.2f} {:19.0f} {:12.0f} {:9.0f}"
        print(line.format(*figures, *1000 * row["run"]), flush=True)
    print("{:g} minutes from scratch take {:.2f} s, and {:.2f} s of CPU".format(args.minutes[0], *first["scratch"]))
    print("one tap costs 1/{:.0f} of that, and 1/{:.0f} by CPU".format(*first["scratch"] / first["alone"]))


if __name__ == "__main__":
    main()
