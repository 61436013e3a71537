"""The layers' U-Net. scripts/layer_network/model.py is the same network in PyTorch."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from isep._errors import InputError
from isep._kernels import _unet
from isep._kernels.arrays import Floats, aligned_zeros

VERSION = 1
FRAME_MULTIPLE = 64  # three halvings leave the eight cells that the kernel takes at once

# The blocks at each of the four sizes, going down and coming up. A number is a `near` block's stride in frames.
GOING: tuple[tuple[str | int, ...], ...] = (("across", "low"), (1, "across", "low", 1), (1, "low", 2), (1, "low", 2, 4))
COMING: tuple[tuple[str | int, ...], ...] = ((1, "across", "low"), (1, "across", "low", 1), (1, "low", 2))
LOW_CELLS, LOW_STRIDE = 8, 2
_MARGIN = 4  # frames: the longest stride
# From three taps to the six points of the convolving kernel.
_TO_POINTS = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24


class _BorderedGrid:
    """`cells` is (n_frames, n_positions, n_channels), not yet filled, within a border of zeros that taps may reach."""

    def __init__(self, n_frames: int, n_positions: int, n_channels: int, *, bordered: bool = True) -> None:
        frames, sides = (_MARGIN, 1) if bordered else (0, 0)
        whole = np.empty((n_frames + 2 * frames, n_positions + 2 * sides, n_channels), np.float32)
        whole[:frames] = whole[frames + n_frames :] = whole[:, :sides] = whole[:, sides + n_positions :] = 0
        self.whole = whole
        self.memory, self.cells = whole.ravel(), whole[frames : frames + n_frames, sides : sides + n_positions]
        self.frame_step, self.position_step = whole.shape[1] * n_channels, n_channels
        self.origin = frames * self.frame_step + sides * n_channels

    def taps(self, frames: list[int], positions: list[int]) -> NDArray[np.int32]:
        places = np.add.outer(np.multiply(frames, self.frame_step), np.multiply(positions, self.position_step))
        return np.add.outer(places, np.arange(self.position_step)).astype(np.int32).ravel()


class UNet:
    """From (n_frames, n_positions, n_inputs) to (n_frames, n_positions, n_outputs). Threads may share one."""

    def __init__(self, weights: Mapping[str, NDArray[np.floating]]) -> None:
        """`weights` has PyTorch's names and shapes."""
        self._places = _packed(weights["places"])
        self._maps: dict[str, tuple[Floats, Floats]] = {}
        for name in (key.removesuffix(".weight") for key in weights if key.endswith(".weight")):
            weight, bias = weights[f"{name}.weight"], weights[f"{name}.bias"]
            matrix = (weight.transpose(2, 3, 1, 0) if weight.ndim == 4 else weight.T).reshape(-1, len(bias))
            if weight.shape[2:] == (3, 3):
                self._maps[name] = _packed(np.einsum("pk,oifk->pfio", _TO_POINTS, weight)), _packed(bias)
            elif name.startswith("up."):  # one half for each of the two frames that a coarse one becomes
                for half, columns in enumerate(np.split(np.arange(len(bias)), 2)):
                    self._maps[f"{name}.{half}"] = _packed(matrix[:, columns]), _packed(bias[columns])
            elif name == "blend":  # its two inputs lie in different grids
                n_own = self._places.shape[1]
                self._maps["blend.own"] = _packed(matrix[:n_own]), _packed(bias)
                self._maps["blend.heard"] = _packed(matrix[n_own:]), _packed(0 * bias)
            else:
                self._maps[name] = _packed(matrix), _packed(bias)

    @classmethod
    def load(cls, path: Path) -> UNet:
        with np.load(path) as saved:
            weights = dict(saved)
        if weights.pop("version") != VERSION:
            raise InputError(f"{path}: these weights belong to another release of isep: install it again")
        return cls(weights)

    def __call__(self, inputs: Floats) -> Floats:
        """Frames of zeros are added up to a multiple of `FRAME_MULTIPLE`."""
        n_frames, n_positions, n_inputs = inputs.shape
        heard = _BorderedGrid(-(-n_frames // FRAME_MULTIPLE) * FRAME_MULTIPLE, n_positions, n_inputs)
        heard.cells[:n_frames], heard.cells[n_frames:] = inputs, 0
        grid = self._convolved("first", heard, 1, rectify=False)
        grid.cells += self._places
        np.maximum(grid.memory, 0, out=grid.memory)
        finer = []
        for level, blocks in enumerate(GOING):
            if level:
                finer.append(grid)
                grid = self._mapped(f"down.{level - 1}", grid, grid.taps([0, 1], [0, 1]), stride=2)
            grid = self._stage(f"going.{level}", blocks, grid)
        for level in reversed(range(len(COMING))):
            grid = self._stage(f"coming.{level}", COMING[level], self._doubled(f"up.{level}", grid, finer.pop()))
        grid = self._mapped("blend.own", grid, base=self._mapped("blend.heard", heard).cells)
        np.maximum(grid.memory, 0, out=grid.memory)
        return self._mapped("last", grid).cells[:n_frames]

    def _stage(self, name: str, blocks: tuple[str | int, ...], grid: _BorderedGrid) -> _BorderedGrid:
        for index, block in enumerate(blocks):
            if isinstance(block, int):
                seen = self._convolved(f"{name}.{index}.look", grid, block)
                grid = self._mapped(f"{name}.{index}.answer", seen, base=grid.cells)
            else:
                (self._across if block == "across" else self._low)(f"{name}.{index}", grid)
        return grid

    def _convolved(self, name: str, grid: _BorderedGrid, spacing: int, *, rectify: bool = True) -> _BorderedGrid:
        weights, bias = self._maps[name]
        n_frames, n_positions, _ = grid.cells.shape
        out, unread = _BorderedGrid(n_frames, n_positions, len(bias)), _MARGIN - spacing
        _unet.convolve(grid.whole[unread : len(grid.whole) - unread], weights, bias, rectify, out.cells)
        return out

    def _mapped(
        self,
        name: str,
        grid: _BorderedGrid,
        taps: NDArray[np.int32] | None = None,
        *,
        stride: int = 1,
        base: Floats | None = None,
    ) -> _BorderedGrid:
        """A new grid, each of whose cells is a linear map of `taps`, or else of the same cell."""
        n_frames, n_positions, _ = grid.cells.shape
        out = _BorderedGrid(n_frames // stride, n_positions // stride, len(self._maps[name][1]))
        steps = stride * grid.frame_step, stride * grid.position_step
        self._run(name, grid, steps, grid.taps([0], [0]) if taps is None else taps, out.cells, base=base)
        return out

    def _run(
        self,
        name: str,
        grid: _BorderedGrid,
        steps: tuple[int, int],
        taps: NDArray[np.int32],
        out: Floats,
        rectify: bool = False,
        base: Floats | None = None,
    ) -> None:
        _unet.run_layer(grid.memory, grid.origin, *steps, taps, *self._maps[name], rectify, base, out)

    def _doubled(self, name: str, coarse: _BorderedGrid, fine: _BorderedGrid) -> _BorderedGrid:
        out, steps = _BorderedGrid(*fine.cells.shape), (coarse.frame_step, coarse.position_step)
        for half in (0, 1):
            target, base = (grid.cells[half::2].reshape(*coarse.cells.shape[:2], -1) for grid in (out, fine))
            self._run(f"{name}.{half}", coarse, steps, coarse.taps([0], [0]), target, base=base)
        return out

    def _across(self, name: str, grid: _BorderedGrid) -> None:
        """Positions and channels change places, so that the kernel maps the positions."""
        n_frames, n_positions, n_channels = grid.cells.shape
        seen = _BorderedGrid(n_frames, n_channels, len(self._maps[f"{name}.look"][1]), bordered=False)
        taps = np.arange(n_positions, dtype=np.int32) * np.int32(n_channels)
        self._run(f"{name}.look", grid, (grid.frame_step, 1), taps, seen.cells, rectify=True)
        grid.cells += self._mapped(f"{name}.answer", seen).cells.transpose(0, 2, 1)

    def _low(self, name: str, grid: _BorderedGrid) -> None:
        """A frame's lowest positions are one cell, and runs of eight frames are given to the kernel as its rows."""
        n_frames, width = len(grid.cells), len(self._maps[f"{name}.look"][1])
        low = grid.cells[:, :LOW_CELLS]
        seen, followed = _BorderedGrid(n_frames, 1, width), _BorderedGrid(n_frames, 1, width)
        answer = np.empty(low.shape, np.float32)

        def run(
            part: str, source: _BorderedGrid, taps: NDArray[np.int32], out: Floats, base: Floats | None = None
        ) -> None:
            rows, steps = (n_frames // 8, 8, -1), (8 * source.frame_step, source.frame_step)
            base = None if base is None else base.reshape(rows)
            self._run(f"{name}.{part}", source, steps, taps, out.reshape(rows), part != "answer", base)

        run("look", grid, grid.taps([0], list(range(LOW_CELLS))), seen.cells)
        run("follow", seen, seen.taps([-LOW_STRIDE, 0, LOW_STRIDE], [0]), followed.cells, seen.cells)
        run("answer", followed, followed.taps([0], [0]), answer)
        low += answer


def _packed(values: NDArray[np.floating]) -> Floats:
    packed = aligned_zeros(values.shape)
    packed[:] = values
    return packed
