"""A pitch model from isolated notes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from isep._data.audio import Audio, Floats
from isep._data.pitch_model import N_KEYS, WINDOW_S
from isep._dsp.pitch import LOWEST_KEY
from isep._dsp.stft import Stft
from isep._dsp.tuning import detuning, semitones
from isep._methods.pitches.spectra import at_bins, normalised, transform

Notes = Mapping[int, Audio]  # of one instrument at one loudness, by key

N_BINS = 704  # up to 5.5 kHz, which holds the fundamental of C8

_STAGES_S = np.array(
    [(-0.01, 0.025), (0.1, 0.2), (0.4, 0.65)]
)  # a template is the mean of frames this long after onset
_AUDIBLE = 0.05  # of a note's peak: it begins here
_DIED = 0.01  # of its loudest stage: a fainter one repeats the stage before
_TUNING_KEYS = 12


def learn_timbre(instruments: Iterable[Notes]) -> Floats:
    """(N_KEYS, n_stages, N_BINS): the mean spectra of some instruments, each brought to A440.

    A key that none of them has is the nearest one transposed.
    """
    sums, counts = np.zeros((2, N_KEYS, len(_STAGES_S), N_BINS), np.float32), np.zeros((2, N_KEYS))
    for notes in filter(None, instruments):
        tuning = _tuning(notes)
        for row in range(N_KEYS):
            key = row + LOWEST_KEY
            nearest = min(notes, key=lambda other: (abs(other - key), other))
            borrowed = int(nearest != key)
            if not (borrowed and counts[0, row]):
                sums[borrowed, row] += _stages(notes[nearest], key - nearest - tuning)
                counts[borrowed, row] += 1
    return normalised(np.where(counts[0, :, None, None] > 0, sums[0], sums[1]) + 1e-12)


def _tuning(notes: Notes) -> float:
    middle = sorted(notes, key=lambda key: (abs(key - 64), key))[:_TUNING_KEYS]
    return semitones(sum(detuning(_stages(notes[key], 0)[1:], 1 / WINDOW_S) for key in middle))


def _stages(note: Audio, transposition: float) -> Floats:
    """A note is transposed by taking it to have another rate, which leaves its peaks as wide as any other's."""
    rate = note.rate * 2 ** (transposition / 12)
    stft, samples = transform(rate), note.read(0, note.n_samples)
    levels = np.abs(samples - np.median(samples[::16], axis=0)).max(1)
    onset = int(np.argmax(levels > _AUDIBLE * levels.max()))
    centres = onset + np.round(_STAGES_S * min(rate, note.rate * 2)).astype(int)
    places = np.arange(N_BINS) / WINDOW_S * stft.size / rate
    stages = np.stack([sum(_spectrum(note, stft, centre) for centre in pair) for pair in centres.tolist()])
    stages = at_bins(stages, places) * (places < stft.n_bins)
    stages[:, :2] = 0
    totals = stages.sum(1)
    for stage in np.flatnonzero(totals[1:] < _DIED * totals.max()) + 1:
        stages[stage] = stages[stage - 1]
    return normalised(stages)


def _spectrum(note: Audio, stft: Stft, centre: int) -> Floats:
    frame = note.read(centre - stft.size // 2, centre + stft.size // 2).T / np.float32(note.rms)
    return np.asarray(np.sqrt((np.abs(np.fft.rfft(frame * stft.window, norm="forward")) ** 2).mean(0)))
