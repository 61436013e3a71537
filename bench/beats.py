"""Measure the beats, the bars and the metre.

    python -m bench.beats                 on generated music in eleven styles, and on some with no pulse
    python -m bench.beats PIECE...        also on folders of stems with a beats.csv of `time,beat`
    python -m bench.beats --cost PIECE    the time that beats add to a separation from taps

Beats and bars are F-measures within 70 ms, in percent.
"""

from __future__ import annotations

import argparse
import os
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from mir_eval.beat import f_measure

from bench import grooves
from bench.pieces import Piece
from bench.tapping import HUMAN
from isep import Session
from isep._data.audio import Floats
from isep._data.beats import Beat, Beats


def beats_of(sound: Floats, rate: int) -> Beats:
    with Session(sound, rate) as session:
        return session.beats()


def agreement(true: Sequence[Beat], found: Beats, *, of_bars: bool = False) -> float:
    times_s = ([beat.time_s for beat in beats if beat.number == 1 or not of_bars] for beats in (true, found.beats))
    return 100 * float(f_measure(*map(np.array, times_s))) if found else 0.0


def _figures(true: Sequence[Beat], found: Beats) -> list[float]:
    return [agreement(true, found), agreement(true, found, of_bars=True), 100 * (found.metre == true[0].metre)]


def _table(rows: dict[str, Sequence[float]]) -> None:
    for name, figures in {**rows, "mean": np.mean(list(rows.values()), 0)}.items():
        print(f"{name:18}" + "".join(f"{figure:7.0f}" for figure in figures), flush=True)


def _generated(style: grooves.Style, seeds: range) -> Sequence[float]:
    pieces = (grooves.groove(style, seed) for seed in seeds)
    return np.mean([_figures(true, beats_of(sound, grooves.RATE)) for sound, true in pieces], 0)


def _recorded(folder: Path) -> Sequence[float]:
    piece, rows = Piece(folder), np.loadtxt(folder / "beats.csv", delimiter=",", skiprows=1)
    metre = f"{rows[:, 1].max():.0f}/4"
    return _figures([Beat(time_s, int(number), metre) for time_s, number in rows], beats_of(piece.mix, piece.rate))


def _cost(piece: Piece) -> None:
    os.environ["ISEP_CACHE_DIR"] = os.devnull
    with Session(piece.mix, piece.rate) as session:
        session.add(*HUMAN([n for n in piece.notes(piece.annotated[0]) if n.onset_s < 20], np.random.default_rng(0)))
        times_s = [time.perf_counter()]
        for work in (session.render, session.beats):
            work()
            times_s.append(time.perf_counter())
    separating_s, adding_s = np.diff(times_s)
    print(f"separating takes {separating_s:.1f} s, and beats add {adding_s:.2f} s: {adding_s / separating_s:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pieces", nargs="*", type=Path)
    parser.add_argument("--cost", type=Path, metavar="PIECE")
    parser.add_argument("--seeds", type=int, nargs=2, default=(100, 106), metavar=("FIRST", "STOP"))
    args = parser.parse_args()
    if args.cost:
        return _cost(Piece(args.cost))
    seeds = range(*args.seeds)
    print(f"{'':18}  beats   bars  metre")
    if args.pieces:
        _table({folder.name: _recorded(folder) for folder in args.pieces})
    _table({name: _generated(style, seeds) for name, style in grooves.STYLES.items()})
    n_none = sum(not beats_of(grooves.pulseless(seed), grooves.RATE) for seed in range(2 * seeds.start, 2 * seeds.stop))
    print(f"{n_none} of {2 * len(seeds)} pieces with no pulse are said to have none")


if __name__ == "__main__":
    main()
