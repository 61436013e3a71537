"""How smoothly the studio scrolls a ten-minute song, beside a one-minute one, when idle and while it separates.

Run `python -m bench.scrolling`, under `xvfb-run -a` where there is no display.
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile
from PySide6.QtCore import QEventLoop, QPoint, QPointF, QSettings, Qt, QTimer
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from isep._data.guidance import Note, Tap
from isep._dsp.pitch import hz
from isep._studio.application import SWITCH_INTERVAL_S
from isep._studio.frame.window import Window
from isep._studio.look import theme
from isep._studio.state.project import WantedDevices
from isep._studio.workspace import Workspace

RATE = 44100
FRAME_S = 1 / 60
NOTE_S = 0.25
VOICES = {"lead": 76, "second": 64, "bass": 43}
PHRASE_S = 20
SIZE = (1600, 900)


def write_song(path: Path, minutes: int) -> list[Note]:
    """Three voices in stereo, each with four notes a second."""
    random, times_s = np.random.default_rng(0), np.arange(round(NOTE_S * RATE)) / RATE
    keys = {stem: centre + random.integers(-5, 6, round(PHRASE_S / NOTE_S)) for stem, centre in VOICES.items()}
    phases = 2 * np.pi * hz(list(keys.values()))[..., None] * times_s
    phrase = (sum(np.sin(n * phases) / n for n in range(1, 7)) * np.exp(-8 * times_s)).reshape(len(VOICES), -1)
    with soundfile.SoundFile(path, "w", RATE, 2, "PCM_16") as file:
        for _ in range(60 * minutes // PHRASE_S):
            file.write(phrase.T @ [[0.15, 0.05], [0.05, 0.15], [0.1, 0.1]])
    return [
        Note(index * NOTE_S, (index + 0.9) * NOTE_S, int(key), stem)
        for stem in VOICES
        for index, key in enumerate(np.tile(keys[stem], 60 * minutes // PHRASE_S))
    ]


def idle(seconds: float) -> None:
    loop = QEventLoop()
    timer = QTimer(timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(loop.quit)
    timer.start(max(int(1000 * seconds), 0))
    loop.exec()


def wait(condition: Callable[[], object]) -> None:
    while not condition():
        idle(0.02)


def scroll(workspace: Workspace, n_frames: int) -> np.ndarray:
    """Milliseconds from when each turn of the wheel was due until it was painted. It turns back at either end."""
    view, direction, delays_s = workspace.view, -1, []
    place, keys, phase = QPointF(400, 300), Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
    due = time.perf_counter()
    for _ in range(n_frames):
        frame = view.picture.roll.frame
        direction = (
            1 if frame.end_s >= workspace.presenter.duration_s - 1e-3 else -1 if frame.start_s <= 1e-3 else direction
        )
        turn = QWheelEvent(
            place, place, QPoint(), QPoint(40 * direction, 0), Qt.MouseButton.NoButton, keys, phase, False
        )
        QApplication.sendEvent(view.viewport(), turn)
        for _ in range(2):  # the scene asks for the paint in one round, and gets it in the next
            QApplication.processEvents()
        delays_s.append(max(time.perf_counter() - due, 0))
        due = max(due + FRAME_S, time.perf_counter())
        idle(due - time.perf_counter())
    return 1000 * np.array(delays_s)


def measure(window: Window, folder: Path, minutes: int, n_frames: int) -> dict[str, np.ndarray]:
    notes = write_song(song := folder / f"{minutes} minutes.wav", minutes)
    window.opener.open(song)
    wait(lambda: not window.jobs.running)
    workspace = window.workspace
    assert workspace, window.banner.label.text()
    presenter, results = workspace.presenter, {}
    presenter.host.refining = False
    presenter.add(*(Tap(n.onset_s, n.pitch) if n.stem == "lead" else n for n in notes))
    presenter.rename_stem("target", "lead")
    views = {"5 s in view": 5, "20 s in view": 20, "most in view": 50 * minutes, "20 s, separating": 20}
    for name, width_s in views.items():
        presenter.host.refining = "separating" in name
        workspace.navigation.show_time(0, width_s)
        idle(0.3)
        results[name] = scroll(workspace, n_frames)
    assert not presenter.status.refine_problem, presenter.status.refine_problem
    return results


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.scrolling", description=__doc__)
    parser.add_argument("--frames", type=int, default=180, help="for each row")
    n_frames = parser.parse_args().frames
    application = QApplication([])
    theme.apply(application)
    sys.setswitchinterval(SWITCH_INTERVAL_S)
    with tempfile.TemporaryDirectory() as name:
        window = Window(QSettings(f"{name}/studio.ini", QSettings.Format.IniFormat), WantedDevices(offline=True))
        window.resize(*SIZE)
        window.show()
        short, long = (measure(window, Path(name), minutes, n_frames) for minutes in (1, 10))
        window.leave()
        window.jobs.finish()
    print(f"Milliseconds a frame, {SIZE[0]} x {SIZE[1]} on {application.platformName()}: median and 95th percentile")
    print(f"{'':18}{'1 minute':>14}{'10 minutes':>14}{'ratio':>8}")
    for row in short:
        cells = "".join("{:8.1f}{:6.1f}".format(*np.percentile(times[row], (50, 95))) for times in (short, long))
        print(f"{row:18}{cells}{np.median(long[row]) / np.median(short[row]):8.2f}")


if __name__ == "__main__":
    main()
