"""The layers that isep's network kernel runs, in PyTorch, and their export."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import torch

Tap = tuple[int, int, int, int]  # frames ahead, positions above, first channel, number of channels

_WITHERED = 0.05  # a unit whose weights have all decayed below this never fires, and the kernel skips it if they are 0


class Layer(torch.nn.Module):
    """A linear map of chosen neighbours of each cell in a (channel, batch, frame, position) grid, silent outside."""

    def __init__(
        self, taps: Iterable[Tap], n_out: int, *, rectify: bool = True, residual: bool = False, centre: float = 0.0
    ) -> None:
        """`centre` is the inputs' usual value. Taking it off them makes learning quicker."""
        super().__init__()
        self.taps, self.rectify, self.residual, self.centre = list(taps), rectify, residual, centre
        self.linear = torch.nn.Linear(sum(tap[3] for tap in self.taps), n_out)

    def mapped(self, inputs: torch.Tensor) -> torch.Tensor:
        weight, bias = self.linear.weight.to(inputs.dtype), self.linear.bias.to(inputs.dtype)
        out = torch.addmm(bias[:, None], weight, (inputs - self.centre if self.centre else inputs).flatten(1))
        return (out.relu_() if self.rectify else out).view(-1, *inputs.shape[1:])

    def forward(self, grid: torch.Tensor) -> torch.Tensor:
        out = self.mapped(grid if len(self.taps) == 1 else _Gather.apply(grid, self.taps))
        return grid + out if self.residual else out


def _shifted(shift: int) -> tuple[slice, slice]:
    """Which cells have a neighbour `shift` further on, and those neighbours."""
    return slice(max(-shift, 0), -shift if shift > 0 else None), slice(max(shift, 0), shift if shift < 0 else None)


def _pairs(taps: list[Tap]) -> Iterable[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    column = 0
    for frames, positions, first, count in taps:
        (to_frames, from_frames), (to_positions, from_positions) = _shifted(frames), _shifted(positions)
        yield (
            (slice(column, column + count), slice(None), to_frames, to_positions),
            (slice(first, first + count), slice(None), from_frames, from_positions),
        )
        column += count


class _Gather(torch.autograd.Function):
    """Autograd's own slices would each allocate a whole grid of gradients."""

    @staticmethod
    def forward(context, grid: torch.Tensor, taps: list[Tap]) -> torch.Tensor:  # type: ignore[no-untyped-def]
        context.taps, context.shape = taps, grid.shape
        out = grid.new_zeros(sum(tap[3] for tap in taps), *grid.shape[1:])
        for target, source in _pairs(taps):
            out[target] = grid[source]
        return out

    @staticmethod
    def backward(context, gradient: torch.Tensor) -> tuple[torch.Tensor, None]:  # type: ignore[no-untyped-def]
        out = gradient.new_zeros(context.shape)
        for target, source in _pairs(context.taps):
            out[source].add_(gradient[target])
        return out, None


def export(layers: Iterable[Layer], path: Path) -> None:
    arrays = {"version": np.array(1)}
    for index, layer in enumerate(layers):
        taps = [(frames, shift, first + i) for frames, shift, first, count in layer.taps for i in range(count)]
        arrays[f"taps{index}"] = np.array(taps, np.int16)
        weights = layer.linear.weight.detach().numpy().T.astype(np.float16)
        bias = (layer.linear.bias - layer.centre * layer.linear.weight.sum(1)).detach().numpy()
        weights[:, layer.rectify & (abs(weights).max(0) < _WITHERED) & (bias < 0)] = 0
        arrays[f"weights{index}"], arrays[f"bias{index}"] = weights, bias
        arrays[f"flags{index}"] = np.array([layer.rectify, layer.residual])
    np.savez(path, **arrays)


@torch.no_grad()
def restore(layers: Iterable[Layer], path: Path) -> None:
    with np.load(path) as saved:
        for index, layer in enumerate(layers):
            layer.linear.weight[:] = torch.from_numpy(saved[f"weights{index}"].T)
            layer.linear.bias[:] = torch.from_numpy(saved[f"bias{index}"]) + layer.centre * layer.linear.weight.sum(1)


def arguments(description: str | None, n_steps: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("clips", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=n_steps)
    parser.add_argument("--start", type=Path, help="exported weights to improve, at a third of the learning rate")
    return parser.parse_args()


def train(
    model: torch.nn.Module, losses: Callable[[], torch.Tensor], layers: list[Layer], args: argparse.Namespace
) -> None:
    """Minimise the sum of `losses()`, with Muon for the matrices and Adam for the rest, and export `layers`."""
    torch.set_flush_denormal(True)
    if args.start:
        restore(layers, args.start)
    weights, n_steps, pace = list(model.parameters()), args.steps, 1 / 3 if args.start else 1
    optimisers = [
        torch.optim.Muon([w for w in weights if w.ndim == 2], lr=8e-3, weight_decay=0.02, adjust_lr_fn="original"),
        torch.optim.Adam([w for w in weights if w.ndim < 2], lr=4e-3),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda step: pace * min((step + 1) / 50, 1, 1.5 * (1 - step / n_steps)))
        for each in optimisers
    ]
    recent = []
    for step in range(1, n_steps + 1):
        parts = losses()
        model.zero_grad()
        parts.sum().backward()
        torch.nn.utils.clip_grad_norm_(weights, 2.0)
        for each in (*optimisers, *schedules):
            each.step()
        recent.append(parts.detach().numpy())
        if step % 250 == 0 or step == n_steps:
            print(step, np.mean(recent, 0).round(4), flush=True)
            recent.clear()
            export(layers, args.output)
