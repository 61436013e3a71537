"""How NumPy runs while a method works: its large arrays are recycled (csrc/recycler.h), and its BLAS has one thread.

The methods' large products run in our kernels. BLAS's idle threads would spin on the cores that those want, and its
sums may be rounded differently on another number of threads.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from isep._kernels import _recycler

IDLE_BYTES, RESTING_BYTES = 256 << 20, 48 << 20  # of freed arrays: during work, and kept for the next tap


class _Working:
    """The limits are the whole process's, so they are lifted when the last of several threads leaves."""

    def __init__(self) -> None:
        self._lock, self._n_inside = threading.Lock(), 0
        self._limit: Any = None

    @cached_property
    def _libraries(self) -> Any:
        from threadpoolctl import ThreadpoolController

        return ThreadpoolController().select(user_api="blas")

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._n_inside:
                self._limit = self._libraries.limit(limits=1)
                _recycler.limit_idle(IDLE_BYTES)
            self._n_inside += 1
        allocator = _recycler.use_allocator(_recycler.RECYCLER)
        try:
            yield
        finally:
            _recycler.use_allocator(allocator)
            with self._lock:
                self._n_inside -= 1
                if not self._n_inside:
                    self._limit.restore_original_limits()
                    _recycler.limit_idle(RESTING_BYTES)


working = _Working()
