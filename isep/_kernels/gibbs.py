"""Gibbs sampling for `data ~ Poisson(templates x (activations . masks))`, with gamma priors and Markov masks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isep._kernels import _gibbs
from isep._kernels.arrays import Floats, aligned_zeros

Flags = NDArray[np.bool_]

LEAST = 1e-4  # counts added to the model: far above what rounding leaves when a component is taken out of it
BLOCK_FRAMES = 64  # of a mask are drawn jointly. More would mix a little faster, but leave the cache


class Priors(NamedTuple):
    """Gamma priors on templates and activations, and the probabilities of a mask's Markov chain."""

    template_shape: float = 0.5
    template_rate: float = 1.0
    activation_shape: float = 1.1
    activation_rate: float = 1.0
    start_on: float = 0.5
    stay_on: float = 0.99
    turn_on: float = 0.01


class State(NamedTuple):
    """One sample: `templates` is (rank, n_bins); `activations` and `masks` are (rank, n_frames)."""

    templates: Floats
    activations: Floats
    masks: Flags


class Chain:
    """A chain over `data`, (n_frames, n_bins), from a copy of `start`. Masks are held on where `onsets` are.

    Each step changes `state` in place. Its `key`, any 64-bit number, decides its draws, so give each step a new one.
    """

    def __init__(self, data: ArrayLike, start: State, onsets: ArrayLike, priors: Priors) -> None:
        if min(priors) < 1e-6 or max(priors.start_on, priors.stay_on, priors.turn_on) > 1 - 1e-6:
            raise ValueError(f"{priors} are out of range")
        if np.shape(data)[1] != start.templates.shape[1]:
            raise ValueError("the data and the templates differ in their bins")
        self._data, self._templates, self._priors = _padded(data), _padded(start.templates), priors
        self._onsets = np.array(onsets, bool, order="C")
        self.state = State(
            self._templates[:, : start.templates.shape[1]],
            np.array(start.activations, np.float32, order="C"),
            np.array(start.masks, bool, order="C"),
        )

    def sweep(self, key: int) -> None:
        self.draw_factors(key)
        self.draw_masks(key)

    def draw_factors(self, key: int) -> None:
        """The templates and then the activations, from one split of the data among the components."""
        self._draw(key, 0)

    def draw_masks(self, key: int, block_frames: int = BLOCK_FRAMES) -> None:
        self._draw(key, max(block_frames, 1))

    def _draw(self, key: int, block_frames: int) -> None:
        templates, activations, masks = self.state
        data, n_bins, onsets = self._data, templates.shape[1], self._onsets.view(np.uint8)
        _gibbs.draw(
            data,
            n_bins,
            onsets,
            self._templates,
            activations,
            masks.view(np.uint8),
            self._priors,
            LEAST,
            key,
            block_frames,
        )


def _padded(rows: ArrayLike) -> Floats:
    n_rows, n_bins = np.shape(rows)
    padded = aligned_zeros((n_rows, n_bins + -n_bins % _gibbs.BIN_STEP))
    padded[:, :n_bins] = rows
    return padded
