"""Running the chain over one section of a recording: the paper's Algorithm 1."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._dsp.pitch import hz
from isep._kernels.gibbs import Chain, Flags, Priors, State

FEWEST_FREE = 12  # components left for the accompaniment, however many pitches are tapped
PARTIAL_WIDTH = 0.8, 0.015  # of a starting template: in bins for the window, and as a share for tuning and vibrato
BETWEEN_PARTIALS = 1e-3  # enough for the chain to grow what a harmonic series lacks


class GuidedPitch(NamedTuple):
    """What one guided component stands for."""

    stem: str
    pitch: int


@dataclass(frozen=True, eq=False)
class OnsetMatrix:
    """The guided rows of the paper's onset matrix: `held` is (len(voices), n_frames)."""

    voices: tuple[GuidedPitch, ...]
    held: Flags

    def same_as(self, other: OnsetMatrix) -> bool:
        return self.voices == other.voices and np.array_equal(self.held, other.held)


@dataclass(frozen=True, eq=False)
class ChainMeans:
    """Means over a chain's samples, with `levels` that of activations x masks, and the state in which it stopped.

    The guided components come first.
    """

    onsets: OnsetMatrix
    templates: Floats
    levels: Floats
    masks: Floats
    last: State


@dataclass(frozen=True, eq=False)
class Sampler:
    """`counts` is (n_frames, n_bins). Without a `harmonic_start`, all templates start as draws from their prior."""

    counts: Floats
    bin_hz: float
    priors: Priors
    n_components: int
    harmonic_start: bool
    rng: np.random.Generator

    def begin(self, onsets: OnsetMatrix) -> State:
        """Equations 27 and 28: guided components sound only at their onsets, and the others everywhere."""
        n_guided, (n_frames, n_bins), priors = len(onsets.voices), self.counts.shape, self.priors
        rank = max(self.n_components, n_guided + FEWEST_FREE)
        templates = self.rng.gamma(priors.template_shape, 1 / priors.template_rate, (rank, n_bins))
        activations = self.rng.gamma(priors.activation_shape, 1 / priors.activation_rate, (rank, n_frames))
        masks = np.ones((rank, n_frames), bool)
        masks[:n_guided] = onsets.held
        activations[:n_guided] = onsets.held * priors.activation_shape / priors.activation_rate
        if self.harmonic_start:  # each guided template as loud as a mean frame, and so are all the free ones together
            templates[:n_guided] = [self._harmonic_series(voice.pitch) for voice in onsets.voices]
            templates[n_guided:] /= max(templates[n_guided:].sum(), 1e-30)
            templates *= self.counts.mean() * n_bins
        return State(templates.astype(np.float32), activations.astype(np.float32), masks)

    def _harmonic_series(self, pitch: int) -> Floats:
        bins, spacing = np.arange(self.counts.shape[1]), hz(pitch) / self.bin_hz
        number = np.maximum(np.round(bins / spacing), 1)
        distance = (bins - number * spacing) / (PARTIAL_WIDTH[0] + PARTIAL_WIDTH[1] * number * spacing)
        series = (np.exp(-(distance**2) / 2) + BETWEEN_PARTIALS) / number
        return series / series.sum()

    def resume(self, fit: ChainMeans, onsets: OnsetMatrix) -> State:
        """The state in which `fit` stopped, without the rows of voices that are gone.

        A new voice starts a new chain: free components have learnt its sound by now, and would not give it back.
        """
        state, n_old = self.begin(onsets), len(fit.onsets.voices)
        if not set(onsets.voices) <= set(fit.onsets.voices):
            return state
        guided = [fit.onsets.voices.index(voice) for voice in onsets.voices]
        kept = [*guided, *range(n_old, len(fit.last.masks))][: len(state.masks)]
        for new, old in zip(state, fit.last, strict=True):
            new[: len(kept)] = old[kept]
        # At a new onset its component starts with a claim to the whole frame, for the same reason.
        for row, added in enumerate(onsets.held & ~fit.onsets.held[guided]):
            state.masks[row, added] = True
            state.activations[row, added] = self.counts[added].sum(1) / max(state.templates[row].sum(), 1e-6)
        return state

    def run(self, start: State, onsets: OnsetMatrix, n_sweeps: int, n_burnt: int, progress: Progress) -> ChainMeans:
        held = np.zeros_like(start.masks)
        held[: len(onsets.held)] = onsets.held
        chain = Chain(self.counts, start, held, self.priors)
        templates, levels, masks = (np.zeros(values.shape, np.float32) for values in start)
        for sweep, key in enumerate(progress.over(self.rng.integers(2**63, size=n_sweeps).tolist())):
            chain.sweep(key)
            if sweep >= n_burnt:
                templates += chain.state.templates
                levels += chain.state.activations * chain.state.masks
                masks += chain.state.masks
        for total in (templates, levels, masks):
            total /= n_sweeps - n_burnt
        return ChainMeans(onsets, templates, levels, masks, chain.state)
