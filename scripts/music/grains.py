"""A voice sung from its own waveform, a period at a time, which keeps the flaws that a vocoder smooths away.

This is the time-domain method of Moulines and Charpentier, "Pitch-synchronous waveform processing techniques for
text-to-speech synthesis using diphones".
"""

from __future__ import annotations

import numba
import numpy as np
from scipy import signal

from scripts.music import speech
from scripts.music.chance import Chance
from scripts.music.effects import N_SAMPLES, RATE

_SOURCE_HOP, _HOP = speech.RATE * speech.FRAME_S, RATE * speech.FRAME_S
_BREATH_S = 0.006  # between the grains of a consonant


def regrained(
    sound: np.ndarray, own_f0: np.ndarray, places: np.ndarray, f0: np.ndarray, size: float, rng: Chance
) -> np.ndarray:
    """Each frame sings the frame `places` of `sound` at `f0`, with formants `size` times as high."""
    smooth = signal.sosfiltfilt(signal.butter(2, 900, fs=speech.RATE, output="sos"), sound)
    marks = _pulses(smooth * np.sign(np.mean(smooth**3)), own_f0)
    chances = rng.standard_normal(N_SAMPLES // 10)
    out = np.zeros(N_SAMPLES, np.float32)
    return _overlapped(out, sound, own_f0, marks, places, f0, size * speech.RATE / RATE, chances, rng.uniform(0, 0.8))


@numba.njit(cache=True)
def _pulses(smooth: np.ndarray, f0: np.ndarray) -> np.ndarray:
    """The sample at which each period peaks."""
    marks = [0]
    while marks[-1] < len(smooth) - 1000:
        hz = f0[min(int(marks[-1] / _SOURCE_HOP) + 1, len(f0) - 1)]
        period = speech.RATE / hz if hz > 0 else speech.RATE * _BREATH_S
        first = marks[-1] + int(0.85 * period)
        marks.append(first + int(np.argmax(smooth[first : marks[-1] + int(1.15 * period) + 1])))
    return np.array(marks)


@numba.njit(cache=True, fastmath=True)
def _overlapped(
    out: np.ndarray,
    sound: np.ndarray,
    own_f0: np.ndarray,
    marks: np.ndarray,
    places: np.ndarray,
    f0: np.ndarray,
    speed: float,
    chances: np.ndarray,
    shimmer: float,
) -> np.ndarray:
    """With `shimmer`, a held vowel wanders among neighbouring periods."""
    now = 0.0
    periods = np.interp(places * _SOURCE_HOP, marks.astype(np.float64), np.arange(len(marks)).astype(np.float64))
    for chance in chances:
        frame = int(now / _HOP)
        if frame >= len(places) - 1:
            break
        voiced = own_f0[int(places[frame])] > 0
        period = RATE / f0[frame] if voiced else RATE * _BREATH_S * np.exp(0.25 * chance)
        at = min(max(periods[frame] + chance * (shimmer if voiced else 1), 1), len(marks) - 3)
        for index, weight in ((int(at), 1 - at % 1), (int(at) + 1, at % 1)):
            reach = min((marks[index + 1] - marks[index - 1]) / 2 / speed, 1.6 * period)
            for n in range(max(int(now - reach) + 1, 0), min(int(now + reach) + 1, len(out))):
                place = min(max(marks[index] + (n - now) * speed, 0), len(sound) - 2)
                value = sound[int(place)] + place % 1 * (sound[int(place) + 1] - sound[int(place)])
                out[n] += weight * value * (0.5 + 0.5 * np.cos(np.pi * (n - now) / reach))
        now += period
    return out
