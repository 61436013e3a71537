"""Work that reports its progress, turned into a generator of steps."""

from __future__ import annotations

import threading
from collections.abc import Callable, Generator
from queue import SimpleQueue

from isep._data.progress import Progress
from isep._errors import Cancelled
from isep._kernels.working import working

Steps = Generator[float, None, None]


def stepped(work: Callable[[Progress], object]) -> Steps:
    """Yields each fraction that `work` reports, and holds it still there until the next is asked for.

    Closing the generator cancels the work. It runs on a thread only because a plain function cannot be suspended.
    """
    reports, resumed, closed = SimpleQueue[float | BaseException | None](), threading.Semaphore(0), threading.Event()

    def report(fraction: float) -> None:
        reports.put(fraction)
        resumed.acquire()
        if closed.is_set():
            raise Cancelled

    def run() -> None:
        try:
            with working():
                work(Progress(report, closed.is_set))
        except BaseException as error:
            reports.put(error)
        else:
            reports.put(None)

    thread = threading.Thread(target=run, name="isep study", daemon=True)
    thread.start()
    try:
        while (reported := reports.get()) is not None:
            if isinstance(reported, BaseException):
                raise reported
            yield reported
            resumed.release()
    finally:
        closed.set()
        resumed.release()
        if thread is not threading.current_thread():  # which may be collecting garbage
            thread.join()
