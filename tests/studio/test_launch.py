"""`isep studio` as a process of its own."""

import os
import subprocess
import sys

import pytest

from tests.support.cli import run_isep

DISPLAYS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")


@pytest.fixture(autouse=True)
def headless(monkeypatch):
    for variable in DISPLAYS:
        monkeypatch.delenv(variable, raising=False)


def refusal(*words):
    status, out, err = run_isep("studio", *words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    return err


@pytest.mark.parametrize("module", ["PySide6.QtWidgets", "pyqtgraph"])
def test_without_qt_it_says_what_to_install(monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"needs {module.split('.')[0]}, which is not installed: run pip install" in refusal()


@on_linux
def test_without_a_display_it_names_the_terminal_commands():
    assert "isep live" in refusal()


def test_a_missing_file_is_refused_before_any_window(tmp_path):
    assert "gone.wav" in refusal(tmp_path / "gone.wav")


def test_a_platform_that_qt_cannot_load_gives_one_line_and_no_abort():
    environment = os.environ | {"QT_QPA_PLATFORM": "absent"}
    done = subprocess.run([sys.executable, "-m", "isep", "studio"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "cannot open a window" in done.stderr
