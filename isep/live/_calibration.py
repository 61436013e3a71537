"""Tapping to a click, to measure the latency that an output does not report."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats
from isep._dsp.click import click
from isep._errors import InputError
from isep.live._player import Player

BEAT_S = 0.75  # wide enough that the latest tap is not taken for an early one on the next click
EARLIEST_S = 0.15
N_CLICKS, N_COUNT_IN = 20, 4
FEWEST_TAPS = 8
WIDEST_SPREAD_S = 0.05  # of the median tap about the median; random taps give 0.19
LENGTH_S = (N_CLICKS + 1) * BEAT_S


def clicks(rate: int) -> Floats:
    """Silence for a beat, then a count-in at a higher pitch, then the clicks that are measured."""
    sound = np.zeros((round(LENGTH_S * rate), 1), np.float32)
    for beat in range(1, N_CLICKS + 1):
        tone = click(rate, accented=beat <= N_COUNT_IN)
        sound[round(beat * BEAT_S * rate) :][: len(tone)] = tone
    return sound


class Calibration:
    """One run of the clicks, which starts at once."""

    def __init__(self, player: Player) -> None:
        self._player = player
        self._cue = player.audition(clicks(player.rate))
        self._lateness_s: dict[int, float] = {}

    @property
    def interrupted(self) -> bool:
        controls = self._player.controls
        return controls.playing or controls.clip_cue != self._cue or not controls.clip_size

    def is_over(self, time_s: float) -> bool:
        return (self._player.clip_position_s(self._cue, time_s) or 0.0) >= LENGTH_S

    def tap(self, time_s: float) -> None:
        position_s = self._player.clip_position_s(self._cue, time_s) or 0.0
        beat = int((position_s + EARLIEST_S) / BEAT_S)
        if N_COUNT_IN < beat <= N_CLICKS:
            self._lateness_s.setdefault(beat, position_s - beat * BEAT_S)

    def latency_s(self) -> float:
        lateness_s = np.array(list(self._lateness_s.values()))
        if len(lateness_s) < FEWEST_TAPS:
            raise InputError(f"only {len(lateness_s)} clicks got a tap: calibrate again, and tap on every one")
        median_s = float(np.median(lateness_s))
        if np.median(abs(lateness_s - median_s)) > WIDEST_SPREAD_S:
            raise InputError("the taps were too uneven to measure the latency: calibrate again")
        return max(0.0, round(median_s, 3))  # people tap a little ahead of a click, but no output is early
