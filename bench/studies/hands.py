"""Splitting a piano part into hands: percent of notes given to the hand whose staff they are written on.

It takes the MIDI files in scores/ whose last two parts are a keyboard's upper and lower staff.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from isep._data.guidance import Part, Score
from isep._io.scores.reading import read_score
from isep._methods.hands import split_hands
from isep._methods.piano_roll import KEYBOARDS

MIDDLE_C = 60


def main(corpus: Path) -> None:
    print(f"{'':40}{'isep':>6}{'at middle C':>13}")
    rows = []
    for path in sorted(corpus.glob("scores/*.mid")):
        score = read_score(path)
        staves = [part.name for part in score.parts[-2:] if part.program in KEYBOARDS]
        if len(staves) < 2:
            continue
        notes = [note for note in score.notes if note.stem in staves]
        upper = {(note.onset_s, note.pitch) for note in notes if note.stem == staves[0]}
        merged = Score((Part("piano"),), tuple(replace(note, stem="piano") for note in notes))
        dealt = split_hands(merged, "piano").notes
        truth = np.array([(note.onset_s, note.pitch) in upper for note in dealt])
        guesses = [note.stem == "right" for note in dealt], [note.pitch >= MIDDLE_C for note in dealt]
        rows.append(100 * np.mean(truth == guesses, 1))
        print(f"{path.stem:40}{rows[-1][0]:6.1f}{rows[-1][1]:13.1f}", flush=True)
    print(f"{'mean':40}{np.mean(rows, 0)[0]:6.1f}{np.mean(rows, 0)[1]:13.1f}")
