"""The synthetic band in stereo and with drums, as the layers that a perfect separator would make of it."""

from functools import cache

import numpy as np
import soundfile

from tests.support.band import RATE, band

HITS_S = np.arange(0.2, 6.6, 0.43)


@cache
def true_layers():
    stems, rng = band().stems, np.random.default_rng(2)
    drums, age = np.zeros(len(stems["lead"])), np.arange(RATE // 4) / RATE
    for time_s in HITS_S:
        drums[round(time_s * RATE) :][: len(age)] += 0.3 * rng.standard_normal(len(age)) * np.exp(-age / 0.04)
    mono = {"vocals": stems["lead"], "bass": stems["bass"], "drums": drums[:, None], "other": stems["chords"]}
    sides = {"vocals": (1, 1), "bass": (1, 1), "drums": (0.8, 1), "other": (1, 0.4)}
    return {name: (0.5 * sound * sides[name]).astype(np.float32) for name, sound in mono.items()}


def mix():
    return sum(true_layers().values())


def write_song(folder):
    """Returns the recording and the folder of its layers."""
    soundfile.write(folder / "song.wav", mix(), RATE, "FLOAT")
    return folder / "song.wav", write_layers(folder / "layers", {f"{k}.wav": v for k, v in true_layers().items()})


def write_layers(folder, sounds, rate=RATE):
    for name, sound in sounds.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, sound, rate, "FLOAT" if name.endswith(".wav") else None)
    return folder
