"""Sets of samples, kept as sorted spans that do not touch."""

from __future__ import annotations

from collections.abc import Iterable

from isep._data.audio import Span


def united(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for span in sorted(span for span in spans if span.n_samples > 0):
        if merged and span.start <= merged[-1].stop:
            merged[-1] = Span(merged[-1].start, max(merged[-1].stop, span.stop))
        else:
            merged.append(span)
    return merged


def without(spans: Iterable[Span], hole: Span) -> list[Span]:
    sides = (
        side
        for span in spans
        for side in (Span(span.start, min(span.stop, hole.start)), Span(max(span.start, hole.stop), span.stop))
    )
    return [side for side in sides if side.n_samples > 0]


def first_within(spans: Iterable[Span], window: Span) -> Span | None:
    """The first span that reaches into `window`, from where it does so up to its own end."""
    for span in spans:
        start = max(span.start, window.start)
        if start < min(span.stop, window.stop):
            return Span(start, span.stop)
    return None
