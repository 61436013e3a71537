"""Train the network that corrects a stem's mask and blends the views of each cell."""

from __future__ import annotations

import numpy as np
import torch

from scripts.note_networks.layers import Layer, arguments, train

N_FEATURES, WIDTH, N_OUTPUTS = 29, 32, 16
CROP, HIGH_FRAMES = 53, 96  # an example begins with two high strips of HIGH_FRAMES each
LOW_CROPS, HIGH_CROPS = 5, 2


def block(frames: int, bins: int) -> Layer:
    around = [(side * frames, 0, 0, 12) for side in (-1, 1)] + [(0, side * bins, 24, 8) for side in (-1, 1)]
    return Layer([(0, 0, 0, WIDTH), *around], WIDTH, residual=True)


def refiner() -> torch.nn.Sequential:
    shifts = [(0, -2), (0, -1), (0, 1), (0, 2), (-2, 0), (-1, 0), (1, 0), (2, 0)]
    first = Layer([(0, 0, 0, N_FEATURES), *((*shift, 12, 4) for shift in shifts)], WIDTH)
    last = Layer([(0, 0, 0, WIDTH)], N_OUTPUTS, rectify=False)
    with torch.no_grad():
        last.linear.weight *= 0.05
        last.linear.bias *= 0
    return torch.nn.Sequential(first, block(1, 2), block(3, 7), block(6, 1), last)


def losses(model: torch.nn.Module, examples: list[np.ndarray], rng: np.random.Generator) -> torch.Tensor:
    """The log of each crop's error against that of the plain mask: for the low crops, and for the high."""
    crops = []
    for index, which in enumerate(rng.integers(len(examples), size=LOW_CROPS + HIGH_CROPS)):
        high = HIGH_FRAMES * (index % 2) + rng.integers(HIGH_FRAMES - CROP)
        first = rng.integers(2 * HIGH_FRAMES, examples[which].shape[1] - CROP) if index < LOW_CROPS else high
        crops.append(torch.from_numpy(examples[which][:, first : first + CROP]))
    batch = torch.stack(crops, dim=1)
    outputs = model(batch[:N_FEATURES].float())[:7, :, 5:-5].float()
    odds, pairs = batch[N_FEATURES, :, 5:-5].float(), batch[N_FEATURES + 1 :, :, 5:-5].float().unflatten(0, (-1, 2))
    cell, truth = pairs[0], pairs[-1]
    mask = torch.sigmoid(odds + outputs[0])
    stem = mask * cell + 4 * mask * (1 - mask) * (outputs[1:, None] * pairs[:-1]).sum(0)
    # A weight that depends on the mixture alone leaves the best estimate as it is, and lets soft cells teach too.
    weight = (cell.square().sum(0) + 0.05) ** -0.3
    error, plain, size = (
        (x.square().sum(0) * weight).sum((1, 2)) for x in (stem - truth, odds.sigmoid() * cell - truth, cell)
    )
    floor = 0.004 * size + 0.3 * plain + 1
    gains = torch.log((error + floor) / (plain + floor))
    return torch.stack([gains[:LOW_CROPS].mean(), 0.3 * gains[LOW_CROPS:].mean()])


def main() -> None:
    args = arguments(__doc__, n_steps=7000)
    torch.manual_seed(0)
    examples = [np.load(path) for path in sorted(args.clips.glob("?????.refiner.npy"))]
    model, rng = refiner(), np.random.default_rng(0)
    train(model, lambda: losses(model, examples, rng), list(model), args)


if __name__ == "__main__":
    main()
