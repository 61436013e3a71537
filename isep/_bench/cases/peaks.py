"""Sinusoidal peak subtraction: the partials of a note that shares many of them with another."""

from __future__ import annotations

from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.peaks import Peaks, resolve_peaks

WIDTH, BELOW, N_ROUNDS, LEAST_GAP, LEAST_POWER = 8, 3, 5, 0.75, 0.0025  # as in csrc/kernels/peaks.c
_CHUNK = 4096  # peaks that NumPy takes at once, so that its temporaries stay in cache


def reference(spectra: Any, ideal: Any, reach: Any) -> Peaks:
    """The kernel's steps in float64, with the window's transform written as the textbooks have it."""
    return _resolved(np.asarray(spectra, np.complex128), np.asarray(ideal, np.float64), reach, _sinc_shape)


def with_numpy(spectra: Any, ideal: Any, reach: Any) -> Peaks:
    """The same in float32, with the kernel's own short cut of one sine a component."""
    return _resolved(spectra, ideal, reach, _quick_shape)


def _sinc_shape(place: Any) -> Any:
    distance = np.arange(WIDTH)[:, None] - place
    return np.sinc(distance) + (np.sinc(distance - 1) + np.sinc(distance + 1)) / 2


def _quick_shape(place: Any) -> Any:
    whole = np.rint(place)
    fraction = place - whole
    fraction[np.abs(fraction) < 2**-16] = 2**-16
    sine = np.sin(np.pi * fraction) / np.pi * _parity(whole)
    distance = np.arange(-1, WIDTH + 1, dtype=np.float32)[:, None] - whole
    distance -= fraction
    shape = distance[:-2] * distance[2:]
    shape *= distance[1:-1]
    np.divide(sine, shape, out=shape)
    shape[1::2] *= -1
    return shape


def _parity(whole: Any) -> Any:
    return (1 - 2 * (whole.astype(np.int32) & 1)).astype(whole.dtype)


def _resolved(spectra: Any, ideal: Any, reach: Any, shape_at: Any) -> Peaks:
    """Patches are (real or imaginary, bin, peak), so that every operation runs along the peaks."""
    offsets, last = np.arange(WIDTH)[:, None], spectra.shape[1] - WIDTH
    rows = np.repeat(spectra.shape[1] * np.arange(len(spectra)), ideal.shape[1])
    wanted, reach = ideal.ravel(), np.broadcast_to(reach, ideal.shape).ravel()
    frequencies, amplitudes = np.zeros((2, ideal.size), ideal.dtype), np.zeros((2, ideal.size), spectra.dtype)
    kept, turn = np.zeros(spectra.size, spectra.dtype), (1 - 2 * (offsets & 1)).astype(ideal.dtype)
    for first in range(0, ideal.size, _CHUNK):
        part = slice(first, first + _CHUNK)
        starts = np.clip(np.floor(wanted[part]) - BELOW, 0, last)
        patch = spectra.ravel().take(rows[part] + starts.astype(np.intp) + offsets)
        bins = np.stack([patch.real, patch.imag]) * turn
        places, pairs = _components(bins, wanted[part] - starts, reach[part], shape_at)
        frequencies[:, part], amplitudes[:, part] = starts + places, (pairs[:, 0] + 1j * pairs[:, 1]) * _parity(starts)
        own_starts = np.clip(starts + np.floor(places[0]) - BELOW, 0, last)
        transform = amplitudes[0, part] * _parity(own_starts) * (shape_at(starts - own_starts + places[0]) * turn)
        np.add.at(kept, (rows[part] + own_starts.astype(np.intp) + offsets).ravel(), transform.ravel())
    frequencies, amplitudes = frequencies.reshape(2, *ideal.shape), amplitudes.reshape(2, *ideal.shape)
    return Peaks(frequencies[0], amplitudes[0], frequencies[1], amplitudes[1], kept.reshape(spectra.shape))


def _components(bins: Any, ideal: Any, reach: Any, shape_at: Any) -> tuple[Any, Any]:
    """The places and amplitudes of the note's component and the other."""

    def at_top(left: Any) -> tuple[Any, Any, Any, Any]:
        place = _locate(left)
        shape = shape_at(place)
        return place, shape, np.einsum("kp,kp->p", shape, shape), np.einsum("ckp,kp->cp", bins, shape)

    single = a = at_top(bins)
    alone = amplitude_a = single[3] / single[2]
    for _ in range(N_ROUNDS):
        b = at_top(bins - amplitude_a[:, None] * a[1])
        a = at_top(bins - _fit_pair(a, b)[1][:, None] * b[1])
        amplitude_a, amplitude_b = _fit_pair(a, b)
    significant = np.square(amplitude_b).sum(0) > LEAST_POWER * np.square(amplitude_a).sum(0)
    shared = significant & (np.abs(a[0] - b[0]) >= LEAST_GAP)
    place_a, place_b = np.where(shared, a[0], single[0]), np.where(shared, b[0], ideal)
    amplitude_a, amplitude_b = np.where(shared, amplitude_a, alone), amplitude_b * shared
    miss_a, miss_b = np.abs(place_a - ideal), np.where(shared, np.abs(place_b - ideal), np.inf)
    found, second = np.minimum(miss_a, miss_b) <= reach, miss_b < miss_a
    first = found & ~second
    places = np.where(found, np.where(second, place_b, place_a), ideal), np.where(first, place_b, place_a)
    pairs = found * np.where(second, amplitude_b, amplitude_a), np.where(first, amplitude_b, amplitude_a)
    return np.stack(places), np.stack(pairs)


def _locate(bins: Any) -> Any:
    lobes = bins[:, :-2] + bins[:, 2:]
    lobes += 2 * bins[:, 1:-1]
    heights = np.einsum("ckp,ckp->kp", lobes, lobes)
    top, n_peaks, flat = heights.argmax(0), bins.shape[2], bins.reshape(2, -1)
    cells = top * n_peaks + np.arange(n_peaks)
    rise = flat.take(cells + 2 * n_peaks, 1) - flat.take(cells, 1)
    slope = np.einsum("cp,cp->p", rise, lobes.reshape(2, -1).take(cells, 1))
    return np.clip(2 * slope / (heights.take(cells) + 1e-30), -1, 1) + (top + 1).astype(bins.dtype)


def _fit_pair(a: Any, b: Any) -> tuple[Any, Any]:
    (_, shape_a, energy_a, fit_a), (_, shape_b, energy_b, fit_b) = a, b
    cross = np.einsum("kp,kp->p", shape_a, shape_b)
    scale = 1 / (1.001 * energy_a * energy_b - cross * cross)
    return scale * (energy_b * fit_a - cross * fit_b), scale * (energy_a * fit_b - cross * fit_a)


def disagreement(result: Peaks, expected: Peaks) -> float:
    """The share of frames that differ. Rounding tips a rare peak over a threshold, which changes its answer."""
    errors = np.linalg.norm(result.spectra - expected.spectra, axis=1)
    return float(np.mean(~(errors <= 1e-3 * np.linalg.norm(expected.spectra, axis=1))))


def _duet(scale: float) -> Case:
    """One event of three seconds, as the loop hands it over."""
    n_frames, size, numbers = max(round(256 * scale), 8), 1024, np.arange(1, 31)
    rng, times = np.random.default_rng(0), np.arange(size)
    f0_bins = rng.uniform(12, 16, (n_frames, 1))
    frames = rng.normal(0, 1e-3, (n_frames, size))
    for ratio, n_partials in ((1, 30), (1.49, 20)):  # a fifth, slightly flat
        turn, wave = np.exp(2j * np.pi * ratio * f0_bins * times / size), np.ones(frames.shape, complex)
        for number in numbers[:n_partials]:
            wave *= turn
            frames += (wave * np.exp(2j * np.pi * rng.random((n_frames, 1)))).real / number
    spectra = np.fft.rfft(frames * np.sin(np.pi * times / size) ** 2, norm="forward").astype(np.complex64)
    ideal = (f0_bins * numbers).astype(np.float32)
    work = spectra, ideal, np.full_like(ideal, 1.0)
    return Case(
        f"{n_frames} frames x 30 partials",
        kernel=lambda: resolve_peaks(*work),
        reference=lambda: reference(*work),
        peers={"NumPy": lambda: with_numpy(*work)},
        tolerance=0.01,
        error=disagreement,
    )


CASES = {"peaks": _duet}
