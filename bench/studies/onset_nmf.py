"""Onset-informed NMF on the jazz pieces with exact simulated taps: SI-SDR improvement by how it starts and is sized."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bench.pieces import Piece, find_pieces
from isep import Session, Tap
from isep._data.settings import Value

VARIANTS: list[dict[str, Value]] = [{}, {"start": "random"}, {"components": 40}, {"median_size": 1}]


def improvement(piece: Piece, options: dict[str, Value]) -> float:
    with Session(piece.mix, piece.rate, method="onset-nmf", options=options) as session:
        session.add(*(Tap(note.onset_s, note.pitch, kind="keys") for note in piece.notes("lead")))
        return piece.improvement(session.render()["target"], "lead")


def main(corpus: Path) -> None:
    pieces, baseline = find_pieces(corpus, "jazz/*"), None
    for options in VARIANTS:
        figures = [improvement(piece, options) for piece in pieces]
        baseline = np.mean(figures) if baseline is None else baseline
        name = " ".join(f"{option}={value}" for option, value in options.items()) or "defaults"
        each = " ".join(f"{figure:5.1f}" for figure in figures)
        print(f"{name:15} {np.mean(figures):5.1f} dB ({np.mean(figures) - baseline:+.1f})  {each}", flush=True)
