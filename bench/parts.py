"""Time `isep separate --score --aligned` on scores of few and of many parts, each as a whole process.

    python -m bench.parts CORPUS                               one minute of 4 and of 24 parts
    python -m bench.parts CORPUS --parts 24 --minutes 10       peak memory

The recordings of CORPUS/quartets are laid over each other, in another key each time round, and
seated across 44.1 kHz stereo. Every part plays throughout. It needs Linux or macOS, and 220 MB of disk a part and ten
minutes.
"""

from __future__ import annotations

import argparse
import shlex
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from bench.scale import RATE, run

ISEP = f"{shlex.quote(sys.executable)} -m isep separate {{audio}} --score {{score}} --aligned -o {{out}}"
KEYS = (0, 2, -3, 5)
JUDGED_S = 30


def write_piece(corpus: Path, n_parts: int, minutes: float, folder: Path) -> None:
    from dataclasses import replace
    from itertools import islice

    import numpy as np
    import soundfile
    import soxr

    from bench.pieces import find_pieces
    from isep._data.guidance import Part, Score
    from isep._io.midi.writing import score_midi

    pieces = find_pieces(corpus, "quartets/*")
    players = ((semitones, piece, stem) for semitones in KEYS for piece in pieces for stem in piece.annotated)
    mix, parts, notes = np.zeros((round(60 * minutes * RATE), 2), np.float32), [], []
    for index, (semitones, piece, stem) in enumerate(islice(players, n_parts)):
        speed, angle = 2 ** (semitones / 12), np.pi / 2 * (0.2 + 0.6 * (index * 0.618 % 1))
        once = soxr.resample(piece.stems[stem].mean(1), piece.rate * speed, RATE)
        sound = np.outer(np.resize(once, len(mix)), np.float32([np.cos(angle), np.sin(angle)])) / 4
        mix += sound
        parts.append(Part(name := f"{stem}{index}", index % 9))
        soundfile.write(folder / f"{name}.wav", sound[: JUDGED_S * RATE], RATE, "FLOAT")
        for start_s in np.arange(0, len(mix), len(once)) / RATE:
            for note in piece.notes(stem):
                times_s = {"onset_s": start_s + note.onset_s / speed, "offset_s": start_s + note.offset_s / speed}
                notes.append(replace(note, pitch=note.pitch + semitones, stem=name, **times_s))
    soundfile.write(folder / "mix.wav", mix, RATE, "FLOAT")
    inside = tuple(note for note in notes if note.onset_s < 60 * minutes)
    (folder / "score.mid").write_bytes(score_midi(Score(tuple(parts), inside)))


def quality(folder: Path) -> float:
    """The mean SI-SDR improvement of the stems in `folder`/out, at their start."""
    import soundfile

    from isep._dsp.metrics import si_sdr

    def read(path: Path):
        return soundfile.read(path, JUDGED_S * RATE, dtype="float32")[0].ravel()

    mix, gains = read(folder / "mix.wav"), []
    for path in folder.glob("*[0-9].wav"):
        truth = read(path)
        gains.append(si_sdr(read(folder / "out" / path.name), truth) - si_sdr(mix, truth))
    return sum(gains) / len(gains)


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.parts", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--parts", type=int, nargs="+", default=[4, 24])
    parser.add_argument("--minutes", type=float, default=1)
    parser.add_argument("--scratch", type=Path, help="a folder on a disk with room")
    args = parser.parse_args(words)
    print("parts  wall s   CPU s  peak MB  x the first's CPU  dB SI-SDRi")
    first_s = None
    for n_parts in args.parts:
        # Arrays stay in another process, since a child's peak memory starts from that of its parent.
        with (
            tempfile.TemporaryDirectory(dir=args.scratch) as scratch,
            ProcessPoolExecutor(1, get_context("spawn")) as pool,
        ):
            folder = Path(scratch)
            pool.submit(write_piece, args.corpus, n_parts, args.minutes, folder).result()
            paths = {"audio": folder / "mix.wav", "score": folder / "score.mid", "out": folder / "out"}
            wall_s, cpu_s, peak_mb = run(ISEP, paths)
            first_s, gain = first_s or cpu_s, pool.submit(quality, folder).result()
            print(f"{n_parts:5} {wall_s:7.1f} {cpu_s:7.1f} {peak_mb:8.0f} {cpu_s / first_s:18.1f} {gain:11.2f}")


if __name__ == "__main__":
    main()
