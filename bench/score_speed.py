"""Time `isep separate --score` on five minutes of piano, beside synctoolbox and libfmp, each as a whole process.

    python -m bench.score_speed CORPUS --peer-python PEER/bin/python

PEER is an environment with `pip install synctoolbox libfmp`. The piece is those of CORPUS/piano end to end, in another
key each time round, with their unaligned scores joined likewise. It needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import os
import platform
import shlex
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from bench.scale import RATE, run

ISEP = f"{shlex.quote(sys.executable)} -m isep separate {{audio}} --score {{score}} -o {{out}}"
PEER = shlex.quote(str(Path(__file__).with_name("score_peer.py")))
KEYS = (0, 2, -1, 1, -2, 3, -3)
WARM_UP_MINUTES = 0.2  # so that the peer's compiled functions are cached, where they can be


def write_piece(corpus: Path, minutes: float, folder: Path) -> None:
    from dataclasses import replace
    from itertools import cycle, product

    import numpy as np
    import soundfile
    import soxr

    from bench.pieces import find_pieces
    from bench.studies.alignment import moved
    from isep._io.midi.writing import score_midi
    from isep._io.scores.reading import read_score

    sounds, notes, n_samples, written_s = {}, [], 0, 0.0
    for semitones, piece in cycle(product(KEYS, find_pieces(corpus, "piano/*"))):
        score = read_score(piece.folder / "score.mid")
        notes += moved(score.notes, written_s, semitones=semitones)
        written_s = max(note.offset_s for note in notes) + 1
        for stem, sound in piece.stems.items():
            sounds.setdefault(stem, []).append(soxr.resample(sound, piece.rate * 2 ** (semitones / 12), RATE))
        n_samples += len(sounds[stem][-1])
        if n_samples >= 60 * minutes * RATE:
            break
    stems = {stem: np.vstack(parts) for stem, parts in sounds.items()}
    for name, sound in (*stems.items(), ("mix", sum(stems.values()))):
        soundfile.write(folder / f"{name}.wav", sound, RATE, "FLOAT")
    (folder / "score.mid").write_bytes(score_midi(replace(score, notes=tuple(notes))))


def quality(folder: Path) -> tuple[float, float]:
    """The piece's minutes, and the mean SI-SDR improvement of the stems in `folder`/out."""
    import soundfile
    import soxr

    from isep._dsp.metrics import si_sdr

    mix, gains = soundfile.read(folder / "mix.wav", dtype="float32")[0], []
    for hand in ("left", "right"):
        truth = soundfile.read(folder / f"{hand}.wav", dtype="float32")[0]
        estimate = soxr.resample(*soundfile.read(folder / "out" / f"{hand}.wav", dtype="float32"), RATE)[: len(truth)]
        gains.append(si_sdr(estimate, truth[: len(estimate)]) - si_sdr(mix, truth))
    return len(mix) / RATE / 60, sum(gains) / len(gains)


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.score_speed", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--peer-python", help="a Python that has synctoolbox and libfmp")
    parser.add_argument("--minutes", type=float, default=5, help="at least this long")
    parser.add_argument("--methods", nargs="+", default=["notes", "score-nmf"])
    args = parser.parse_args(words)
    commands = {method: f"{ISEP} --method {method}" for method in args.methods}
    if args.peer_python:
        commands = {"peer": f"{shlex.quote(args.peer_python)} {PEER} {{audio}} {{score}} {{out}}", **commands}

    # Arrays stay in another process, since a child's peak memory starts from that of its parent.
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        folder = Path(scratch)
        paths = {"audio": folder / "mix.wav", "score": folder / "score.mid", "out": folder / "out"}
        if args.peer_python:
            pool.submit(write_piece, args.corpus, WARM_UP_MINUTES, folder).result()
            run(commands["peer"], paths)
        pool.submit(write_piece, args.corpus, args.minutes, folder).result()
        print(f"{platform.machine()}, {os.cpu_count()} cores, ISEP_THREADS {os.environ.get('ISEP_THREADS', 'unset')}")
        print("command         minutes  wall s   CPU s  peak MB  share of first's time  dB SI-SDRi")
        first_s = None
        for name, command in commands.items():
            wall_s, cpu_s, peak_mb = run(command, paths)
            first_s = first_s or wall_s
            minutes, gain = pool.submit(quality, folder).result()
            costs = f"{wall_s:7.1f} {cpu_s:7.1f} {peak_mb:8.0f} {wall_s / first_s:22.2f}"
            print(f"{name:15} {minutes:7.1f} {costs} {gain:11.1f}", flush=True)


if __name__ == "__main__":
    main()
