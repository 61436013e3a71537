"""How far a stem leans on its layer, and how far on its notes. docs/methods/layers.md gives the reasons."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._data.layers import BASS, DRUMS, OTHER

# `trust` and `share` where the notes are rough and the layer is the player's alone.
_LEANING = {BASS: (0.2, 0.95), DRUMS: (0.7, 0.75), OTHER: (0.1, 0.55)}
_USUAL_LEANING = (0.6, 1.0)
_CLEAN_SHARE = 0.3  # of that share, which adds breath and room to notes that are clean


@dataclass(frozen=True)
class Placement:
    """A stem takes `trust` of what only its notes hold, `share` of what only its layer holds, and all that both do."""

    layer: str
    trust: float
    share: float

    @property
    def idle(self) -> bool:
        return self.trust > 0.9 and self.share < 0.1


@dataclass(frozen=True)
class Agreement:
    """How the notes' sound and a layer compare where they were tapped.

    A soft mask leaves some of what it takes behind, and by that much it expects to be wrong: that is `roughness` for
    the notes, and `blur` for the layer. `inside` is the notes' share in the layer, and `beside` the layer's share that
    they leave.
    """

    roughness: float
    blur: float
    inside: float
    beside: float

    @classmethod
    def of(cls, mix: Floats, notes: Floats, layer: Floats, left: Floats) -> Agreement:
        floor = 1e-6 * np.sum(np.square(mix), dtype=float) + 1e-300

        def dot(one: Floats, other: Floats) -> float:
            return float(np.sum(one.astype(float) * other))

        return cls(
            (dot(notes, mix - notes) + floor) / (dot(notes, notes) + floor),
            (dot(layer, mix - layer) + floor) / (dot(layer, layer) + floor),
            dot(notes, layer) / (abs(dot(notes, mix)) + floor),
            dot(left, left) / (dot(layer, layer) + floor),
        )


def ramp(value: float, zero: float, one: float) -> float:
    return min(max((value - zero) / (one - zero), 0.0), 1.0)


def placed(layer: str, certainty: float, alone: float, agreement: Agreement, *, foreign: bool) -> Placement:
    """`certainty` is that the stem lies in the layer, and `alone` that nothing else does. Both run from 0 to 1.

    A `foreign` layer, from another separator, may be so good that notes can add nothing to it.
    """
    trust, share = _LEANING.get(layer, _USUAL_LEANING)
    sharp = foreign * ramp(agreement.blur, 0.12, 0.02)
    rough = 1.0 if layer in (DRUMS, OTHER) else ramp(agreement.roughness, 0.03, 0.23)
    trust, share = 1 - alone * rough * (1 - trust), share * (_CLEAN_SHARE + (1 - _CLEAN_SHARE) * rough)
    trust *= (1 - sharp) * ramp(agreement.inside, 0.1, 0.4)
    share += sharp * (1 - share) * (layer != OTHER)
    return Placement(layer, 1 - certainty * (1 - trust), certainty * alone * share)
