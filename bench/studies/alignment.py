"""Alignment when the performance departs from the score: percent of true onsets with an aligned note within 50 ms.

Each recording is cut up, or resampled to another pitch, and its score is left as it is.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import soxr

from bench.pieces import Piece, find_pieces
from isep._data.audio import ArrayAudio, Floats
from isep._data.guidance import Note
from isep._io.scores.reading import read_score
from isep._methods.alignment import align
from isep._methods.analyses import Analyses

Performance = tuple[Floats, list[Note]]


def moved(notes: Sequence[Note], by_s: float, stretch: float = 1.0, semitones: int = 0) -> list[Note]:
    return [
        replace(n, onset_s=by_s + stretch * n.onset_s, offset_s=by_s + stretch * n.offset_s, pitch=n.pitch + semitones)
        for n in notes
    ]


def spliced(piece: Piece, *spans_s: tuple[int, int]) -> Performance:
    sound, notes = piece.mix[:0], []
    for start_s, stop_s in spans_s:
        within = [note for note in piece.true_score().notes if start_s <= note.onset_s < stop_s - 0.05]
        notes += moved(within, len(sound) / piece.rate - start_s)
        sound = np.vstack([sound, piece.mix[start_s * piece.rate : stop_s * piece.rate]])
    return sound, notes


def after_silence(piece: Piece) -> Performance:
    hiss = np.random.default_rng(0).normal(0, piece.mix.std() / 100, (10 * piece.rate, piece.mix.shape[1]))
    return np.vstack([hiss, piece.mix]), moved(piece.true_score().notes, 10)


def retuned(piece: Piece, semitones: float) -> Performance:
    ratio = 2 ** (semitones / 12)
    notes = moved(piece.true_score().notes, 0, 1 / ratio, round(semitones))
    return soxr.resample(piece.mix, piece.rate * ratio, piece.rate), notes


PERFORMANCES: dict[str, Callable[[Piece], Performance]] = {
    "as recorded": lambda piece: spliced(piece, (0, 9999)),
    "after 10 s of hiss": after_silence,
    "first 12 s repeated": lambda piece: spliced(piece, (0, 12), (0, 9999)),
    "7 s skipped": lambda piece: spliced(piece, (0, 7), (14, 9999)),
    "10 s from the middle": lambda piece: spliced(piece, (8, 18)),
    "2.3 semitones down": lambda piece: retuned(piece, -2.3),
    "7 semitones up": lambda piece: retuned(piece, 7),
}


def percent_near(notes: Sequence[Note], others: Sequence[Note], key: str = "onset_s", within_s: float = 0.05) -> float:
    times_s: dict[tuple[str, int], list[float]] = {}
    for other in others:
        times_s.setdefault((other.stem, other.pitch), []).append(getattr(other, key))
    gaps_s = [np.abs(np.array(times_s.get((n.stem, n.pitch), [np.inf])) - getattr(n, key)).min() for n in notes]
    return float(100 * np.mean(np.array(gaps_s) <= within_s))


def main(corpus: Path) -> None:
    pieces = find_pieces(corpus, "quartets/* piano/* duets/*")
    scores = {piece: read_score(piece.folder / "score.mid") for piece in pieces}
    print(f"{'':22}{'onsets':>8}{'offsets in 100 ms':>19}{'notes over true':>17}{'called wrong':>14}")
    for name, perform in PERFORMANCES.items():
        rows = []
        for piece in pieces:
            sound, truth = perform(piece)
            found = align(ArrayAudio.of(sound, piece.rate), scores[piece])
            notes = found.score.notes
            near = percent_near(truth, notes), percent_near(truth, notes, "offset_s", 0.1)
            rows.append((*near, len(notes) / len(truth), not found.matches))
        onsets, offsets, surplus, wrong = np.mean(rows, 0)
        print(f"{name:22}{onsets:8.1f}{offsets:19.1f}{surplus:17.2f}{wrong * len(pieces):14.0f}", flush=True)
    known = {piece: Analyses() for piece in pieces}
    caught = [
        not align(ArrayAudio.of(piece.mix, piece.rate), scores[other], analyses=known[piece]).matches
        for piece, other in permutations(pieces, 2)
    ]
    print(f"another piece's score is called wrong in {sum(caught)} of {len(caught)} pairs")
