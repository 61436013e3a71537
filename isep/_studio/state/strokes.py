"""What a brush stroke does to the paint."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from isep._data.guidance import Guidance, Paint

_NOTHING = 1e-6  # of strength: what rounding leaves of erased paint


class Stroke:
    """The stretches of each key that the brush has passed over. Passing twice in one stroke adds nothing."""

    def __init__(self, strength: float) -> None:
        self.strength = strength
        self.dabs: list[Paint] = []

    def cover(self, key: int, start_s: float, end_s: float) -> None:
        touched = [dab for dab in self.dabs if _touches(dab, key, start_s, end_s)]
        start_s = min([start_s, *(dab.start_s for dab in touched)])
        end_s = max([end_s, *(dab.end_s for dab in touched)])
        self.dabs = [*(dab for dab in self.dabs if dab not in touched), Paint(start_s, end_s, key, self.strength)]


def erase(guidance: Guidance, dabs: Iterable[Paint]) -> Guidance:
    """Takes the dabs' strength off the paint under them, and lifts the vetoes that they touch."""
    painted, vetoes = list(guidance.paint), list(guidance.vetoes)
    for dab in dabs:
        under = [old for old in painted if _touches(old, dab.pitch, dab.start_s, dab.end_s)]
        painted = [old for old in painted if old not in under] + _thinned(under, dab)
        vetoes = [
            veto
            for veto in vetoes
            if veto.pitch not in (None, dab.pitch) or veto.end_s < dab.start_s or veto.start_s > dab.end_s
        ]
    return replace(guidance, paint=tuple(painted), vetoes=tuple(vetoes))


def _touches(old: Paint, key: int, start_s: float, end_s: float) -> bool:
    return old.pitch == key and old.start_s <= end_s and old.end_s >= start_s


def _thinned(layers: list[Paint], eraser: Paint) -> list[Paint]:
    """Layers of paint on one key as a single coat, less the eraser."""
    edges_s = sorted({edge_s for old in (*layers, eraser) for edge_s in (old.start_s, old.end_s)})
    coat: list[Paint] = []
    for start_s, end_s in pairwise(edges_s):
        strength = sum(old.strength for old in layers if old.start_s <= start_s < old.end_s)
        if eraser.start_s <= start_s < eraser.end_s:
            strength = math.copysign(max(abs(strength) - eraser.strength, 0.0), strength)
        if coat and (coat[-1].end_s, coat[-1].strength) == (start_s, strength):
            coat[-1] = replace(coat[-1], end_s=end_s)
        elif abs(strength) > _NOTHING:
            coat.append(Paint(start_s, end_s, eraser.pitch, strength))
    return coat
