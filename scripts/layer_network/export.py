"""Write a training state's averaged weights as the file that ships, after checking the kernels against PyTorch."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import torch

from isep._kernels.unet import VERSION, UNet
from scripts.layer_network.model import N_CELLS, N_INPUTS, LayerNet


def network_from(path: Path) -> LayerNet:
    """The shipped weights, in PyTorch."""
    net = LayerNet().to(memory_format=torch.channels_last)
    with np.load(path) as saved:
        net.load_state_dict({name: torch.from_numpy(saved[name]) for name in saved.files if name != "version"})
    return net


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("state", type=Path)
    parser.add_argument("output", type=Path)
    args = parser.parse_args()
    mean = torch.load(args.state)["mean"]
    weights = {name.removeprefix("module."): value for name, value in mean.items() if name.startswith("module.")}
    np.savez_compressed(
        args.output, version=VERSION, **{name: w.contiguous().half().numpy() for name, w in weights.items()}
    )
    heard = torch.randn(1, 128, N_CELLS, N_INPUTS) / 2
    with torch.no_grad():
        expected = network_from(args.output)(heard)[0].numpy()
    np.testing.assert_allclose(UNet.load(args.output)(heard[0].numpy()), expected, atol=1e-4 * abs(expected).max())


if __name__ == "__main__":
    main()
