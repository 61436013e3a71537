"""When background work makes way for a run of taps, each of which should be heard as soon as a lone one."""

from __future__ import annotations

import math
import time

QUIET_S = 0.7  # without an edit, which ends a run
LEAST_WAIT_S, WAIT_PER_STUDY = 5.0, 4  # a study is overdue after so long, or so many times the last one's work


class Patience:
    def __init__(self) -> None:
        self._edited_s = self._owed_s = -math.inf
        self._wait_s = LEAST_WAIT_S

    def edited(self, *, first: bool) -> None:
        """The `first` edit that no study has taken up starts the wait for one."""
        self._edited_s = time.monotonic()
        if first:
            self._owed_s = self._edited_s

    def studied(self, work_s: float) -> None:
        self._owed_s, self._wait_s = time.monotonic(), max(LEAST_WAIT_S, WAIT_PER_STUDY * work_s)

    @property
    def amid_run(self) -> bool:
        return time.monotonic() < self._edited_s + QUIET_S

    @property
    def study_overdue(self) -> bool:
        return time.monotonic() > self._owed_s + self._wait_s
