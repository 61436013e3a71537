"""Finds the command that was asked for, runs it, and turns its failures into a line and an exit status."""

from __future__ import annotations

import contextlib
import io
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from importlib import import_module
from typing import Annotated

import typer

from isep import __version__
from isep._cli.console import complain
from isep._errors import Cancelled, InputError

# Only the command that runs is imported, so the list has its own summaries.
COMMANDS = {
    "demo": "Separate a short built-in piece from sloppy taps, and measure the result.",
    "separate": "Make stems from taps, a score or the pitches that sound.",
    "layers": "Split a song into vocals, bass, drums and other, with no taps.",
    "live": "Tap along on a MIDI controller and hear the stem emerge.",
    "studio": "Open the desktop window.",
    "render": "Make the stems of a saved project.",
    "practice": "Write MP3s to practise with: alone, without and louder, at several speeds.",
    "beats": "Find the beats, the bars and the sections.",
    "events": "Peel a recording into note events, with no guidance.",
    "parts": "List the parts of a score.",
    "align": "Move a score's notes to the times of a recording.",
    "learn": "Make a pitch model from a folder of notes or a soundfont.",
    "methods": "List the methods and their options.",
    "eval": "Measure stems against the true ones.",
    "batch": "Render many recordings or projects.",
    "bench": "Check and time the compiled kernels.",
    "devices": "List audio outputs and MIDI inputs.",
}

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def run(arguments: Sequence[str]) -> int:
    _survive_any_console()
    if arguments and arguments[0] in ("help", "--"):
        arguments = [*arguments[1:], "--help"] if arguments[0] == "help" else arguments[1:]
    name = arguments[0] if arguments and arguments[0] in COMMANDS else None
    program = f"isep {name}" if name else "isep"
    try:
        with _terminating_tidily():
            app, words = (_command(name), arguments[1:]) if name else (_overview(), arguments or ["--help"])
            status = typer.main.get_command(app).main(words, program, standalone_mode=False, windows_expand_args=False)
    except InputError as error:
        complain(str(error))
        return BAD_INPUT
    except typer.TyperException as error:
        complain(f"{error.format_message()} (see '{program} --help')")
        return BAD_INPUT
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return FAILED
    except MemoryError:
        complain("there is not enough memory: close other programs, or try a shorter recording")
        return FAILED
    except (KeyboardInterrupt, Cancelled, typer.Abort):
        status = INTERRUPTED
    if status == INTERRUPTED:
        complain("interrupted")
    return status if isinstance(status, int) else 0


def _app() -> typer.Typer:
    return typer.Typer(
        add_completion=False, pretty_exceptions_enable=False, context_settings={"help_option_names": ["-h", "--help"]}
    )


def _command(name: str) -> typer.Typer:
    app = _app()
    app.command(name, context_settings=app.info.context_settings)(import_module(f"isep._cli.{name}").command)
    return app


def _overview() -> typer.Typer:
    app = _app()
    app.callback()(_options)
    for name, summary in COMMANDS.items():
        app.command(name, help=summary)(lambda: None)
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"isep {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Point at an instrument, by tapping along or with a score, and lift it out of a recording.

    Start with 'isep demo'. Each command has its own --help.
    """


def _survive_any_console() -> None:
    """A name that the console's encoding lacks is escaped, where Python would raise."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def _terminating_tidily() -> Iterator[None]:
    """`kill` then unwinds like Ctrl-C, which removes half-written files."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
