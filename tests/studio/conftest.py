"""The window is real, but by default it is drawn off screen. Set QT_QPA_PLATFORM to watch it."""

import os

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
pytest.importorskip("PySide6.QtWidgets", reason="the studio extra is not installed")

from PySide6.QtCore import QSettings, Qt

from isep._studio.frame.window import Window
from isep._studio.look import theme
from isep._studio.state.project import WantedDevices
from isep._studio.state.stamps import Stamps
from tests.support.studio import MELODY, Musician


@pytest.fixture(scope="session")
def themed(qapp):
    qapp.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    theme.apply(qapp)


@pytest.fixture
def new_window(themed, qtbot, tmp_path, monkeypatch):
    for variable in ("XDG_DATA_HOME", "ISEP_CONFIG_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.setattr(Stamps, "when", lambda self, stamp_ms, now_s: now_s)  # the offline clock is not the desktop's
    windows = []

    def make(devices=None):
        settings = QSettings(str(tmp_path / "studio.ini"), QSettings.Format.IniFormat)
        windows.append(Window(settings, devices or WantedDevices(offline=True)))
        windows[-1].show()
        musician = Musician(windows[-1], qtbot, tmp_path)
        musician.come_back()
        return musician

    yield make
    for window in windows:
        window.leave()
        window.jobs.finish()
        window.deleteLater()


@pytest.fixture
def newcomer(new_window):
    """At the empty window."""
    return new_window()


@pytest.fixture
def musician(newcomer):
    """With the song open."""
    newcomer.drop(newcomer.song)
    return newcomer


@pytest.fixture
def tapper(musician):
    """With the melody tapped and separated."""
    musician.tap_along(MELODY)
    musician.settle()
    return musician
