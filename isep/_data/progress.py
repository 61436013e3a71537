"""Reporting long work, and stopping it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from isep._errors import Cancelled

Item = TypeVar("Item")


@dataclass(frozen=True)
class Progress:
    """Call it often with the fraction done: it tells `report`, and raises `Cancelled` once `cancelled` says so."""

    report: Callable[[float], None] | None = None
    cancelled: Callable[[], bool] | None = None
    start: float = 0.0
    stop: float = 1.0

    def __call__(self, fraction: float) -> None:
        if self.cancelled and self.cancelled():
            raise Cancelled
        if self.report:
            self.report(self._overall(fraction))

    def part(self, start: float, stop: float) -> Progress:
        """The progress of a stage that fills this share of the work."""
        return Progress(self.report, self.cancelled, self._overall(start), self._overall(stop))

    def over(self, items: Sequence[Item]) -> Iterator[Item]:
        for index, item in enumerate(items):
            self(index / len(items))
            yield item
        self(1.0)

    def _overall(self, fraction: float) -> float:
        return self.start + fraction * (self.stop - self.start)


QUIET = Progress()
