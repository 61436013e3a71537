"""Tapping only the first eight bars of a long song: dB of SI-SDR gained, and leakage while the lead rests.

"tapped" scores those bars and "followed" all that comes after. "leakage" is the stem's level against the mix's where
the lead rests and another instrument solos, so lower is better. The songs are read from CORPUS/songs if that exists,
and otherwise rendered once into build/songs. Taps are simulated.

    python -m bench.studies.songs [--song NAME]... [--tapped keys|pad|drums]...
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from bench import tapping
from bench.pieces import WORST_DB, Piece
from bench.songs.files import write_song
from bench.songs.pieces import SONGS
from bench.songs.recording import FONT_FOLDER
from isep import Session
from isep._dsp.metrics import decibels, si_sdr

N_BARS = 8
RENDERED = Path(__file__).parents[2] / "build" / "songs"
TAPPERS = {"keys": tapping.HUMAN, "pad": tapping.PAD, "drums": tapping.DRUM_PADS}

_SHORTEST_REST_S, _TAIL_S = 8.0, 2.5


def find_song(folder: Path, name: str) -> Piece:
    if not (folder / name / "bars.csv").exists():
        write_song(SONGS[name](), FONT_FOLDER, folder / name)
    return Piece(folder / name)


def rests(song: Piece, stem: str) -> np.ndarray:
    """Which samples lie in the stem's long rests, once its last note has died away."""
    resting = np.zeros(len(song.mix), bool)
    for note, following in pairwise(song.notes(stem)):
        if following.onset_s - note.offset_s > _SHORTEST_REST_S:
            resting[round((note.offset_s + _TAIL_S) * song.rate) : round((following.onset_s - 0.1) * song.rate)] = True
    return resting


def measure(song: Piece, tapped: str, seed: int) -> tuple[float, float, float]:
    stem = "drums" if tapped == "drums" else "lead"
    end_s = np.loadtxt(song.folder / "bars.csv", skiprows=1)[N_BARS]
    taps = TAPPERS[tapped](
        [note for note in song.notes(stem) if note.onset_s < end_s - 0.05], np.random.default_rng(seed)
    )
    with Session(song.mix, song.rate) as session:
        session.add(*(replace(tap, kind="drums") if tapped == "drums" else tap for tap in taps))
        estimate = session.render()["target"]
    truth, end, resting = song.stems[stem], round(end_s * song.rate), rests(song, stem)
    first, later = (
        max(si_sdr(estimate[part], truth[part]), WORST_DB) - si_sdr(song.mix[part], truth[part])
        for part in (slice(end), slice(end, None))
    )
    energies = (float(np.square(sound[resting], dtype=np.float64).sum()) for sound in (estimate, song.mix))
    return first, later, decibels(*energies) if resting.any() else np.nan


def run(folder: Path, names: Sequence[str], kinds: Sequence[str], seed: int = 0) -> None:
    print(f"{'':18}{'tapped':>8}{'followed':>10}{'leakage':>9}")
    for name in names:
        song = find_song(folder, name)
        for tapped in kinds:
            first, later, leakage = measure(song, tapped, seed)
            leak = "" if np.isnan(leakage) else f"{leakage:9.1f}"
            print(f"{name:10}{tapped:8}{first:8.1f}{later:10.1f}{leak}", flush=True)


def main(corpus: Path) -> None:
    run(corpus / "songs" if (corpus / "songs").is_dir() else RENDERED, list(SONGS), list(TAPPERS))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--folder", type=Path, default=RENDERED, help="where the songs are, or will be rendered")
    parser.add_argument("--song", action="append", choices=SONGS)
    parser.add_argument("--tapped", action="append", choices=TAPPERS)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    run(args.folder, args.song or list(SONGS), args.tapped or list(TAPPERS), args.seed)
