"""Şimşekli and Cemgil's comparison: BSS Eval of both models, by cost and by how much of the score Model II is given.

They give it the first 45, 30 and 10 seconds of 45; here it gets the same shares. The last rows have no samples.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.pieces import Piece, find_pieces
from bench.studies._scored import separated
from isep._data.guidance import Score
from isep._dsp.metrics import bss_eval
from isep._io.scores.reading import read_score

COSTS = ("euclidean", "kl", "itakura-saito")
SHARES = (1, 30 / 45, 10 / 45)


def first_of(piece: Piece, share: float | None) -> Score:
    """That share of the unaligned score or, for None, the true notes with the score's instruments."""
    score = read_score(piece.folder / "score.mid")
    if share is None:
        return replace(piece.true_score(), parts=score.parts)
    end_s = share * max(note.offset_s for note in score.notes)
    return replace(score, notes=tuple(note for note in score.notes if note.onset_s < end_s))


def ratios(pieces: list[Piece], share: float | None, cost: str, samples: Path | None) -> str:
    figures = []
    for piece in pieces:
        method = "gctf-aligned" if share is None else "gctf-unaligned"
        stems = separated(piece, first_of(piece, share), method, samples, cost=cost)
        mix = sum(truth for _, truth in stems.values())
        figures += [bss_eval(estimate, truth, mix - truth) for estimate, truth in stems.values()]
    return "".join(f"{figure:7.1f}" for figure in np.mean(figures, 0))


def main(corpus: Path) -> None:
    pieces = find_pieces(corpus, "duets/*")
    print(f"{'':22}" + "".join(f"{cost:>21}" for cost in COSTS) + f"\n{'':22}" + "    SDR    SIR    SAR" * len(COSTS))
    for share in (None, *SHARES):
        label = "I" if share is None else f"II, {share:.0%} of score"
        print(f"{label:22}" + "".join(ratios(pieces, share, cost, corpus / "samples") for cost in COSTS), flush=True)
    for label, share in (("I", None), ("II", 1)):
        print(f"{label + ', built-in':22}{'':21}{ratios(pieces, share, 'kl', None)}", flush=True)
