"""The bottom line: what to do next or what just happened, what the pointer is on, and the work in hand."""

from __future__ import annotations

import time

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from isep._studio.look import widgets, wording
from isep._studio.state.jobs import Jobs
from isep._studio.state.presenter import Presenter

_REFRESH_MS = 100
_MESSAGE_S = 8.0
_STEPS = 1000


class StatusBar(QStatusBar):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__(sizeGripEnabled=False)
        self._jobs = jobs
        self.presenter: Presenter | None = None
        self.hint = ""
        self._message, self._message_until = "", 0.0
        self.line, self.pointed, self.activity = (widgets.label(indent=8) for _ in range(3))
        self.line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.pointed.setObjectName("muted")
        self.activity.setObjectName("muted")
        self.bar = widgets.styled(QProgressBar(), maximum=_STEPS, textVisible=False, maximumWidth=110)
        self.button = widgets.button(look="small")
        self.button.clicked.connect(self._press)
        self.addWidget(self.line, 1)
        for widget in (self.pointed, self.activity, self.bar, self.button):
            self.addPermanentWidget(widget)
        self.setContentsMargins(0, 0, 8, 0)
        self.setMinimumHeight(self.fontMetrics().height() + 14)
        timer = QTimer(self, interval=_REFRESH_MS)
        timer.timeout.connect(self.refresh)
        timer.start()
        self.refresh()

    def say(self, message: str) -> None:
        if message:
            self._message, self._message_until = wording.sentence(message), time.monotonic() + _MESSAGE_S
            self.refresh()

    def advise(self, hint: str) -> None:
        """A new hint displaces an old message."""
        if hint != self.hint:
            self.hint, self._message_until = hint, min(self._message_until, time.monotonic() + 1)

    def refresh(self) -> None:
        self.line.setText(self._message if time.monotonic() < self._message_until else self.hint)
        activity, fraction, button = self._work()
        self.activity.setText(activity)
        self.bar.setVisible(fraction is not None)
        self.bar.setValue(round((fraction or 0) * _STEPS))
        self.button.setText(button)
        self.button.setVisible(bool(button))

    def _work(self) -> tuple[str, float | None, str]:
        if job := self._jobs.shown:
            return job.title, job.fraction, "Cancel" if job.cancellable else ""
        if self.presenter is None:
            return "", None, ""
        status = self.presenter.status
        if not self.presenter.host.refining:
            return "Separation is paused", None, "Resume"
        if not (status.refined or status.refine_problem or self.presenter.session.lacking):
            return "Separating", status.progress, "Pause"
        return f"{status.n_dropouts} dropouts" if status.n_dropouts > 1 else "", None, ""

    def _press(self) -> None:
        if job := self._jobs.shown:
            job.cancelled.set()
        elif self.presenter:
            self.presenter.host.refining ^= True
        self.refresh()
