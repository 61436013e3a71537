"""What a span's sound rests on, so that a preview need separate again only where an edit changed that."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

# Notes that differ by less give much the same sound, and the next study puts the rest right.
_START_S, _STOP_S, _SHARE = 0.025, 0.05, 0.15
_LEAD_S, _TAIL_S = 0.06, 0.2  # how far a note's sound reaches beyond it


class Taken(NamedTuple):
    """A note or hit that goes to a stem. `what` holds all that must be equal for two of them to sound alike."""

    what: Hashable
    start_s: float
    stop_s: float
    share: float = 1.0


@dataclass(frozen=True)
class Basis:
    """If the `conditions` of two differ, their sound may differ anywhere."""

    conditions: object
    taken: Sequence[Taken]

    def differences(self, other: Basis, start_s: float, stop_s: float) -> Iterator[tuple[float, float]]:
        """The stretches between these times that may not sound the same. Both must cover the times."""
        if self.conditions != other.conditions:
            yield start_s, stop_s
            return
        own, others = self._within(start_s, stop_s), other._within(start_s, stop_s)
        for these, those in ((own, others), (others, own)):
            for what, notes in these.items():
                for note in notes:
                    if stretch := _unmatched(note, those.get(what, ())):
                        yield max(start_s, stretch[0] - _LEAD_S), min(stop_s, stretch[1] + _TAIL_S)

    def _within(self, start_s: float, stop_s: float) -> dict[Hashable, list[Taken]]:
        """Cut to the times, since where a note begins or ends outside them depends on how far a method looked."""
        found: dict[Hashable, list[Taken]] = defaultdict(list)
        for note in self.taken:
            if note.stop_s > start_s and note.start_s < stop_s:
                found[note.what].append(
                    note._replace(start_s=max(note.start_s, start_s), stop_s=min(note.stop_s, stop_s))
                )
        return found


def _unmatched(note: Taken, others: Sequence[Taken]) -> tuple[float, float] | None:
    """The part of a note that none of the others stands for: all of it, its beginning, or its end."""
    if note.share <= _SHARE:
        return None
    alike = [other for other in others if abs(note.share - other.share) <= _SHARE]
    begun = [other for other in alike if abs(note.start_s - other.start_s) <= _START_S]
    if begun:
        held_s = max(other.stop_s for other in begun)
        return (held_s, note.stop_s) if note.stop_s > held_s + _STOP_S else None
    ended = [other.start_s for other in alike if other.start_s < note.stop_s <= other.stop_s + _STOP_S]
    return note.start_s, max(note.start_s, min(ended, default=note.stop_s))
