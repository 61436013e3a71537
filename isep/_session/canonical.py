"""Guidance in one fixed order, so that a render does not depend on the order of edits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any

from isep._data.guidance import Guidance


def canonical(guidance: Guidance) -> Guidance:
    score = guidance.score
    return Guidance(
        stems=_ordered(guidance.stems),
        taps=_ordered(guidance.taps),
        notes=_ordered(guidance.notes),
        score=score and replace(score, notes=_ordered(score.notes)),
        vetoes=_ordered(guidance.vetoes),
        paint=_ordered(guidance.paint),
        groups=_ordered(guidance.groups),
    )


def _ordered(items: Sequence[Any]) -> tuple[Any, ...]:
    """Sorted by each field in turn, with None first."""
    if not items:
        return ()
    values = attrgetter(*(field.name for field in fields(items[0]) if field.compare))
    return tuple(sorted(items, key=lambda item: [() if value is None else (value,) for value in values(item)]))
