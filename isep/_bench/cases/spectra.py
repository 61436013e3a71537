"""The two-channel Wiener filter of a stem, beside the same as NumPy's 2 x 2 matrices."""

from __future__ import annotations

from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.spectra import wiener_correction

N_FRAMES, N_BINS = 300, 512


def as_matrices(seats: Any) -> Any:
    """From (2, 4, n_bins) to (2, n_bins, 2, 2)."""
    left, right, real, imaginary = seats.transpose(1, 0, 2)
    return np.array([[left, real + 1j * imaginary], [real - 1j * imaginary, right]]).transpose(2, 3, 0, 1)


def corrected(spectra: Any, mask: Any, seats: Any) -> Any:
    (own, rest), share, cells = as_matrices(seats), mask[..., None, None], spectra.transpose(1, 2, 0)[..., None]
    filtered = share * own @ np.linalg.solve(share * own + (1 - share) * rest, cells)
    return (filtered - share * cells)[..., 0].transpose(2, 0, 1)


def problem(n_frames: int, n_bins: int, seed: int = 0) -> tuple[Any, Any, Any]:
    rng = np.random.default_rng(seed)
    spectra = rng.standard_normal((2, n_frames, 2 * n_bins), np.float32).view(np.complex64)
    left, cross = rng.uniform(0.3, 1.7, (2, 1, n_bins)), rng.uniform(-0.4, 0.4, (2, 2, n_bins))
    seats = np.concatenate([left, 2 - left, cross], axis=1).astype(np.float32)
    return spectra, rng.random((n_frames, n_bins), np.float32), seats


def _case(scale: float) -> Case:
    n_frames = max(round(N_FRAMES * scale), 1)
    spectra, mask, seats = problem(n_frames, N_BINS)
    return Case(
        f"{N_BINS} x {n_frames}, stereo",
        lambda: wiener_correction(spectra, mask, seats),
        lambda: corrected(spectra.astype(complex), mask.astype(float), seats.astype(float)),
        {"NumPy": lambda: corrected(spectra, mask, seats)},
    )


CASES = {"stereo-filter": _case}
