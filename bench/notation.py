"""Measure how much of a line is written as its score has it, in percent.

    python -m bench.notation CORPUS

Each voice of the quartets is written out from simulated keys, and from its true notes, which leaves only the rhythm to
find. A note is right if it has the score's pitch and the score's distance to the next. All values may be halved or
doubled together.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import pairwise
from pathlib import Path

import numpy as np

from bench.pieces import Piece, find_pieces
from bench.tapping import HUMAN
from isep import Note, Session, Tap
from isep._data.progress import QUIET
from isep._io.scores.reading import read_score

Line = list[tuple[float, int]]  # the place of each note in beats, and its key


def share_right(written: Line, true: Line) -> float:
    def steps(line: Line, scale: float) -> list[tuple[int, int]]:
        return [(key, round(12 * scale * (later - place))) for (place, key), (later, _) in pairwise(line)]

    return max(SequenceMatcher(None, steps(true, 1), steps(written, 2**k), False).ratio() for k in (-2, -1, 0, 1))


def scored_line(piece: Piece, stem: str) -> Line:
    score = read_score(piece.folder / "score.mid")
    beat_s = score.beats[1].time_s - score.beats[0].time_s
    return sorted((note.onset_s / beat_s, note.pitch) for note in score.notes if note.stem == stem)


def written_line(piece: Piece, guidance: Iterable[Tap | Note]) -> Line:
    with Session(piece.mix, piece.rate) as session:
        session.add(*guidance)
        voice = session.notation(None, None, QUIET, final=True).parts[0].staves[0].voices[0]
    return [(float(chord.start), max(note.key for note in chord.notes)) for chord in voice]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    print(f"{'':22} tapped  true notes")
    rows = []
    for piece in find_pieces(parser.parse_args().corpus, "quartets/*"):
        for stem in piece.annotated:
            notes, true = piece.notes(stem), scored_line(piece, stem)
            given = HUMAN(notes, np.random.default_rng(0)), notes
            rows.append([100 * share_right(written_line(piece, each), true) for each in given])
            print("{:22} {:6.0f} {:11.0f}".format(f"{piece.folder.name} {stem}", *rows[-1]), flush=True)
    print("{:22} {:6.0f} {:11.0f}".format("mean", *np.mean(rows, 0)))


if __name__ == "__main__":
    main()
