import sys
from types import SimpleNamespace

import pytest

import isep
from isep._cli import app
from isep._errors import InputError
from tests.support.cli import run_isep


def test_with_no_command_it_lists_them_all():
    status, out, _ = run_isep()
    assert status == 0
    assert all(name in out for name in app.COMMANDS)


def test_help_is_a_word_too():
    assert run_isep("help", "eval") == run_isep("eval", "--help") == run_isep("--", "eval", "-h")


def test_every_listed_command_has_its_help():
    assert [name for name in app.COMMANDS if f"isep {name}" not in run_isep(name, "--help")[1]] == []


def test_version():
    assert run_isep("--version") == (0, f"isep {isep.__version__}\n", "")


def test_a_misspelt_command_gets_one_line_with_a_suggestion():
    status, out, err = run_isep("seperate", "song.wav")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "'separate'" in err


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (InputError("a\x1b[31m.wav is\nempty"), 2, "a [31m.wav is empty"),
        (OSError(28, "No space left on device", "out"), 1, "out: No space left on device"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_plain_line_and_a_status(monkeypatch, error, status, line):
    def command():
        raise error

    monkeypatch.setitem(sys.modules, "isep._cli.demo", SimpleNamespace(command=command))
    assert run_isep("demo") == (status, "", f"isep: {line}\n")
