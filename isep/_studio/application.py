"""The Qt application around the window."""

from __future__ import annotations

import os
import signal
import sys

from PySide6.QtCore import QSettings, QTimer, QtMsgType, qInstallMessageHandler
from PySide6.QtWidgets import QApplication

from isep._studio import remedies
from isep._studio.frame.window import Window
from isep._studio.look import icons, theme, wording
from isep._studio.state.project import Opening, WantedDevices

SWITCH_INTERVAL_S = 0.0005  # the longest that a frame waits each time a worker has the interpreter
_SIGNAL_POLL_MS = 200


def run(opening: Opening | None, devices: WantedDevices) -> None:
    application = _connect()
    application.setWindowIcon(icons.logo())
    theme.apply(application)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    window = Window(QSettings("isep", "studio"), devices)
    sys.excepthook = lambda _, error, __: window.banner.complain(wording.problem(error))
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.leave))
    heartbeat = QTimer(interval=_SIGNAL_POLL_MS)  # Python sees a signal only while Python code runs
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    window.show()
    if opening:
        window.opener.begin(opening)
    application.exec()
    window.jobs.finish()


def _connect() -> QApplication:
    """A display that is named but cannot be used makes Qt abort. The last word is taken from it, to give a remedy."""
    remarks: list[str] = []

    def hear(kind: QtMsgType, _: object, remark: str) -> None:
        remarks.append(remark)
        if kind == QtMsgType.QtFatalMsg:
            unreachable = any("could not connect to display" in remark for remark in remarks)
            remedy = remedies.WITHOUT_DISPLAY if unreachable else remedies.INSTALL_LIBRARIES
            cause = remarks[0].splitlines()[0].rstrip(". ")
            print(f"isep: the studio cannot open a window ({cause}): {remedy}", file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(hear)
    application = QApplication(["isep"])
    qInstallMessageHandler(None)
    return application
