"""The short-time Fourier transform of ten seconds of stereo, beside NumPy's."""

from __future__ import annotations

from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.fourier import analyse, synthesise

_SIZE, _HOP, _N_FRAMES = 4096, 1024, 431


def analysed(samples: Any, window: Any, hop: int) -> Any:
    frames = np.lib.stride_tricks.sliding_window_view(np.ascontiguousarray(samples.T), len(window), axis=1)[:, ::hop]
    return np.fft.rfft(frames * (window * len(window)), norm="forward")  # by default it would work in float64


def synthesised(spectra: Any, window: Any, hop: int) -> Any:
    overlap, (n_channels, n_frames, _) = len(window) // hop, spectra.shape
    pieces = (np.fft.irfft(spectra, len(window)) * (window * len(window))).reshape(n_channels, n_frames, overlap, hop)
    hops = np.zeros((n_channels, n_frames + overlap - 1, hop), pieces.dtype)
    for shift in range(overlap):
        hops[:, shift : shift + n_frames] += pieces[:, :, shift]
    return np.ascontiguousarray(hops.reshape(n_channels, -1).T)


def _case(scale: float, back: bool) -> Case:
    n_frames, window = max(round(scale * _N_FRAMES), 1), np.hanning(_SIZE).astype(np.float32)
    samples = np.random.default_rng(0).standard_normal(((n_frames - 1) * _HOP + _SIZE, 2), np.float32)
    size, exact = f"{n_frames} frames of {_SIZE}, in stereo", window.astype(float)
    if not back:
        return Case(
            size,
            lambda: analyse(samples, window, _HOP, n_frames, _SIZE // 2 + 1),
            lambda: analysed(samples, exact, _HOP),
            {"NumPy": lambda: analysed(samples, window, _HOP)},
        )
    spectra = analysed(samples, window, _HOP)
    return Case(
        size,
        lambda: synthesise(spectra, window, _HOP, 0, len(samples)),
        lambda: synthesised(spectra.astype(complex), exact, _HOP),
        {"NumPy": lambda: synthesised(spectra, window, _HOP)},
    )


CASES = {"stft": lambda scale: _case(scale, False), "stft-inverse": lambda scale: _case(scale, True)}
