"""A note's pitch over time, as it was played and as it is edited."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from isep._data.sound_edits import SoundEdit

_VIBRATO_S = 0.09  # the spread of a mean that passes a tenth of a vibrato of 4 Hz, and less of a faster one


class Curve(NamedTuple):
    """A note's pitch as fractional MIDI numbers at A440, and its level."""

    times_s: np.ndarray
    pitches: np.ndarray
    levels: np.ndarray


def new_pitches(curve: Curve, edit: SoundEdit, tuning_cents: float) -> np.ndarray:
    """At the curve's times. What is corrected is the drift under the vibrato, toward the key as the band tunes it."""
    pitches: np.ndarray = curve.pitches + edit.semitones
    if edit.correct:
        spread = _VIBRATO_S / max(float(np.mean(np.diff(curve.times_s))), 1e-3)
        bell = np.exp(-0.5 * np.square(np.arange(-(reach := round(4 * spread)), reach + 1) / spread))
        sums, weights = (
            np.convolve(each, bell)[reach:][: len(pitches)] for each in (curve.pitches * curve.levels, curve.levels)
        )
        pitches -= edit.correct / 100 * (sums / weights - edit.pitch - tuning_cents / 100)
    return pitches
