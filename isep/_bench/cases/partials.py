"""One step of the note engine's fit, beside NumPy with every lobe's bins and heights worked out beforehand."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.partials import N_PARTIALS, Rows

N_FRAMES, N_BINS, RANK, N_VOICES = 1000, 512, 16, 4

_GUARD = 16
_SKIRT = 0.85 * (np.arange(13) == 6) + 0.15 * (7 - abs(np.arange(-6, 7))) / 49


class NumpyFit:
    """The model of csrc/kernels/partials.h, with a row of cells for each partial that lies within the spectrum."""

    def __init__(self, rows: Rows, dtype: Any = np.float32) -> None:
        self._rows, self._dtype, self._width = rows, dtype, rows.n_bins + 2 * _GUARD
        numbers = np.arange(1, N_PARTIALS + 1)
        centres = numbers * rows.f0[:, None].astype(float) * np.sqrt(1 + rows.stretch[:, None] * numbers**2)
        self._row, self._partial = np.nonzero(centres < rows.n_bins)
        self.centres = centres[self._row, self._partial]
        radii = np.minimum(np.hypot(2.2, rows.blur[self._row] * self.centres), 12)[:, None]
        reach = int(np.ceil(radii.max(initial=0)))
        bins = self.centres.astype(int)[:, None] + np.arange(1 - reach, reach + 1)
        self._distances = ((bins - self.centres[:, None]) / radii).astype(dtype)
        self._lobes = (np.maximum(1 - self._distances**2, 0) ** 3 * 35 / 32 / radii).astype(dtype)
        self._cells = rows.frame[self._row, None] * self._width + _GUARD + bins
        self._levers = (numbers[self._partial] / radii[:, 0]).astype(dtype)

    def _skirted(self, spectra: Any) -> Any:
        return np.convolve(spectra.ravel(), _SKIRT.astype(self._dtype), "same").reshape(-1, self._width)

    def spread(self, amplitudes: Any, scales: Any = 1) -> Any:
        heights = (amplitudes[self._row, self._partial] * scales)[:, None] * self._lobes
        lobes = np.bincount(self._cells.ravel(), heights.ravel(), self._rows.n_frames * self._width)
        return self._skirted(lobes.astype(self._dtype))[:, _GUARD:-_GUARD]

    def update(self, data: Any, amplitudes: Any, spectra: Any, gains: Any) -> tuple[Any, ...]:
        """The new amplitudes, spectra and gains, and the pulls."""
        ratios = data / (self.spread(amplitudes) + gains.astype(self._dtype) @ spectra + 1e-7)
        skirted = self._skirted(np.pad(ratios, ((0, 0), (_GUARD, _GUARD))))
        skirted[:, :_GUARD] = skirted[:, -_GUARD:] = 0
        claimed = skirted.ravel()[self._cells] * self._lobes
        old, new = amplitudes[self._row, self._partial], np.zeros(amplitudes.shape, self._dtype)
        new[self._row, self._partial] = shares = old * claimed.sum(1)
        pulls = (old * self._levers * np.einsum("ij,ij->i", claimed, self._distances), shares * self._levers**2)
        by_row = np.stack([np.bincount(self._row, each, len(new)) for each in pulls], axis=1)
        grown = spectra * (gains.T @ ratios) + 1e-20
        return new, grown / grown.sum(1, keepdims=True), gains * (ratios @ spectra.T), by_row


def problem(n_frames: int, n_bins: int, rank: int, n_voices: int, seed: int = 0) -> tuple[Rows, Any, Any, Any]:
    """Rows for voices that change key every 20 frames, then data, spectra and gains, some of them zero."""
    rng = np.random.default_rng(seed)
    firsts = np.tile(np.arange(0, n_frames, 20), n_voices)
    rows = Rows(firsts, np.minimum(30, n_frames - firsts), n_frames, n_bins)
    rows.f0[:] = np.exp(rng.uniform(1, 4, len(firsts)))[rows.note] * rng.normal(1, 0.003, len(rows.f0))
    rows.blur[:], rows.stretch[:] = 0.009, (rng.random(len(firsts)) * 3e-4)[rows.note]
    rows.amplitudes[:] = rng.gamma(1, 30, rows.amplitudes.shape) / np.arange(1, N_PARTIALS + 1)
    spectra = rng.dirichlet(np.ones(n_bins), rank).astype(np.float32)
    gains = (rng.gamma(1, 10, (n_frames, rank)) * (rng.random((n_frames, rank)) < 0.9)).astype(np.float32)
    return rows, rng.gamma(1, 1, (n_frames, n_bins)).astype(np.float32), spectra, gains


def compiled_update(rows: Rows, data: Any, amplitudes: Any, spectra: Any, gains: Any) -> tuple[Any, ...]:
    rows.amplitudes, spectra, gains = amplitudes.copy(), spectra.copy(), gains.copy()
    return rows.amplitudes, spectra, gains, rows.update(data, spectra, gains)


def _case(scale: float) -> Case:
    n_frames = max(round(N_FRAMES * scale), 1)
    rows, data, spectra, gains = problem(n_frames, N_BINS, RANK, N_VOICES)
    state = data, rows.amplitudes.copy(), spectra, gains
    return Case(
        f"{N_BINS} x {n_frames}, {N_VOICES} voices, rank {RANK}",
        partial(compiled_update, rows, *state),
        partial(NumpyFit(rows, np.float64).update, *state),
        {"NumPy": partial(NumpyFit(rows).update, *state)},
    )


CASES = {"note-fit": _case}
