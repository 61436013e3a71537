"""Ewert and Müller's comparison: BSS Eval SDR of the two hands, by constraint and by alignment error.

As in the paper, the score is the true one with every note moved, early or late at random, by the whole error.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.pieces import Piece, find_pieces
from bench.studies._scored import separated
from isep._dsp.metrics import bss_eval

CONSTRAINTS = ("activations", "templates", "both", "onsets")
ERRORS_S = (0.2, 0.3, 0.5)


def hands_sdr(piece: Piece, constraints: str, error_s: float) -> list[float]:
    score = piece.true_score()
    shifts_s = np.random.default_rng(0).choice([-error_s, error_s], len(score.notes)).tolist()
    notes = tuple(
        replace(note, onset_s=max(note.onset_s + shift_s, 0), offset_s=max(note.offset_s + shift_s, 0.01))
        for note, shift_s in zip(score.notes, shifts_s, strict=True)
    )
    stems = separated(piece, replace(score, notes=notes), "score-nmf", constraints=constraints)
    return [bss_eval(*stems[hand]).sdr for hand in ("left", "right")]


def main(corpus: Path) -> None:
    pieces = find_pieces(corpus, "piano/*")
    print(f"{'':12}{'left':>8}{'right':>8}{'mean':>8}" + "".join(f"{f'{error_s} s':>8}" for error_s in ERRORS_S))
    for constraints in CONSTRAINTS:
        exact, *moved = (
            np.mean([hands_sdr(piece, constraints, error_s) for piece in pieces], 0) for error_s in (0, *ERRORS_S)
        )
        figures = *exact, exact.mean(), *(hands.mean() for hands in moved)
        print(f"{constraints:12}" + "".join(f"{figure:8.1f}" for figure in figures), flush=True)
