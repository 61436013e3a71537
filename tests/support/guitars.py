"""The synthetic band with a second player of chords, who answers the first from the other side."""

from dataclasses import replace
from functools import cache

import numpy as np
import soundfile

from isep import Session, Tap
from tests.support.band import RATE, band, play
from tests.support.song import true_layers, write_layers

LEFT_NOTES = band().notes["chords"]
RIGHT_NOTES = [
    replace(note, onset_s=note.onset_s + 0.3, offset_s=note.offset_s + 0.15, pitch=note.pitch + 9)
    for note in LEFT_NOTES
]


@cache
def players():
    layers = true_layers()
    right = 0.05 * play(RIGHT_NOTES, len(layers["other"]), 0, True, np.random.default_rng(5))[:, None] * (0.4, 1)
    others = {name: sound * (2 if name == "drums" else 1) for name, sound in layers.items() if name != "other"}
    return others | {"left": layers["other"], "right": right.astype(np.float32)}


def mix():
    return sum(players().values())


def write_song(folder):
    """Returns the recording and the folder of its true layers."""
    soundfile.write(folder / "song.wav", mix(), RATE, "FLOAT")
    layers = {f"{name}.wav": players()[name] for name in ("vocals", "bass", "drums")}
    return folder / "song.wav", write_layers(folder / "layers", layers)


def opened(folder):
    song, layers = write_song(folder)
    session = Session(song)
    session.configure(layers=layers)
    return session


def keys(notes, stem="target"):
    return [Tap(note.onset_s + 0.03, note.pitch, stem=stem) for note in notes]


def pad(*notes):
    return [Tap(time_s + 0.03) for time_s in sorted({note.onset_s for each in notes for note in each})]
