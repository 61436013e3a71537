"""What commands say: results on standard output, progress and complaints on standard error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

QUIET_S = 0.7  # work that ends sooner shows no bar, and does not pay for importing one
LOG_EVERY_S = 10.0  # between lines of progress, where there is no terminal to redraw


def plain(text: object) -> str:
    """One line with no control characters, since names come from strangers' files."""
    return "".join(character if character.isprintable() else " " for character in str(text))


def say(text: str = "") -> None:
    print(plain(text))


def complain(text: str) -> None:
    print(f"isep: {plain(text)}", file=sys.stderr)


def say_json(result: Any) -> None:
    print(json.dumps(result, indent=2, default=str))


def say_table(header: Sequence[str], rows: Iterable[Sequence[object]], *, n_text: int = 1) -> None:
    """The first `n_text` columns are set to the left, and the others, as figures, to the right."""
    cells = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        print("  ".join(f"{cell:{'<' if i < n_text else '>'}{widths[i]}}" for i, cell in enumerate(row)).rstrip())


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yields a function to call with the fraction done."""
    meter = _Meter(plain(label))
    try:
        yield meter.report
    finally:
        meter.close()


class _Meter:
    def __init__(self, label: str) -> None:
        self._label, self._terminal = label, sys.stderr.isatty()
        self._next_s = time.monotonic() + (QUIET_S if self._terminal else LOG_EVERY_S)
        self._bar: Any = None

    def report(self, fraction: float) -> None:
        if time.monotonic() < self._next_s or (fraction >= 1 and not self._bar):
            return
        if self._terminal:
            self._bar = self._bar or self._open()
            self._bar.update(self._bar.task_ids[0], completed=fraction)
        else:
            print(f"{self._label}: {fraction:.0%}", file=sys.stderr, flush=True)
            self._next_s = time.monotonic() + LOG_EVERY_S

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _open(self) -> Any:
        from rich import console, progress

        bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        bar.add_task(self._label, total=1.0)
        bar.start()
        return bar
