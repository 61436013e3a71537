"""Stems put together again, with some louder, softer or left out."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._data.document import Document
from isep._data.guidance import REST
from isep._errors import InputError
from isep._io.limits import MAX_GAIN_DB
from isep._session.editing.edits import no_such_stem
from isep._session.grid import Sounds

MIX = "mix"


@dataclass(frozen=True)
class Mixdown:
    """`factors` go on top of the faders of `mixer`."""

    factors: Mapping[str, float]
    mixer: Document

    @classmethod
    def of(cls, without: Iterable[str], gains_db: Mapping[str, float], mixer: Document | None) -> Mixdown | None:
        for stem, gain_db in gains_db.items():
            if not gain_db <= MAX_GAIN_DB:
                raise InputError(f"the gain of {stem} cannot be {gain_db:g} dB: give at most {MAX_GAIN_DB:g}")
        factors = {stem: 10 ** (gain_db / 20) for stem, gain_db in gains_db.items()}
        factors |= dict.fromkeys([without] if isinstance(without, str) else without, 0.0)
        return cls(factors, mixer or Document()) if factors or mixer else None

    def gains(self, stems: Sequence[str]) -> dict[str, float]:
        for stem in self.factors:
            if stem not in stems:
                raise no_such_stem(stem, stems)
        return {stem: gain * self.factors.get(stem, 1.0) for stem, gain in self.mixer.gains(stems).items()}


def mixed(sounds: Sounds, gains: Mapping[str, float]) -> Floats:
    mix = np.zeros_like(sounds[REST])
    for stem, sound in sorted(sounds.items()):
        mix += np.float32(gains.get(stem, 1.0)) * sound
    return mix
