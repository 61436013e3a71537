"""Plain CSV: UTF-8, commas, decimal points and the header in the first row."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from numbers import Integral, Real


def table_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """None is an empty cell. Fractions are kept to a millionth."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return f"{float(value):z.6f}".rstrip("0").removesuffix(".")
    text = "".join(" " if ord(each) < 32 or 127 <= ord(each) < 160 else each for each in str(value))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text  # or a spreadsheet would run it
