"""A random piece for a melody and a bass, and synthetic performances of it."""

from dataclasses import replace

import numpy as np

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Note, Part, Score
from isep._dsp.metrics import si_sdr
from isep._methods import spec_of
from isep._methods.base import Setup

RATE = 8000
PARTS = (Part("melody", 0, 71), Part("bass", 1, 42))


def compose(n_seconds, seed=0):
    rng, notes = np.random.default_rng(seed), []
    for start in range(n_seconds):
        notes.append(Note(start, start + 1, int(rng.integers(45, 57)), "bass"))
        edges = start + np.array([[0, 0.5, 1], [0, 0.25, 0.5, 1], [0, 0.75, 1]][rng.integers(3)])
        pitches = rng.choice(np.arange(64, 79), len(edges) - 1, replace=False).tolist()
        notes += [Note(*edges[k : k + 2].tolist(), pitch, "melody") for k, pitch in enumerate(pitches)]
    return Score(PARTS, tuple(notes))


def retimed(notes, curve):
    return [replace(note, onset_s=float(curve(note.onset_s)), offset_s=float(curve(note.offset_s))) for note in notes]


def tone(stem, pitch, length_s, rate=RATE):
    """The melody has odd partials alone, and the bass all."""
    times_s, hertz = np.arange(round(length_s * rate)) / rate, 440 * 2 ** ((pitch - 69) / 12)
    partials = [k for k in range(1, 9, 1 + (stem == "melody")) if k * hertz < 0.45 * rate]
    envelope = np.exp(-times_s) * np.clip(np.minimum(times_s / 0.005, (length_s - times_s) / 0.02), 0, 1)
    return 0.1 * envelope * sum(np.sin(2 * np.pi * k * hertz * times_s) / k for k in partials)


def perform(notes, rate=RATE, detuning=0.0):
    """The recording, and its true stems as (n_samples, 1)."""
    n_samples = round((max(note.offset_s for note in notes) + 0.3) * rate)
    stems = {note.stem: np.zeros((n_samples, 1), np.float32) for note in notes}
    for note in notes:
        start, length_s = round(note.onset_s * rate), note.offset_s - note.onset_s
        sound = drum(note.pitch, rate) if note.drum else tone(note.stem, note.pitch + detuning, length_s, rate)
        stems[note.stem][start : start + len(sound), 0] += sound
    return ArrayAudio.of(sum(stems.values()), rate), stems


def drum(pitch, rate):
    times_s = np.arange(round(0.1 * rate)) / rate
    sound = np.sin(2 * np.pi * 65 * times_s) if pitch == 36 else np.random.default_rng(0).normal(0, 0.5, len(times_s))
    return 0.4 * sound * np.exp(-40 * times_s)


def studied(name, audio, guidance, samples=None, **options):
    method = spec_of(name).load()(Setup(audio, options=options, samples=samples or {}))
    method.study(Guidance(score=guidance) if isinstance(guidance, Score) else guidance)
    return method


def whole(method):
    return method.separate(Span(0, method.audio.n_samples))


def worst_sdr(method, truths):
    return min(si_sdr(sound, truths[stem]) for stem, sound in whole(method).items())
