"""The layers' network in PyTorch: a U-Net over frames and cells of four bands."""

from __future__ import annotations

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional

from isep._kernels.unet import COMING, GOING, LOW_CELLS, LOW_STRIDE
from isep._methods.layers.hearing import BANDS_PER_CELL, N_BANDS, N_FEATURES

N_CELLS, N_INPUTS, N_LAYERS = N_BANDS // BANDS_PER_CELL, BANDS_PER_CELL * N_FEATURES, 4
WIDTHS = (48, 64, 96, 128)
LOW_WIDTH = 128

# Grids are (batch, frame, position, channel) throughout, as the kernel has them.


class Convolution(nn.Conv2d):
    def forward(self, grid: Tensor) -> Tensor:
        return super().forward(grid.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)


def _quiet(layer: nn.Linear) -> nn.Linear:
    """A residual branch that begins near zero lets a deep network learn with no normalisation."""
    with torch.no_grad():
        layer.weight *= 0.2
        layer.bias.zero_()
    return layer


class Near(nn.Module):
    """Each cell looks at its neighbours, `stride` frames away."""

    def __init__(self, width: int, stride: int = 1) -> None:
        super().__init__()
        self.look = Convolution(width, width, 3, padding=(stride, 1), dilation=(stride, 1))
        self.answer = _quiet(nn.Linear(width, width))

    def forward(self, grid: Tensor) -> Tensor:
        return grid + self.answer(self.look(grid).relu_())


class Across(nn.Module):
    """Each channel looks at all positions of its frame, where a note's other partials are."""

    def __init__(self, n_positions: int) -> None:
        super().__init__()
        self.look, self.answer = nn.Linear(n_positions, 32), _quiet(nn.Linear(32, n_positions))

    def forward(self, grid: Tensor) -> Tensor:
        return grid + self.answer(self.look(grid.transpose(2, 3).contiguous()).relu_()).transpose(2, 3)


class Low(nn.Module):
    """The lowest positions, taken whole. Most energy lies in few of them, where a kick must be told from a bass."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.look = nn.Linear(LOW_CELLS * width, LOW_WIDTH)
        self.follow = Convolution(LOW_WIDTH, LOW_WIDTH, (3, 1), padding=(LOW_STRIDE, 0), dilation=(LOW_STRIDE, 1))
        self.answer = _quiet(nn.Linear(LOW_WIDTH, LOW_CELLS * width))

    def forward(self, grid: Tensor) -> Tensor:
        low, high = grid.split([LOW_CELLS, grid.shape[2] - LOW_CELLS], 2)
        seen = self.look(low.flatten(2)[:, :, None]).relu()
        return torch.cat([low + self.answer(seen + self.follow(seen).relu_()).view(low.shape), high], 2)


def _stage(level: int, blocks: tuple[str | int, ...]) -> nn.Sequential:
    def block(kind: str | int) -> nn.Module:
        if isinstance(kind, int):
            return Near(WIDTHS[level], kind)
        return Across(N_CELLS >> level) if kind == "across" else Low(WIDTHS[level])

    return nn.Sequential(*map(block, blocks))


class LayerNet(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        pairs = list(pairwise(WIDTHS))
        self.first = Convolution(N_INPUTS, WIDTHS[0], 3, padding=1)
        self.places = nn.Parameter(torch.zeros(N_CELLS, WIDTHS[0]))
        self.going = nn.ModuleList(_stage(*stage) for stage in enumerate(GOING))
        self.coming = nn.ModuleList(_stage(*stage) for stage in enumerate(COMING))
        self.down = nn.ModuleList(Convolution(fine, coarse, 2, 2) for fine, coarse in pairs)
        self.up = nn.ModuleList(nn.Linear(coarse, 4 * fine) for fine, coarse in pairs)
        self.blend = nn.Linear(WIDTHS[0] + N_INPUTS, 64)
        self.last = _quiet(nn.Linear(64, N_LAYERS * 2 * BANDS_PER_CELL))

    def forward(self, heard: Tensor) -> Tensor:
        """From (batch, frames in eights, cell, feature) to logits as (batch, frame, cell, layer * side * band)."""
        grids = [self.going[0]((self.first(heard) + self.places).relu_())]
        for down, stage in zip(self.down, self.going[1:], strict=True):
            grids.append(stage(down(grids[-1])))
        grid = grids.pop()
        for up, stage in zip(self.up[::-1], self.coming[::-1], strict=True):
            finer = grids.pop()
            grid = stage(finer + up(grid).unflatten(3, (2, -1)).transpose(2, 3).reshape(finer.shape))
        return self.last(functional.relu(self.blend(torch.cat([grid, heard], 3))))


def masks(logits: Tensor) -> Tensor:
    """(batch, layer, side, frame, band), summing to one over the layers."""
    return logits.unflatten(3, (N_LAYERS, 2, BANDS_PER_CELL)).permute(0, 3, 4, 1, 2, 5).flatten(4).softmax(1)
