"""Long work on threads, with its outcome delivered on the window's."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from isep._data.progress import Progress
from isep._errors import Cancelled
from isep._studio.look import wording

_POLL_MS = 15

Task = Callable[[Progress], Any]
Sequel = Callable[[Any], object]


@dataclass(eq=False)
class Job:
    """One with no `title` is too brief to be shown. `unwanted` gets a result that came after it was cancelled."""

    title: str
    task: Task
    then: Sequel
    failed: Sequel | None = None
    unwanted: Sequel | None = None
    cancellable: bool = True
    fraction: float = 0.0
    cancelled: threading.Event = field(default_factory=threading.Event)
    outcome: Future[Any] = field(default_factory=Future)

    def __post_init__(self) -> None:
        self.thread = threading.Thread(target=self._run, name=f"isep job {self.title}", daemon=True)
        self.thread.start()

    def _run(self) -> None:
        try:
            self.outcome.set_result(self.task(Progress(self._report, self.cancelled.is_set)))
        except Exception as error:
            self.outcome.set_exception(error)

    def _report(self, fraction: float) -> None:
        self.fraction = fraction


class Jobs(QObject):
    failed = Signal(str)
    stopped = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.running: list[Job] = []
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._deliver)

    @property
    def shown(self) -> Job | None:
        return next((job for job in self.running if job.title), None)

    def start(self, title: str, task: Task, then: Sequel, **details: Any) -> Job:
        job = Job(title, task, then, **details)
        self.running.append(job)
        self._timer.start()
        return job

    def cancel(self) -> None:
        for job in self.running:
            job.cancelled.set()

    def finish(self) -> None:
        """Waits for every job, so that the process does not end halfway through a file."""
        while self.running:
            self.running[0].thread.join()
            self._deliver()

    def _deliver(self) -> None:
        while job := next((job for job in self.running if job.outcome.done()), None):
            self.running.remove(job)
            self._conclude(job, job.outcome.exception())
        if not self.running:
            self._timer.stop()

    def _conclude(self, job: Job, error: BaseException | None) -> None:
        if isinstance(error, Cancelled):
            self.stopped.emit(f"{job.title} was cancelled" if job.title else "")
        elif error and job.failed:
            job.failed(error)
        elif error:
            self.failed.emit(wording.problem(error))
        elif not job.cancelled.is_set():
            job.then(job.outcome.result())
        elif job.unwanted:
            job.unwanted(job.outcome.result())
