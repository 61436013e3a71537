"""A recording is cut into sections of about the paper's length, each with a chain of its own."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from isep._data.audio import Floats

SECTION_S = 20.0  # longer would leave the free components too much music to explain
MARGIN_S = 1.0  # seen beyond each cut, so that a note across it has its onset on both sides
FADE_S = 0.25  # between neighbours' gains, centred on the cut


@dataclass(frozen=True)
class Section:
    """It answers for the frames `own`, and its chain covers `frames`."""

    number: int
    own: range
    frames: range
    n_fade: int

    def local(self, frames: range) -> slice:
        """Where `frames`, which lie within this section, are in its matrices."""
        return slice(frames.start - self.frames.start, frames.stop - self.frames.start)

    def weights(self, frames: range) -> Floats:
        """Over all sections they sum to 1."""
        centres, weights = np.arange(frames.start, frames.stop) + 0.5, np.ones(len(frames))
        if self.frames.start < self.own.start:
            weights *= np.clip(0.5 + (centres - self.own.start) / self.n_fade, 0, 1)
        if self.frames.stop > self.own.stop:
            weights *= np.clip(0.5 - (centres - self.own.stop) / self.n_fade, 0, 1)
        return weights.astype(np.float32)


def sections(frames: range, hop_s: float) -> list[Section]:
    n_sections, margin = max(round(len(frames) * hop_s / SECTION_S), 1), round(MARGIN_S / hop_s)
    cuts = [frames.start + len(frames) * number // n_sections for number in range(n_sections + 1)]
    return [
        Section(number, range(a, b), overlap(range(a - margin, b + margin), frames), max(round(FADE_S / hop_s), 1))
        for number, (a, b) in enumerate(pairwise(cuts))
    ]


def overlap(a: range, b: range) -> range:
    return range(max(a.start, b.start), min(a.stop, b.stop))
