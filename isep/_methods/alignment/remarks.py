"""Sentences on how a performance departs from its score."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from isep._data.words import rough_clock
from isep._methods.alignment.passages import Passage
from isep._methods.alignment.sheet import NoteSheet
from isep._methods.alignment.spectrogram import HOP_S, Spectrogram

MISMATCH = (
    "The score does not seem to match the recording, so its notes may be misplaced: "
    "check that both are the same piece and arrangement."
)

_NOTABLE_CENTS = 20
_NOTABLE_S = 3.0  # of score left out, or of sound left over
_AUDIBLE = 0.25  # of the recording's mean level
_MOST_JUMPS = 6


def on_pitch(semitones: int, tuning: float) -> list[str]:
    remarks = []
    if semitones:
        interval = f"{abs(semitones)} semitone{'s' * (abs(semitones) > 1)} {'above' if semitones > 0 else 'below'}"
        remarks.append(f"The recording is {interval} the score, which was transposed to match.")
    if abs(100 * tuning) >= _NOTABLE_CENTS:
        remarks.append(f"The recording is tuned {abs(100 * tuning):.0f} cents {'sharp' if tuning > 0 else 'flat'}.")
    return remarks


def on_form(passages: list[Passage], sheet: NoteSheet, spectrogram: Spectrogram) -> list[str]:
    written = np.array([passage.score_span_s for passage in passages]).reshape(-1, 2)
    remarks = []
    if len(written):
        first_s, last_s = max(written.min(), 0), min(written.max(), sheet.end_s)
        if first_s > sheet.onset_s.min() + _NOTABLE_S or last_s < sheet.onset_s.max() - _NOTABLE_S:
            remarks.append(f"The recording holds only {rough_clock(first_s)} to {rough_clock(last_s)} of the score.")
    jumps = [
        f"At {rough_clock(later.start_s)} the recording {'repeats' if to_s < from_s else 'skips'} "
        f"{rough_clock(min(from_s, to_s))} to {rough_clock(max(from_s, to_s))} of the score."
        for later, from_s, to_s in zip(passages[1:], written[:-1, 1], written[1:, 0], strict=True)
        if abs(to_s - from_s) > 1
    ]
    remarks += jumps if len(jumps) <= _MOST_JUMPS else [f"The recording jumps {len(jumps)} times within the score."]

    levels = spectrogram.levels.sum(1, dtype=np.float32)
    audible = levels > _AUDIBLE * levels.mean()
    edges_s = [0.0, *(edge for passage in passages for edge in (passage.start_s, passage.stop_s)), len(levels) * HOP_S]
    unexplained = [
        f"{rough_clock(start_s)} to {rough_clock(stop_s)}"
        for start_s, stop_s in list(pairwise(edges_s))[::2]
        if audible[round(start_s / HOP_S) : round(stop_s / HOP_S)].sum() * HOP_S > _NOTABLE_S
    ]
    if unexplained:
        remarks.append(f"Nothing in the score matches the recording from {', '.join(unexplained)}.")
    return remarks
