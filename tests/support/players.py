"""Synthetic wind and string players, each wavering in a way of its own."""

import numpy as np

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance
from isep._dsp.pitch import hz
from isep._methods.base import Setup
from isep._methods.events.method import NoteEvents

RATE = 16000
NUMBERS = np.arange(1, 25)
BRIGHT, HOLLOW = 1 / NUMBERS, np.where(NUMBERS % 2, 1, 0.15) / NUMBERS**1.3


def play(notes, seconds, timbre=BRIGHT, vibrato_hz=5.5, cents=12, rate=RATE):
    """`notes` are (onset, offset, pitch)."""
    times, sound = np.arange(round(seconds * rate)) / rate, np.zeros(round(seconds * rate))
    for onset, offset, pitch in notes:
        rows = slice(round(onset * rate), round(offset * rate))
        at = times[rows]
        phase = 2 * np.pi * np.cumsum(hz(pitch + cents / 100 * np.sin(2 * np.pi * vibrato_hz * at))) / rate
        envelope = np.clip(np.minimum(at - onset, offset - at) / 0.03, 0, 1)
        for number, level in zip(NUMBERS, timbre, strict=True):
            if number * hz(pitch) < 0.45 * rate:
                sound[rows] += 0.1 * level * envelope * np.sin(number * phase + number**2 * vibrato_hz)
    return sound


def studied(mix, rate=RATE, guidance=None, **options):
    method = NoteEvents(Setup(ArrayAudio.of(mix, rate), options=options))
    method.study(guidance or Guidance())
    return method


def stems_of(method):
    return {stem: np.squeeze(sound) for stem, sound in method.separate(Span(0, method.audio.n_samples)).items()}


def placed(method, *numbers):
    """The sum of some events, at the recording's length."""
    whole = np.zeros((method.audio.n_samples, method.audio.n_channels))
    for number in numbers:
        start, sound = method.findings().events[number - 1].start, method.sound(number)
        whole[start : start + len(sound)] += sound
    return np.squeeze(whole)


def numbers_at(method, *keys):
    return [event.number for event in method.findings().events if round(event.pitch) in keys]
