"""What has been worked out from one recording's audio, shared by its previews and renders."""

from __future__ import annotations

import copy
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

Result = TypeVar("Result")

MOST_BYTES = 256 << 20


class Shelf(Protocol):
    """Keeps arrays between runs, for one recording. It may lose any of them."""

    def get(self, key: str) -> dict[str, np.ndarray] | None: ...

    def put(self, key: str, arrays: dict[str, np.ndarray]) -> None: ...


@dataclass(frozen=True)
class Analysis(Generic[Result]):
    """A kind of result, which follows from the audio and its key alone.

    One with an `edition` is an array, and is also kept on the shelf. That function names all else that the result
    depends on, such as a network's weights.
    """

    name: str
    edition: Callable[[], str] | None = None


class Analyses:
    """Threads may share one. Beyond `most_bytes`, what was used longest ago is dropped, and made again if wanted."""

    def __init__(self, shelf: Shelf | None = None, most_bytes: int = MOST_BYTES) -> None:
        self._shelf, self._memory = shelf, _Memory(most_bytes)
        self._part: tuple[Hashable, ...] = ()

    def of_part(self, name: Hashable) -> Analyses:
        """Those of a sound that is derived from the recording. They share its memory, and are not shelved."""
        part = copy.copy(self)
        part._shelf, part._part = None, (*self._part, name)
        return part

    def has(self, kind: Analysis[Any], key: Hashable = None) -> bool:
        return (self._part, kind, key) in self._memory.results

    def get(self, kind: Analysis[Result], key: Hashable, make: Callable[[], Result]) -> Result:
        """`make` is called only if the result is not known. Two threads that ask at once may both call it."""
        result: Result | None = self._memory.recall((self._part, kind, key))
        if result is None:
            result = self._shelved(kind, key, make)
            self._memory.keep((self._part, kind, key), result)
        return result

    def latest(self, kind: Analysis[Result], slot: Hashable = None) -> tuple[Any, Result] | None:
        """The grounds and the result that `renewed` last gave."""
        return self._memory.latest.get((self._part, kind, slot))

    def renewed(
        self, kind: Analysis[Result], grounds: Any, make: Callable[[], Result], slot: Hashable = None
    ) -> Result:
        """For results that depend on options or guidance too: only the last of each slot is kept, with its grounds."""
        known = self.latest(kind, slot)
        if known is None or known[0] != grounds:
            known = self._memory.latest[self._part, kind, slot] = grounds, make()
        return known[1]

    def _shelved(self, kind: Analysis[Result], key: Hashable, make: Callable[[], Any]) -> Any:
        if self._shelf is None or kind.edition is None:
            return make()
        label = f"{kind.name} {kind.edition()} {key!r}"
        arrays = self._shelf.get(label)
        if arrays is None or "result" not in arrays:
            self._shelf.put(label, arrays := {"result": make()})
        return arrays["result"]


class _Memory:
    def __init__(self, most_bytes: int) -> None:
        self.results: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self.latest: dict[Hashable, tuple[Any, Any]] = {}
        self._room, self._lock = most_bytes, threading.Lock()

    def recall(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self.results:
                return None
            self.results.move_to_end(key)
            return self.results[key][0]

    def keep(self, key: Hashable, result: Any) -> None:
        size = _n_bytes(result)
        with self._lock:
            self._room += self.results.pop(key, (None, 0))[1] - size
            self.results[key] = result, size
            while self._room < 0 and len(self.results) > 1:
                self._room += self.results.popitem(last=False)[1][1]


def _n_bytes(result: Any) -> int:
    """Of the arrays in it."""
    if isinstance(result, np.ndarray):
        return result.nbytes
    if isinstance(result, tuple | list):
        return sum(map(_n_bytes, result))
    members = result if isinstance(result, Mapping) else getattr(result, "__dict__", {})
    return sum(map(_n_bytes, members.values()))
