"""Separating a piece by a score, for the studies that repeat a paper's comparison."""

from __future__ import annotations

from pathlib import Path

import soxr

from bench.pieces import Piece
from isep import Session
from isep._data.audio import Floats
from isep._data.guidance import Score
from isep._data.settings import Value

RATE = 22050  # which halves the cost of BSS Eval


def separated(
    piece: Piece, score: Score, method: str, samples: Path | None = None, **options: Value
) -> dict[str, tuple[Floats, Floats]]:
    """Each stem's estimate and its truth. `samples` has a folder for each stem."""
    truths = {stem: soxr.resample(sound, piece.rate, RATE) for stem, sound in piece.stems.items()}
    with Session(sum(truths.values()), RATE, method=method, options=options) as session:
        session.set_score(score)
        if samples:
            session.configure(samples={stem: samples / stem for stem in truths})
        estimates = session.render()
    return {stem: (estimates[stem], truth) for stem, truth in truths.items()}
