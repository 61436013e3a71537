"""How loud each written key is from moment to moment: a small NMF, held near the roughly aligned notes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._methods.alignment.sheet import Indices, NoteSheet
from isep._methods.alignment.spectrogram import BIN_HZ, HOP_S, Spectrogram, combs, triangles

BEFORE_S, AFTER_S = 0.45, 0.6  # how far outside its written notes a key may sound

_POWER = 0.7  # below one, upper partials count for more
_N_NOISE_BANDS = 12
_LEARNING_ITERATIONS, _ITERATIONS = 12, 12
_TINY = np.float32(1e-6)


@dataclass(frozen=True, eq=False)
class Loudness:
    """`levels` is (n_keys, n_frames), in magnitude."""

    keys: Indices
    levels: Floats


def loudness(spectrogram: Spectrogram, sheet: NoteSheet, start: int, stop: int) -> Loudness:
    sheet = sheet[~sheet.drum].within(start * HOP_S - AFTER_S, stop * HOP_S + BEFORE_S)
    keys, rows = np.unique(sheet.pitch, return_inverse=True)
    v = spectrogram.frames(start, stop).T ** np.float32(_POWER)
    noise = triangles(np.log(BIN_HZ), np.linspace(np.log(BIN_HZ[0]), np.log(BIN_HZ[-1]) + 1e-9, _N_NOISE_BANDS))
    w = np.hstack([combs(keys + spectrogram.tuning, spread=0.2).T ** np.float32(_POWER), noise]) + np.float32(1e-12)
    w /= w.sum(0)

    def gate(before_s: float, after_s: float) -> Floats:
        edges = np.zeros((w.shape[1], stop - start + 1), np.float32)
        for times_s, sign in ((sheet.onset_s - before_s, 1), (sheet.offset_s + after_s, -1)):
            np.add.at(edges, (rows, np.clip(np.round(times_s / HOP_S).astype(int) - start, 0, stop - start)), sign)
        edges[len(keys) :, 0] = 0.1
        return np.minimum(np.cumsum(edges[:, :-1], 1), 1)

    # Timbres are learnt where the notes surely sound, so that a key does not take in its neighbours' partials.
    h, sample, learnt = gate(0.03, 0.08)[:, ::3].copy(), v[:, ::3].copy(), slice(len(keys))
    prior = w[:, learnt].copy()
    for _ in range(_LEARNING_ITERATIONS):
        h *= w.T @ (sample / (w @ h + _TINY))
        w[:, learnt] *= (sample / (w @ h + _TINY)) @ h[learnt].T
        w[:, learnt] += prior * (0.05 * w[:, learnt].sum(0) + _TINY)
        w /= w.sum(0)
    h = gate(BEFORE_S, AFTER_S)
    for _ in range(_ITERATIONS):
        h *= w.T @ (v / (w @ h + _TINY))
    return Loudness(keys, h[learnt] ** np.float32(1 / _POWER))
