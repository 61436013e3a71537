"""What the layers' network hears, and the network itself, beside the same in NumPy."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.bands import band_traits
from isep._kernels.unet import COMING, FRAME_MULTIPLE, GOING, LOW_CELLS, LOW_STRIDE
from isep._methods.layers.hearing import BANDS_PER_CELL, EDGES, N_BANDS, N_BINS, N_FEATURES
from isep._methods.layers.network import MARGIN, TILE, WEIGHTS, network

_QUIET = 1e-3


def traits_of(spectra: Any, edges: Any, quiet: float) -> Any:
    sides, n_bins = spectra[[0, -1]], spectra.shape[2]
    edges = np.minimum(edges, n_bins)
    before, now, after = sides[:, :-2], sides[:, 1:-1], sides[:, 2:]
    bins = np.arange(n_bins + 1)[:, None]
    inside = ((edges[:-1] <= bins) & (bins < edges[1:])).astype(now.real.dtype)
    filled = edges[:-1] < edges[1:]
    above, below = (bins == edges[1:]) & filled, (bins == edges[:-1] - 1) & filled

    def summed(values: Any, members: Any = inside) -> Any:
        return values @ members[:-1].astype(inside.dtype)

    left, right = summed(abs(now) ** 2)
    power, cross = left + right, summed((now[0] * now[1].conj()).real)
    steps = np.pad((now[..., 1:] * now[..., :-1].conj()).sum(0), ((0, 0), (1, 0)))
    step = -summed(steps, inside + above) / (power + summed((abs(now) ** 2).sum(0), above | below) / 2 + quiet)
    bends = (before * after * now.conj() ** 2 / (abs(now) ** 2 + 1e-30)).sum(0)
    bend = summed(bends) / (summed((abs(before) ** 2 + abs(after) ** 2).sum(0)) / 2 + quiet)
    width = np.sqrt(np.maximum(power - 2 * cross, 0) / (power + quiet))
    return np.stack([power, (left - right) / (power + quiet), width, step.real, step.imag, bend.real, bend.imag], 2)


def run_unet(weights: Mapping[str, Any], heard: Any) -> Any:
    """`heard` is (a multiple of eight frames, positions, channels), and sets the precision."""

    def linear(name: str, grid: Any) -> Any:
        matrix = weights[f"{name}.weight"].astype(heard.dtype)
        matrix = matrix.transpose(0, 2, 3, 1).reshape(len(matrix), -1) if matrix.ndim == 4 else matrix
        flat = grid.reshape(-1, grid.shape[-1]) @ matrix.T + weights[f"{name}.bias"]
        return flat.reshape(*grid.shape[:-1], -1)

    def around(grid: Any, stride: int, reach: int = 1) -> Any:
        padded, (n_frames, n_positions, _) = np.pad(grid, ((stride, stride), (reach, reach), (0, 0))), grid.shape
        shifts = [(stride * frame, position) for frame in range(3) for position in range(2 * reach + 1)]
        return np.concatenate([padded[t : t + n_frames, p : p + n_positions] for t, p in shifts], 2)

    def stage(name: str, blocks: tuple[str | int, ...], grid: Any) -> Any:
        for index, block in enumerate(blocks):
            look, follow, answer = (partial(linear, f"{name}.{index}.{part}") for part in ("look", "follow", "answer"))
            if isinstance(block, int):
                grid = grid + answer(look(around(grid, block)).clip(0))
            elif block == "across":
                grid = grid + answer(look(grid.swapaxes(1, 2)).clip(0)).swapaxes(1, 2)
            else:
                low = grid[:, :LOW_CELLS]
                seen = look(low.reshape(len(low), 1, -1)).clip(0)
                low += answer(seen + follow(around(seen, LOW_STRIDE, 0)).clip(0)).reshape(low.shape)
        return grid

    grids = [stage("going.0", GOING[0], (linear("first", around(heard, 1)) + weights["places"]).clip(0))]
    for level, blocks in enumerate(GOING[1:]):
        fours = np.concatenate([grids[-1][t::2, p::2] for t in (0, 1) for p in (0, 1)], 2)
        grids.append(stage(f"going.{level + 1}", blocks, linear(f"down.{level}", fours)))
    grid = grids.pop()
    for level in reversed(range(len(COMING))):
        finer, fours = grids.pop(), linear(f"up.{level}", grid).reshape(*grid.shape[:2], 2, -1)
        grid = stage(f"coming.{level}", COMING[level], finer + fours.swapaxes(1, 2).reshape(finer.shape))
    return linear("last", linear("blend", np.concatenate([grid, heard], 2)).clip(0))


def _bands_case(scale: float) -> Case:
    n_frames = max(round((TILE + 2 * MARGIN) * scale), 1)
    spectra = np.random.default_rng(0).standard_normal((2, n_frames + 2, 2 * N_BINS), np.float32).view(np.complex64)
    return Case(
        f"{N_BINS} x {n_frames}, stereo",
        partial(band_traits, spectra, EDGES, _QUIET),
        partial(traits_of, spectra.astype(complex), EDGES, _QUIET),
        {"NumPy": partial(traits_of, spectra, EDGES, _QUIET)},
    )


def _network_case(scale: float) -> Case:
    n_frames = FRAME_MULTIPLE * max(round((TILE + 2 * MARGIN) * scale / FRAME_MULTIPLE), 1)
    shape = n_frames, N_BANDS // BANDS_PER_CELL, BANDS_PER_CELL * N_FEATURES
    heard = np.random.default_rng(0).standard_normal(shape, np.float32) * np.float32(0.5)
    with np.load(WEIGHTS) as saved:
        weights = {name: saved[name].astype(np.float32) for name in saved.files}
    return Case(
        f"{n_frames} frames x {N_BANDS} bands",
        partial(network(), heard),
        partial(run_unet, weights, heard.astype(float)),
        {"NumPy": partial(run_unet, weights, heard)},
    )


CASES = {"layer-bands": _bands_case, "layer-network": _network_case}
