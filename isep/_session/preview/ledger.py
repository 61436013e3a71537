"""What each part of the preview was separated from, by the method in use."""

from __future__ import annotations

from isep._data.audio import Span
from isep._methods.basis import Basis
from isep._session.preview.stretches import without


class Ledger:
    """A part keeps its basis until it is separated again, so that small changes cannot add up unheard."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._parts: list[tuple[Span, Basis]] = []
        self._conditions: object = None

    def follow(self, basis: Basis | None) -> bool:
        """Has the method learnt something that holds everywhere, since it last gave a basis?"""
        former, self._conditions = self._conditions, basis and basis.conditions
        return former != self._conditions

    def enter(self, span: Span, basis: Basis | None) -> None:
        kept = [(side, old) for part, old in self._parts for side in without([part], span)]
        self._parts = [*kept, (span, basis)] if basis else kept

    def outdated(self, span: Span, basis: Basis | None) -> Span | None:
        """The part of `span` that holds all that would sound otherwise on this basis."""
        if basis is None:
            return span
        unknown, changed = [span], list[Span]()
        for part, old in self._parts:
            shared = Span(max(part.start, span.start), min(part.stop, span.stop))
            if shared.n_samples > 0:
                unknown = without(unknown, shared)
                stretches_s = old.differences(basis, *shared.seconds(self._rate))
                changed += [Span.from_seconds(*stretch_s, self._rate) for stretch_s in stretches_s]
        if not (parts := unknown + changed):
            return None
        starts, stops = zip(*parts, strict=True)
        return Span(max(span.start, min(starts)), min(span.stop, max(stops)))
