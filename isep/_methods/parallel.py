"""Independent pieces of work on all cores. Kernels and NumPy release the GIL, so threads are enough."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import TypeVar

from isep._data.progress import Progress
from isep._kernels import runtime
from isep._kernels.working import working

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_AT_ONCE = 4  # each holds a span's spectra in memory; further cores still help inside the kernels
_PATIENCE_S = 0.02  # between calls of `progress`, through which the caller may cancel or do urgent work


def in_turn(work: Callable[[Item, Progress], Result], items: Sequence[Item], progress: Progress) -> Iterator[Result]:
    for index, item in enumerate(items):
        share = progress.part(index / len(items), (index + 1) / len(items))
        share(0.0)
        yield work(item, share)


def in_parallel(
    work: Callable[[Item, Progress], Result], items: Sequence[Item], progress: Progress, most: int = _MOST_AT_ONCE
) -> Iterator[Result]:
    """The results in order. `progress` is called on the caller's thread alone, and no work outlives the iterator."""
    n_threads = min(runtime.current_threads(), _MOST_AT_ONCE, most, len(items))
    if n_threads < 2:
        yield from in_turn(work, items, progress)
        return
    stop, running = threading.Event(), deque[Future[Result]]()
    with ThreadPoolExecutor(n_threads, "isep") as pool:
        try:
            for index in range(len(items)):
                for item in items[index + len(running) : index + n_threads + 1]:
                    running.append(pool.submit(_at_work, work, item, Progress(cancelled=stop.is_set)))
                progress(index / len(items))
                while not wait([running[0]], _PATIENCE_S).done:
                    progress(index / len(items))
                yield running.popleft().result()
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


def _at_work(work: Callable[[Item, Progress], Result], item: Item, progress: Progress) -> Result:
    with working():
        return work(item, progress)
