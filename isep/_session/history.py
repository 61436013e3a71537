"""Undo and redo over immutable documents."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager

from isep._data.document import Document

MAX_STEPS = 500  # documents share their items, but each step keeps a pointer to every one


class History:
    """The present document and the way to it. `changed` is called under the lock, so it sees documents in order."""

    def __init__(self, document: Document, changed: Callable[[Document], None]) -> None:
        self.document = document
        self._changed = changed
        self._past: deque[Document] = deque(maxlen=MAX_STEPS)
        self._future: list[Document] = []
        self._last_key: Hashable | None = None
        self._local = threading.local()
        self.lock = threading.RLock()

    @property
    def can_undo(self) -> bool:
        return bool(self._past)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def apply(self, edit: Callable[[Document], Document]) -> bool:
        with self.lock:
            edited = edit(self.document)
            if edited == self.document:
                return False
            key = getattr(self._local, "key", None)
            if key is None or key != self._last_key:
                self._past.append(self.document)
            self._future.clear()
            self._become(edited, key)
            return True

    @contextmanager
    def step(self, key: Hashable | None) -> Iterator[None]:
        """This thread's edits share a step for as long as they follow one another. An outer step wins."""
        outer = getattr(self._local, "key", None)
        self._local.key = next(choice for choice in (outer, key, object()) if choice is not None)
        try:
            yield
        finally:
            self._local.key = outer

    def undo(self) -> bool:
        with self.lock:
            if not self._past:
                return False
            self._future.append(self.document)
            self._become(self._past.pop(), None)
            return True

    def redo(self) -> bool:
        with self.lock:
            if not self._future:
                return False
            self._past.append(self.document)
            self._become(self._future.pop(), None)
            return True

    def _become(self, document: Document, key: Hashable | None) -> None:
        self.document, self._last_key = document, key
        self._changed(document)
