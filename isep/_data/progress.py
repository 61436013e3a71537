"""Reporting long work, and stopping it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from isep._errors import Cancelled

Item = TypeVar("Item")
Report = Callable[[float], None] | None
Cancel = Callable[[], bool] | None


@dataclass(frozen=True)
class Progress:
    """Call it often with the fraction done: it tells `report`, and raises `Cancelled` once `cancelled` says so."""

    report: Report = None
    cancelled: Cancel = None
    start: float = 0.0
    stop: float = 1.0

    @classmethod
    def of(cls, report: Report, cancelled: Cancel = None) -> Progress:
        """From what a caller gave, which may be one already."""
        return report if isinstance(report, cls) and not cancelled else cls(report, cancelled)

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
