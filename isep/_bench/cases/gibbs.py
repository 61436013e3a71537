"""A Gibbs sweep of onset-informed NMF, and its mask step alone. NumPy is given the kernel's own random numbers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from isep._bench.case import Case
from isep._kernels.gibbs import BLOCK_FRAMES, LEAST, Chain, Priors, State

N_BINS, N_FRAMES, RANK, N_PITCHES = 257, 1723, 25, 13  # Kusaka et al.: 20 s at 22.05 kHz, with a hop of 256 samples
KEY = 2020
_TEMPLATES, _ACTIVATIONS, _MASKS, _BLOCKS = range(4)


def _branch(key: Any, index: Any) -> Any:
    key = np.atleast_1d(np.uint64(key)) + np.atleast_1d(np.uint64(index + 1)) * np.uint64(0x9E3779B97F4A7C15)
    key = (key ^ key >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ key >> 27) * np.uint64(0x94D049BB133111EB)
    return key ^ key >> 31


def _uniforms(keys: Any, places: Any) -> Any:
    bits = places.astype(np.uint32) + keys.astype(np.uint32)
    for salt in ((keys >> 32).astype(np.uint32), 0):
        bits = (bits ^ bits >> 16) * np.uint32(0x85EBCA6B)
        bits = (bits ^ bits >> 13) * np.uint32(0xC2B2AE35)
        bits ^= bits >> 16 ^ salt
    return (bits >> 8 | 1).astype(np.float32) / np.float32(2**24)


def _row_keys(key: int, purpose: int, n_rows: int) -> Any:
    return _branch(_branch(key, purpose), np.arange(n_rows))


def _gammas(shape: Any, keys: Any) -> Any:
    """Marsaglia and Tsang's method: a first attempt everywhere, then more for the few that were refused."""
    d = np.where(shape < 1, shape + 1, shape) - 1 / 3
    drawn = np.zeros_like(shape)
    rows, columns = np.ogrid[: len(shape), : shape.shape[1]]
    shrink = _uniforms(_branch(keys, 0)[rows], columns) ** np.where(shape < 1, 1 / shape, 0)
    for attempt in range(16):
        at = (rows, columns) if attempt else ...
        radius, turn, chance = (_uniforms(_branch(keys, 3 * attempt + n)[rows], columns) for n in (1, 2, 3))
        normal = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * turn)
        root = np.maximum(1 + normal / (3 * np.sqrt(d[at])), 1e-10)
        cube = root * root * root
        drawn[at] = d[at] * cube * (np.log(chance) < normal * normal / 2 + d[at] * (1 - cube + np.log(cube)))
        if drawn.all():
            break
        rows, columns = np.nonzero(drawn == 0)
    return drawn * shrink


def _draw_block(row: list[bool], block: range, evidence: Iterator[float], chances: Any, priors: Priors) -> list[bool]:
    """Forward filtering and backward sampling, between the block's neighbours in `row`."""
    stay, turn, odds, drawn = priors.stay_on, priors.turn_on, [], []
    first_on = (stay if row[block.start - 1] else turn) if block.start else priors.start_on
    predicted, after = first_on / (1 - first_on), row[block.stop] if block.stop < len(row) else 2
    for ratio in islice(evidence, len(block)):
        odds.append(filtered := ratio * predicted)
        predicted = (turn + stay * filtered) / (1 - turn + (1 - stay) * filtered)
    hindsight = (1 - stay) / (1 - turn), stay / turn, 1.0
    for filtered, frame in zip(reversed(odds), reversed(block), strict=True):
        drawn.append(after := filtered * hindsight[after] > chances[frame])
    return drawn[::-1]


class NumpyChain:
    """The kernel's `Chain` in NumPy, on preallocated memory: the peer in float32, and the reference in float64."""

    def __init__(self, data: Any, start: State, onsets: Any, priors: Priors, dtype: Any = np.float32) -> None:
        self.state = State(start.templates.astype(dtype), start.activations.astype(dtype), start.masks.copy())
        self._data, self._onsets, self._priors = data.astype(dtype), onsets, priors
        self._model, self._trial, self._taken = np.zeros((3, *data.shape), dtype)

    def sweep(self, key: int) -> None:
        self.draw_factors(key)
        self.draw_masks(key)

    def draw_factors(self, key: int) -> None:
        (w, h, s), priors = self.state, self._priors
        levels = h * s
        ratio = np.divide(self._data, self._model_of(...), out=self._model)
        by_bin, by_frame = w * (levels @ ratio), levels * (w @ ratio.T)
        w[:] = _gammas(priors.template_shape + by_bin, _row_keys(key, _TEMPLATES, len(w)))
        w /= priors.template_rate + levels.sum(1, keepdims=True)
        h[:] = _gammas(priors.activation_shape + by_frame, _row_keys(key, _ACTIVATIONS, len(h)))
        h /= priors.activation_rate + s * w.sum(1, keepdims=True)

    def draw_masks(self, key: int, block_frames: int = BLOCK_FRAMES) -> None:
        rank, n_frames = self.state.masks.shape
        uniforms = _uniforms(_row_keys(key, _MASKS, rank)[:, None], np.arange(n_frames))
        chances = np.where(self._onsets, 0, uniforms / (1 - uniforms))
        cuts = range(-(int(_branch(key, _BLOCKS)[0]) % block_frames), n_frames, block_frames)
        blocks = [range(max(cut, 0), min(cut + block_frames, n_frames)) for cut in cuts]
        for apart in filter(None, (blocks[::2], blocks[1::2])):
            self._draw_blocks(apart, chances)

    def _model_of(self, frames: Any) -> Any:
        w, h, s = self.state
        levels = (h * s).T[frames]
        model = self._model[: len(levels)]
        return np.add(np.matmul(levels, w, out=model), LEAST, out=model)

    def _draw_blocks(self, blocks: list[range], chances: Any) -> None:
        """Blocks that do not touch share each pass over the data."""
        (w, h, s), frames = self.state, np.concatenate(blocks)
        data = np.take(self._data, frames, 0, self._taken[: len(frames)], "clip")
        model, trial = self._model_of(frames), self._trial[: len(frames)]
        fit = np.vecdot(data, np.log(model, out=trial))
        for k, weight in enumerate(w.sum(1)):
            sign = np.where(s[k, frames], -1, 1).astype(h.dtype)
            change = sign * h[k, frames]
            np.add(np.dot(change[:, None], w[k, None], out=trial), model, out=trial)
            flipped = np.vecdot(data, np.log(np.maximum(trial, LEAST, out=trial), out=trial))
            nats = np.where(self._onsets[k, frames], 55, sign * (flipped - fit) - h[k, frames] * weight)
            evidence, row, row_chances = iter(np.exp(nats.clip(-55, 55)).tolist()), s[k].tolist(), chances[k].tolist()
            drawn = [on for block in blocks for on in _draw_block(row, block, evidence, row_chances, self._priors)]
            moved = np.flatnonzero(s[k, frames] != drawn)
            model[moved] = np.maximum(model[moved] + change[moved, None] * w[k], LEAST)
            fit[moved], s[k, frames] = flipped[moved], drawn


def problem(n_bins: int, n_frames: int, rank: int, n_pitches: int, seed: int = 0) -> tuple[Any, State, Any]:
    """Data, a state that fits them and onsets: a melody on the first rows, over components that are mostly on."""
    rng = np.random.default_rng(seed)
    beats = np.arange(n_frames) // 24
    masks = (rng.random((rank, beats[-1] + 1)) < 0.85)[:, beats]
    masks[:n_pitches] = np.arange(n_pitches)[:, None] == rng.integers(max(n_pitches, 1), size=beats[-1] + 1)[beats]
    onsets = masks & (np.arange(rank) < n_pitches)[:, None] & (np.arange(n_frames) % 24 < 6)
    templates = rng.gamma(0.5, 0.33, (rank, n_bins)).astype(np.float32)
    activations = rng.gamma(1.1, 1, (rank, n_frames)).astype(np.float32)
    data = rng.poisson((activations * masks).T @ templates) + rng.random((n_frames, n_bins)) / 10
    return data.astype(np.float32), State(templates, activations, masks), onsets


def share_that_differs(result: State, expected: State) -> float:
    """Rounding tips a few draws the other way, so results are compared cell by cell."""
    return max(float(np.mean(~np.isclose(*pair, rtol=1e-2, atol=1e-12))) for pair in zip(result, expected, strict=True))


def _case(scale: float, step: str) -> Case:
    n_frames, priors = max(round(N_FRAMES * scale), 1), Priors()
    data, start, onsets = problem(N_BINS, n_frames, RANK, N_PITCHES)

    def run(chain: Chain | NumpyChain) -> State:
        for now, then in zip(chain.state, start, strict=True):
            now[:] = then
        getattr(chain, step)(KEY)
        return chain.state

    return Case(
        f"{N_BINS} x {n_frames}, rank {RANK}",
        partial(run, Chain(data, start, onsets, priors)),
        partial(run, NumpyChain(data, start, onsets, priors, np.float64)),
        {"NumPy": partial(run, NumpyChain(data, start, onsets, priors))},
        tolerance=3e-3,
        error=share_that_differs,
    )


CASES = {"gibbs-sweep": partial(_case, step="sweep"), "gibbs-masks": partial(_case, step="draw_masks")}
