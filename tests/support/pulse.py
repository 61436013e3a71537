"""A recording whose beats a session knows at once, since its score has them."""

from dataclasses import replace

import numpy as np

from isep._data.beats import Beat
from isep._data.guidance import Note, Part, Score

PERIOD_S, FIRST_S = 0.5, 0.25


def steady(n_beats, per_bar=4, first_number=1):
    numbers = ((first_number - 1 + index) % per_bar + 1 for index in range(n_beats))
    return tuple(Beat(FIRST_S + index * PERIOD_S, number, f"{per_bar}/4") for index, number in enumerate(numbers))


def give_beats(session, per_bar=4):
    """Two a second, with a bar line at 0.25 s."""
    beats = steady(int((session.duration_s - FIRST_S) / PERIOD_S), per_bar)
    score = Score((Part("part"),), (Note(0.0, 0.1, 60, "part"),), aligned=True, beats=beats)
    session.edit(lambda document: replace(document, guidance=replace(document.guidance, score=score)))
    return session.beats()


def clicks_in(sound, rate):
    """Of clicks in silence: the time of each, and whether it is the higher one."""
    loud = np.flatnonzero(abs(sound[:, 0]) > 0.02)
    starts = loud[np.diff(loud, prepend=-rate) > 0.04 * rate]
    peaks = (np.argmax(abs(np.fft.rfft(sound[start : start + rate // 50, 0], rate))) for start in starts)
    return starts / rate, [bool(hertz > 1250) for hertz in peaks]


def tone(hertz, duration_s, rate, level=0.3):
    return (level * np.sin(2 * np.pi * hertz * np.arange(round(duration_s * rate)) / rate)).astype(np.float32)


def hertz_of(sound, rate):
    sound = np.reshape(sound, (len(sound), -1))[:, 0]
    return np.argmax(abs(np.fft.rfft(sound * np.hanning(len(sound)), 10 * rate))) / 10
