"""Small convolutional networks over a grid of frames by positions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isep._kernels import _network
from isep._kernels.arrays import Floats, as_floats

UNIT_MULTIPLE, POSITION_MULTIPLE = _network.UNIT_MULTIPLE, _network.POSITION_MULTIPLE


@dataclass(frozen=True, eq=False)
class Layer:
    """Each row of `taps` names an input: frames ahead, positions above, channel. `weights` has a row for each."""

    taps: NDArray[np.int32]
    weights: Floats
    bias: Floats
    rectify: bool = True
    residual: bool = False

    @property
    def frame_reach(self) -> int:
        return int(abs(self.taps[:, 0]).max())

    @property
    def position_reach(self) -> int:
        return int(abs(self.taps[:, 1]).max())


class _Stage(NamedTuple):
    """A layer as csrc/kernels/network.h takes it."""

    taps: NDArray[np.int32]
    weights: Floats
    bias: Floats
    order: NDArray[np.int32]
    rectify: bool
    residual: bool

    @classmethod
    def of(cls, layer: Layer) -> _Stage:
        spare = -len(layer.bias) % UNIT_MULTIPLE
        weights, bias = np.pad(layer.weights, ((0, 0), (0, spare))), np.pad(layer.bias, (0, spare))
        live = weights.any(0) | (bias > 0 if layer.rectify else bias != 0)
        order = np.argsort(~live, kind="stable").astype(np.int32)
        kept = order[: _rounded_up(max(int(live.sum()), 1), UNIT_MULTIPLE)]
        return cls(layer.taps, as_floats(weights[:, kept]), as_floats(bias[kept]), order, layer.rectify, layer.residual)


class Network:
    """Layers in sequence. Beyond the first and last position every layer sees zeros. The first is not residual."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = tuple(layers)
        self._stages = tuple(map(_Stage.of, layers))
        self._margin = _rounded_up(max((layer.position_reach for layer in layers[1:]), default=0))
        self.reach = sum(layer.frame_reach for layer in layers)

    @classmethod
    def load(cls, path: Path) -> Network:
        with np.load(path) as saved:
            return cls(
                [
                    Layer(
                        saved[f"taps{index}"].astype(np.int32),
                        as_floats(saved[f"weights{index}"]),
                        as_floats(saved[f"bias{index}"]),
                        *saved[f"flags{index}"].tolist(),
                    )
                    for index in range(sum(name.startswith("taps") for name in saved.files))
                ]
            )

    def __call__(
        self, planes: Floats, n_positions: int, stride: int = 1, margin: int = 0, of_frames: Floats | None = None
    ) -> Floats:
        """From (n_frames, n_channels, width) to (n_frames - 2 * reach, n_outputs, n_positions).

        Output position p sits on input position `margin + p * stride`. A margin of zeros spares a copy. `of_frames` has
        further channels, which are the same across each frame and which only a cell's own taps may read.
        """
        first, biases = self._stages[0], None
        if of_frames is not None:
            shared = first.taps[:, 2] >= planes.shape[1]
            if first.taps[shared, :2].any():
                raise ValueError("a channel of whole frames is read from another cell")
            biases = as_floats(
                first.bias + of_frames[:, first.taps[shared, 2] - planes.shape[1]] @ first.weights[shared]
            )
            first = first._replace(taps=first.taps[~shared], weights=first.weights[~shared])
        needed, n_read = -(-self.layers[0].position_reach // stride), _rounded_up(n_positions)
        if stride > 1 or min(margin, planes.shape[2] - margin - n_read) < needed:
            planes, margin = _in_phases(planes, margin - needed * stride, n_read + 2 * needed, stride), needed
            ahead, above, channel = first.taps.T
            first = first._replace(taps=np.stack([ahead, above // stride, channel * stride + above % stride], 1))
        out = np.empty((len(planes) - 2 * self.reach, len(self._stages[-1].order), n_positions), np.float32)
        _network.run((first, *self._stages[1:]), as_floats(planes), margin, biases, self._margin, out)
        return out[:, : len(self.layers[-1].bias)]


def _in_phases(planes: Floats, start: int, width: int, stride: int) -> Floats:
    """Each channel becomes `stride` of them, which hold every such position from `start` on, from `start + 1`, ..."""
    phases = np.zeros((*planes.shape[:2], stride, width), np.float32)
    for phase in range(stride):
        skipped = max(-((start + phase) // stride), 0)
        values = planes[..., start + phase + skipped * stride :: stride][..., : width - skipped]
        phases[:, :, phase, skipped : skipped + values.shape[2]] = values
    return phases.reshape(len(planes), -1, width)


def _rounded_up(count: int, multiple: int = POSITION_MULTIPLE) -> int:
    return -(-count // multiple) * multiple
