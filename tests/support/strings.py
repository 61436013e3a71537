"""Synthetic struck strings, whose true pitch tracks are known."""

import numpy as np

from isep._dsp.pitch import hz

PHRASE = [(0.1, 48), (0.1, 64), (0.7, 67), (1.3, 53), (1.3, 69), (1.9, 64), (1.9, 59)]


def string(pitch, rate, length_s=0.9, slope=1.2, partials=range(1, 13)):
    times_s = np.arange(round(length_s * rate)) / rate
    audible = [n for n in partials if n * hz(pitch) < 0.45 * rate]
    tone = sum(
        n**-slope * np.exp(-(2 + n / 2) * times_s) * np.sin(2 * np.pi * n * hz(pitch) * times_s + n) for n in audible
    )
    return (0.1 * tone * np.minimum(1, np.minimum(times_s / 0.004, (length_s - times_s) / 0.05))).astype(np.float32)


def tracks(notes=PHRASE, rate=8000, detune=0.0, **timbre):
    """Each pitch's (n_samples, 1) sound."""
    sounds = {pitch: np.zeros((round((max(notes)[0] + 1) * rate), 1), np.float32) for _, pitch in notes}
    for onset_s, pitch in notes:
        tone, start = string(pitch + detune, rate, **timbre), round(onset_s * rate)
        sounds[pitch][start : start + len(tone), 0] += tone
    return sounds
