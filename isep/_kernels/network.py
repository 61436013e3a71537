"""Small convolutional networks over a grid of frames by positions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from isep._kernels import _network
from isep._kernels.arrays import Floats, as_floats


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


class Network:
    """Layers in sequence. Beyond the first and last position every layer sees zeros. The first is not residual."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self.layers = tuple(layers)
        self._frame_reaches = [layer.frame_reach for layer in layers]
        self._margin = max((layer.position_reach for layer in layers[1:]), default=0)
        self.reach = sum(self._frame_reaches)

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

    def __call__(self, planes: Floats, n_positions: int, stride: int = 1, margin: int = 0) -> Floats:
        """From (n_frames, n_channels, width) to (n_frames - 2 * reach, n_positions, n_outputs).

        Output position p sits on input position `margin + p * stride`. A margin of zeros spares a copy.
        """
        needed = self.layers[0].position_reach
        if min(margin, planes.shape[2] - margin - (n_positions - 1) * stride - 1) < needed:
            planes, margin = np.pad(planes, ((0, 0), (0, 0), (needed, needed))), margin + needed
        source, spare = as_floats(planes), np.empty((0, 0, 0), np.float32)
        steps = (planes.shape[1] * planes.shape[2], 1, planes.shape[2])  # for frames, positions and channels
        for layer, reach in zip(self.layers, self._frame_reaches, strict=True):
            n_frames, n_out = len(source) - 2 * reach, len(layer.bias)
            next_margin = 0 if layer is self.layers[-1] else self._margin
            shape = (n_positions + 2 * next_margin, n_out)
            target = spare[:n_frames] if spare.shape[1:] == shape else np.zeros((n_frames, *shape), np.float32)
            _network.run_layer(
                source.ravel(),
                reach * steps[0] + margin * steps[1],
                steps[0],
                stride * steps[1],
                layer.taps @ np.array(steps, np.int32),
                layer.weights,
                layer.bias,
                layer.rectify,
                source[reach : reach + n_frames, margin : margin + n_positions] if layer.residual else None,
                target[:, next_margin : next_margin + n_positions],
            )
            spare = spare if layer is self.layers[0] else source
            source, margin, stride, steps = target, next_margin, 1, (shape[0] * n_out, n_out, 1)
        return source
