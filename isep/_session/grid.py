"""The overlapping spans on which a recording is separated, and the crossfade that joins them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats, Span
from isep._methods.base import Method

Sounds = Mapping[str, Floats]


@dataclass(frozen=True)
class Grid:
    """Cells of `step` samples. Each but the first also begins `overlap` samples early, inside the one before."""

    n_samples: int
    step: int
    overlap: int

    @classmethod
    def of(cls, method: Method) -> Grid:
        rate, n_samples = method.audio.rate, method.audio.n_samples
        step = max(1, round(min(method.span_s * rate, n_samples)))
        return cls(n_samples, step, min(round(method.overlap_s * rate), step))

    def __len__(self) -> int:
        """A remainder under half a step joins the last cell, since methods fit little sound badly."""
        return max(1, round(self.n_samples / self.step))

    def cell(self, index: int) -> Span:
        stop = self.n_samples if index == len(self) - 1 else (index + 1) * self.step
        return Span(max(0, index * self.step - self.overlap), stop)

    def index(self, sample: int) -> int:
        return min(max(sample, 0) // self.step, len(self) - 1)


def cut(sounds: Sounds, start: int, stop: int) -> dict[str, Floats]:
    return {stem: sound[start:stop] for stem, sound in sounds.items()}


def crossfade(leaving: Sounds, entering: Sounds) -> dict[str, Floats]:
    """Each stem's passage from one estimate to another. The gains sum to one, as suits two versions of one sound."""
    joined = {}
    for stem, sound in {**leaving, **entering}.items():
        rise = (np.sin(0.5 * np.pi * (np.arange(len(sound)) + 0.5) / max(len(sound), 1)) ** 2).astype(np.float32)
        old, new = leaving.get(stem, np.float32(0)), entering.get(stem, np.float32(0))
        joined[stem] = old + rise[:, None] * (new - old)
    return joined


def remainder(mix: Floats, sounds: Sounds) -> Floats:
    """What no stem has claimed. It is made in `mix` itself."""
    for sound in sounds.values():
        mix -= sound
    return mix
