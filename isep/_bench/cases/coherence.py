"""Describing each cell to the refining network, beside the same in NumPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.coherence import MARGIN, Cells

N_FRAMES, N_BINS = 300, 512


def _carried(spectra: Any, detuning: Any, memory: float) -> Any:
    """The running means of the frames before each frame, and after it, turned to its phase."""
    turns = np.exp(0.5j * np.pi * (np.arange(spectra.shape[2]) % 4 + (detuning[1:] + detuning[:-1]) / 2))
    past, future = means = np.zeros((2, *spectra.shape), spectra.dtype)
    for frame, turn in enumerate(turns.astype(spectra.dtype)):
        past[:, frame + 1] = turn * (memory * past[:, frame] + (1 - memory) * spectra[:, frame])
    for frame, turn in reversed(list(enumerate(turns.conj().astype(spectra.dtype)))):
        future[:, frame] = turn * (memory * future[:, frame + 1] + (1 - memory) * spectra[:, frame + 1])
    return means


def _tail(magnitude: Any) -> Any:
    tail = np.zeros_like(magnitude)
    for frame in range(1, len(tail)):
        tail[frame] = np.maximum(0.85 * tail[frame - 1], magnitude[frame - 1])
    return tail


def _log_share(part: Any, whole: Any) -> Any:
    return np.log(np.minimum(part / whole + 0.01, 100)) / 3 + 0.5


def described(spectra: Any, planes: Any, levels: Any) -> tuple[Any, Any, Any]:
    """The features as (n_frames, n_features, n_bins), the views as (n_channels, n_views, ...), and the mask's odds."""
    own, own_moment, others, others_moment, attacks, background = planes
    bins, least = np.arange(spectra.shape[2], dtype=own.dtype), 1e-3 * levels[:, None]
    detunings = [(own_moment - own * bins) / (own + 1e-6), (others_moment - others * bins) / (others + 1e-6)]
    padded = np.pad(spectra, ((0, 0), (0, 0), (1, 1)))
    below, above = padded[..., :-2], padded[..., 2:]
    long, rival = _carried(spectra, detunings[0], 0.82).mean(0), _carried(spectra, detunings[1], 0.7).mean(0)
    views = [*_carried(spectra, detunings[0], 0.45), long, -(below + above) / 2, rival]
    power = (abs(spectra) ** 2).sum(0)
    floored, magnitude, features = power + len(spectra) * least**2, np.sqrt(power / len(spectra)), []
    for view in views:
        seen = (abs(view) ** 2).sum(0)
        features += [2 * (view * spectra.conj()).real.sum(0) / (floored + seen), _log_share(seen, floored) - 0.5]
    features += [((x * spectra.conj()).imag.sum(0) / floored).clip(-2, 2) for x in (views[0] - views[1], above - below)]
    ours = (own + attacks) ** 1.6
    mask = ours / (ours + others**1.6 + (background + least) ** 1.6)
    features += [mask, np.log(magnitude / levels[:, None] + 0.003) / 3]
    features += [
        _log_share(x, magnitude + least) for x in (own, others, background, attacks, _tail(own), _tail(others))
    ]
    features += [(0.4 * detuning).clip(-1.5, 1.5) for detuning in detunings]
    features.append(np.broadcast_to(0.6 * np.log(bins / 64 + 0.03), mask.shape))
    return np.stack(features, axis=1), np.stack(views, axis=1), np.log((mask + 0.01) / (1.01 - mask))


def problem(n_channels: int, n_frames: int, n_bins: int, seed: int = 0) -> tuple[Any, Any, Any]:
    rng = np.random.default_rng(seed)
    spectra = rng.standard_normal((n_channels, n_frames, 2 * n_bins), np.float32).view(np.complex64)
    planes = rng.gamma(1, 1, (6, n_frames, n_bins)) * (rng.random((6, n_frames, n_bins)) < 0.8)
    planes[[1, 3]] = planes[[0, 2]] * (np.arange(n_bins) + rng.uniform(-2, 2, (2, n_frames, n_bins)))
    return spectra, planes.astype(np.float32), rng.uniform(0.5, 2, n_frames).astype(np.float32)


def _case(scale: float) -> Case:
    n_frames = max(round(N_FRAMES * scale), 2)
    spectra, planes, levels = problem(2, n_frames, N_BINS)
    return Case(
        f"{N_BINS} x {n_frames}, stereo",
        lambda: Cells(spectra).describe(planes, levels)[..., MARGIN:-MARGIN],
        lambda: described(spectra.astype(complex), planes.astype(float), levels)[0],
        {"NumPy": lambda: described(spectra, planes, levels)[0]},
    )


CASES = {"note-cells": _case}
