"""`isep methods`."""

from __future__ import annotations

import shutil
import textwrap
from dataclasses import asdict
from typing import Annotated

from typer import Argument

from isep._cli import options
from isep._cli.console import say, say_json
from isep._data.settings import Parameter
from isep._methods import METHODS, spec_of
from isep._session.options import allowed


def command(
    name: Annotated[str | None, Argument(metavar="[METHOD]", help="Show only this one.")] = None,
    as_json: options.Json = False,
) -> None:
    """List the methods, and the options that --option NAME=VALUE can set."""
    tables = {method: spec_of(method).options for method in ([name] if name else METHODS)}
    if as_json:
        say_json({method: [asdict(row) for row in rows] for method, rows in tables.items()})
        return
    for method, rows in tables.items():
        say(f"{method} (needs {' or '.join(spec_of(method).needs) or 'no guidance'})")
        for row in rows:
            _describe(row)
        say()


def _describe(row: Parameter) -> None:
    say(f"  {row.name}={str(row.default).lower() if isinstance(row.default, bool) else row.default}")
    for line in textwrap.wrap(f"{row.help.rstrip('.')}: {allowed(row)}.", shutil.get_terminal_size().columns - 7):
        say(f"      {line}")
