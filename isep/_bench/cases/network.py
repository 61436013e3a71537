"""The network that listens for notes, beside the same layers as NumPy matrix products."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.network import Network
from isep._methods.notes.listening.log_spectrum import BIN_PITCHES, BINS_PER_KEY
from isep._methods.notes.listening.salience import N_KEYS, TILE, network


def run_layers(network: Network, planes: Any, n_positions: int, stride: int, dtype: Any = np.float32) -> Any:
    grid = planes.transpose(1, 0, 2).astype(dtype)
    for layer in network.layers:
        reach, margin = layer.frame_reach, layer.position_reach + n_positions * stride
        padded, n_frames = np.pad(grid, ((0, 0), (0, 0), (margin, margin))), grid.shape[1] - 2 * reach
        inputs = np.empty((len(layer.taps), n_frames, n_positions), dtype)
        for row, (ahead, above, channel) in zip(inputs, layer.taps, strict=True):
            row[:] = padded[channel, reach + ahead :, margin + above :: stride][:n_frames, :n_positions]
        out = np.tensordot(layer.weights.T.astype(dtype), inputs, 1) + layer.bias[:, None, None]
        out = np.maximum(out, 0) if layer.rectify else out
        grid, stride = out + grid[:, reach : reach + n_frames] if layer.residual else out, 1
    return grid.transpose(1, 0, 2)


def _case(scale: float) -> Case:
    listener, n_frames = network(), max(round(TILE * scale), 1)
    planes = np.random.default_rng(0).random((n_frames + 2 * listener.reach, 3, len(BIN_PITCHES)), np.float32)
    numpy = partial(run_layers, listener, planes, N_KEYS, BINS_PER_KEY)
    return Case(
        f"{n_frames} frames x {N_KEYS} keys",
        partial(listener, planes, N_KEYS, BINS_PER_KEY),
        partial(numpy, np.float64),
        {"NumPy": numpy},
        flops=2 * n_frames * N_KEYS * sum(layer.weights[:, layer.weights.any(0)].size for layer in listener.layers),
    )


CASES = {"note-network": _case}
