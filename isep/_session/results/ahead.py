"""Listens for the beat beside a render, so that no core idles and the layers are used while they are in memory."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress

from isep._data.progress import Progress

LEAD_S = 60.0  # before the render

Listen = Callable[[float, Progress], bool]


class ListeningAhead:
    """`listen` hears a piece that begins before a time, and says whether there was one."""

    def __init__(self, listen: Listen | None) -> None:
        self._listen, self._reached_s, self._stopped = listen, 0.0, False
        self._moved = threading.Event()
        self._thread = threading.Thread(target=self._run, name="isep beats", daemon=True)
        self._thread.start()

    def reach(self, time_s: float) -> None:
        self._reached_s = time_s
        self._moved.set()

    def close(self) -> None:
        self._stopped = True
        self._moved.set()
        self._thread.join()

    def _run(self) -> None:
        progress = Progress(cancelled=lambda: self._stopped)
        with suppress(Exception):  # whoever then asks for the beats does what is left, and meets any error itself
            while self._listen and not self._stopped:
                self._moved.clear()
                if not (self._stopped or self._listen(self._reached_s + LEAD_S, progress)):
                    self._moved.wait()
