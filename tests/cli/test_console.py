import io
import sys

import pytest

from isep._cli import console
from isep._data.words import clock


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("stream", [io.StringIO, Terminal])
@pytest.mark.parametrize(("patience_s", "shown"), [(0, True), (1e9, False)])
def test_only_long_work_shows_progress(monkeypatch, stream, patience_s, shown):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setattr(console, "QUIET_S", patience_s)
    monkeypatch.setattr(console, "LOG_EVERY_S", patience_s)
    with console.progress_bar("[red]song") as report:
        report(0.42)
    assert ("42%" in sys.stderr.getvalue(), "[red]song" in sys.stderr.getvalue()) == (shown, shown)


def test_the_clock_carries_into_the_minutes():
    assert [clock(seconds) for seconds in (-1, 9.04, 59.96, 3601)] == ["0:00.0", "0:09.0", "1:00.0", "60:01.0"]
