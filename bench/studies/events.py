"""Note events: BSS Eval SDR in dB of the paper's loop alone, and what each addition to it gains.

Each event goes to the true stem that it is most like, in place of a listener's choice, and the drums are what is left.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np

from bench.pieces import WORST_DB, Piece, find_pieces
from bench.trials import MOST_EVENTS
from isep import Session
from isep._dsp.metrics import bss_eval

STAGES = {"loop": {"refit": False, "divide": False}, "+ refit": {"divide": False}, "+ divide": {}}


def mean_sdr(piece: Piece, options: dict[str, bool]) -> float:
    estimates = {stem: np.zeros_like(piece.mix) for stem in piece.stems if stem != "drums"}
    with Session(piece.mix, piece.rate, method="events", options={"max_events": MOST_EVENTS, **options}) as session:
        for event in session.rendering().findings.events:
            start, sound = session.event_sound(event.number)
            samples = slice(start, start + len(sound))
            likeness = {stem: np.vdot(sound, piece.stems[stem][samples]) for stem in estimates}
            estimates[max(likeness, key=likeness.__getitem__)][samples] += sound
    estimates["drums"] = piece.mix - sum(estimates.values())
    return float(np.mean([max(bss_eval(estimates[stem], truth).sdr, WORST_DB) for stem, truth in piece.stems.items()]))


def main(corpus: Path) -> None:
    print(f"{'':8}" + "".join(f"{stage:>10}" for stage in STAGES))
    for kind in ("duet", "trio", "drums"):
        if pieces := find_pieces(corpus, f"excerpts/{kind}*"):
            loop, *later = (np.mean([mean_sdr(piece, options) for piece in pieces]) for options in STAGES.values())
            print(f"{kind:8}{loop:10.1f}" + "".join(f"{gain:+10.1f}" for gain in np.diff([loop, *later])), flush=True)
