"""Painting out wrong activity in pitch tracks: BSS Eval in dB, before and after simulated paint.

The pieces are played on the TimGM6mb soundfont, which no model was learnt from (on Debian: timgm6mb-soundfont).
As in the paper, each pitch that is played is scored against all the others together, and the scores are averaged.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from bench.songs import solos
from bench.songs.recording import FONT_FOLDER
from isep import Paint, Session
from isep._data.audio import Floats
from isep._data.findings import Roll
from isep._dsp.metrics import bss_eval
from isep._io.audio.soundfont import Preset

FONT = FONT_FOLDER / "sf2" / "TimGM6mb.sf2"
RATE = 16000
PIECES = {"stride, piano": (solos.stride, 0), "ballad, nylon": (solos.ballad, 24), "canon, steel": (solos.canon, 25)}

_N_PASSES = 3  # paint uncovers other wrong keys, so the painter looks again
_VISIBLE = 0.01  # of the roll's peak
_SILENT = 0.02  # of a true track's peak amplitude


def wrong_activity(roll: Roll, tracks: Mapping[int, Floats]) -> Iterator[Paint]:
    """A firm stroke over each run in which a key shows on the roll but is silent in truth."""
    hop = round(roll.hop_s * RATE)
    for pitch, levels in enumerate(roll.levels, roll.lowest_key):
        wrong = levels > _VISIBLE * roll.levels.max()
        if pitch in tracks:
            sound = np.abs(np.pad(tracks[pitch], (hop, 2 * hop)))
            peaks = np.array([sound[frame * hop :][: 2 * hop].max(initial=0) for frame in range(len(levels))])
            wrong &= peaks < _SILENT * peaks.max()
        for start, stop in np.flatnonzero(np.diff(wrong, prepend=False, append=False)).reshape(-1, 2).tolist():
            yield Paint(max(start - 0.5, 0) * roll.hop_s, (stop - 0.5) * roll.hop_s, pitch)


def ratios(stems: Mapping[str, Floats], tracks: Mapping[int, Floats]) -> np.ndarray:
    mix = sum(tracks.values())
    sounds = ((stems.get(f"pitch-{pitch}", 0 * mix), truth, mix - truth) for pitch, truth in tracks.items())
    return np.mean([bss_eval(*(sound[:, None] for sound in three)) for three in sounds], axis=0)


def measure(tracks: Mapping[int, Floats], plain: bool) -> np.ndarray:
    options = {"plain": True, "mask_power": 1.0} if plain else {}
    with Session(sum(tracks.values()), RATE, method="pitches", options=options) as session:
        before = ratios(session.render(), tracks)
        for _ in range(_N_PASSES):
            session.add(*wrong_activity(session.rendering().findings.roll, tracks))
        return np.concatenate([before, ratios(session.render(), tracks)])


def main(corpus: Path) -> None:
    if not FONT.exists():
        print(f"It needs {FONT}.")
        return
    pieces = {
        name: solos.pitch_tracks(notes(), Preset(FONT, program), RATE) for name, (notes, program) in PIECES.items()
    }
    print(f"{'':24}{'no paint':>21}{'painted':>21}\n{'':24}" + f"{'SDR':>7}{'SIR':>7}{'SAR':>7}" * 2)
    for fit in ("default", "plain"):
        rows = {name: measure(tracks, fit == "plain") for name, tracks in pieces.items()}
        for name, row in {**rows, "mean": np.mean(list(rows.values()), axis=0)}.items():
            print(f"{fit:9}{name:15}" + "".join(f"{figure:7.1f}" for figure in row), flush=True)
