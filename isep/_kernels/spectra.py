"""Work on each cell of (n_channels, n_frames, n_bins) spectra. csrc/kernels/spectra.h defines it."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isep._kernels import _spectra
from isep._kernels.arrays import Floats, as_floats

Spectra = NDArray[np.complex64]


def parts_of(spectra: Spectra) -> Floats:
    """Real and imaginary parts side by side: the same memory where it already is that."""
    if spectra.dtype != np.complex64 or spectra.strides[2] != spectra.itemsize:
        spectra = np.array(spectra, np.complex64, order="C")
    return spectra.view(np.float32)


def magnitudes(spectra: Spectra) -> Floats:
    out = np.empty(spectra.shape, np.float32)
    if out.size:
        _spectra.magnitudes(parts_of(spectra), out)
    return out


def product(one: Spectra, other: Spectra) -> Floats:
    """By frame and bin, over the channels."""
    return _products(one, other, as_share=False)


def share_of(part: Spectra, whole: Spectra) -> Floats:
    """By frame and bin, from 0 to 1: the gain that brings `whole` nearest to `part`."""
    return _products(part, whole, as_share=True)


def _products(one: Spectra, other: Spectra, *, as_share: bool) -> Floats:
    out = np.empty(one.shape[1:], np.float32)
    if out.size:
        _spectra.products(parts_of(one), parts_of(other), as_share, out)
    return out


def scaled(spectra: Spectra, gains: ArrayLike, bands: ArrayLike | None = None) -> Spectra:
    """`gains` is by frame and bin, or by frame and band where `bands` has each bin's. It may have a plane a side."""
    out, gains = np.empty(spectra.shape, np.complex64), np.asarray(gains)
    if out.size:
        width = spectra.shape[2] if bands is None else gains.shape[-1]
        planes = np.broadcast_to(gains, (len(gains) if gains.ndim == 3 else 1, spectra.shape[1], width))
        _spectra.scale(parts_of(spectra), as_floats(planes), None if bands is None else as_floats(bands), parts_of(out))
    return out


def summed_seats(spectra: Spectra, mask: Floats) -> Floats:
    seats = np.zeros((2, 4, spectra.shape[2]), np.float32)
    if spectra.size:
        _spectra.sum_seats(parts_of(spectra), as_floats(mask), seats)
    return seats


def nearness(spectra: Spectra, seats: Floats) -> Floats:
    out = np.empty(spectra.shape[1:], np.float32)
    if out.size:
        _spectra.nearness(parts_of(spectra), as_floats(seats), out)
    return out


def wiener_correction(spectra: Spectra, mask: Floats, seats: Floats) -> Spectra:
    out = np.empty(spectra.shape, np.complex64)
    if out.size:
        _spectra.wiener(parts_of(spectra), as_floats(mask), as_floats(seats), parts_of(out))
    return out
