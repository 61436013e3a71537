"""Where each note's partials lie, frame by frame: vibrato, scoops, tuning and a stiff string's stretch."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats
from isep._dsp.pitch import hz
from isep._kernels.partials import Rows, best_contours, score_combs
from isep._methods.notes.table import Table

_STEP_COST, _BEND_COST = 0.008, 0.03  # against a frame's best score of 1: for each tenth of a key moved, and key bent
_JITTER, _STEADY_JITTER = 0.007, 0.002  # the width that a partial has beyond the window's, as a share of its frequency
_CHIRP_FRAMES = 1.5  # a moving partial is smeared by the distance that it covers in this time
_OVERSHOOT = 1.5  # a lobe's centroid moves only part of the way to its partial
_BENDS = np.linspace(-1.6, 1.6, 33)  # keys from the note's own: singers scoop that far
_DETUNINGS = np.linspace(-0.35, 0.35, 15)
_STIFFNESSES = np.array([0, 0.15, 0.4, 0.65, 1, 1.4, 2])  # against that of a piano's string for the key


def _piano_stretch(keys: Floats) -> Floats:
    """Rigaud, David and Daudet, "A parametric model and estimation techniques for the inharmonicity and tuning of the
    piano": one exponential for each bridge."""
    return np.exp(0.0926 * keys - 13.64) + np.exp(-0.0847 * keys - 6.8)


class Contours:
    """Sets the frequencies of `rows`, and moves them as the fit learns whose energy is whose."""

    def __init__(self, rows: Rows, notes: Table) -> None:
        self._rows, self._notes = rows, notes
        self._steady = notes["struck"] > 0.5
        self._inner = np.diff(rows.note, prepend=-1) == 0  # rows that have one before them in their note

    def find(self, magnitude: Floats, bin_hz: float, tuning_cents: float) -> None:
        rows, root = self._rows, np.sqrt(magnitude)
        nominal = (hz(self._notes["key"] + tuning_cents / 100) / bin_hz).astype(np.float32)
        scores = score_combs(root, rows.frame, nominal[rows.note], 2 ** (_BENDS / 12), 12)
        scores /= scores.max(1, keepdims=True, initial=0) + 1e-9
        scores -= _BEND_COST * _BENDS.astype(np.float32) ** 2
        bends = _BENDS[best_contours(scores, rows.bounds, _STEP_COST)]
        rows.f0[:] = nominal[rows.note] * 2 ** (bends / 12)
        if self._steady.any():
            f0, stretch = self._strings(root, nominal)
            steady = self._steady[rows.note]
            rows.f0[steady], rows.stretch[steady] = f0[rows.note[steady]], stretch[rows.note[steady]]
        self._set_blur()

    def _strings(self, root: Floats, nominal: Floats) -> tuple[Floats, Floats]:
        """One fundamental and one stretch for each note, from its mean spectrum and those of its kin."""
        rows, notes = self._rows, self._notes
        running = np.cumsum(root, axis=0)
        first = rows.frame[rows.bounds[:-1]]
        last = np.minimum(rows.frame[rows.bounds[1:] - 1], first + 24)
        spectra = running[last] - running[first] + root[first]
        usual = _piano_stretch(notes["key"].astype(np.float32))
        ratios, stiffnesses = (grid.ravel() for grid in np.meshgrid(2 ** (_DETUNINGS / 12), _STIFFNESSES))
        scores = score_combs(spectra, np.arange(len(notes), dtype=np.int32), nominal, ratios, 20, usual, stiffnesses)
        scores = scores.reshape(len(notes), len(_STIFFNESSES), -1) / (scores.max(1)[:, None, None] + 1e-9)
        apart = abs(notes["key"][:, None] - notes["key"])
        kin = (notes["owner"][:, None] == notes["owner"]) & self._steady
        stiffness = ((kin * np.exp(-apart / 2)) @ scores.max(2)).argmax(1)
        own = scores[np.arange(len(notes)), stiffness] - 0.1 * _DETUNINGS**2
        same_key = kin * (apart == 0)
        detuning = _DETUNINGS[(own + same_key @ own / (same_key.sum(1, keepdims=True) + 1e-9)).argmax(1)]
        return nominal * 2 ** (detuning / 12), usual * _STIFFNESSES[stiffness]

    def follow(self, pulls: Floats) -> None:
        rows = self._rows
        smooth = pulls.copy()
        smooth[1:] += 0.3 * pulls[:-1] * self._inner[1:, None]
        smooth[:-1] += 0.3 * pulls[1:] * self._inner[1:, None]
        smooth = np.where(self._steady[rows.note, None], rows.by_note(pulls)[rows.note], smooth)
        shift = _OVERSHOOT * smooth[:, 0] / (smooth[:, 1] + 1e-9)
        rows.f0 += np.clip(shift, -0.005 * rows.f0, 0.005 * rows.f0)
        self._set_blur()

    def _set_blur(self) -> None:
        """A partial that moves within the window is smeared, in proportion to its frequency."""
        rows = self._rows
        steps = np.diff(np.log(rows.f0), prepend=np.float32(0)) * self._inner
        slope = (steps + np.roll(steps, -1)) / 2
        rows.blur[:] = np.hypot(np.where(self._steady[rows.note], _STEADY_JITTER, _JITTER), _CHIRP_FRAMES * slope)
