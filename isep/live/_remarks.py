"""What the host has to say. A player's hands are busy, so a refusal becomes a remark."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Iterator

from isep._errors import InputError


class Remarks:
    """`latest` is the last sentence, and how many there have been."""

    def __init__(self) -> None:
        self.latest = "", 0
        self._lock = threading.RLock()

    def say(self, message: str) -> None:
        self.latest = message, self.latest[1] + 1

    def complain(self, problem: str) -> None:
        self.say(f"{problem[:1].upper()}{problem[1:]}.")

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """For all that the player does, one thing at a time."""
        with self._lock:
            try:
                yield
            except InputError as error:
                self.complain(str(error))


def fault(what: str, error: Exception) -> str:
    logging.getLogger("isep").debug("%s failed", what, exc_info=True)
    return f"{what} failed with {type(error).__name__}: {error}"
