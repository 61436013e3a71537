"""Turning the rows of a manifest into commands, each with a folder of its own."""

from __future__ import annotations

import os
import shlex
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path, PurePath

from isep._errors import InputError
from isep._io.names import name_key, safe_name
from isep._io.tables.cells import parse_truth, parse_whole
from isep._io.tables.manifest import Entry

_VALUES = (
    *("taps", "tapped", "range", "score", "samples", "model", "paint", "sources", "groups", "max-events"),
    *("method", "seed", "format", "bits", "without", "gain"),
)
_SWITCHES = ("aligned", "only-tapped", "split-drums", "pitches", "hands", "plot")
OPTIONS = (*_VALUES, *_SWITCHES)

_COUNTS = ("seed", "bits", "sources", "max-events")
_PATHS = ("audio", "project", "output", "taps", "score", "paint", "groups", "model", "samples")


@dataclass(frozen=True)
class BatchJob:
    """`words` are a command without its output folder, to be run in `home`. With a `problem` it fails unrun."""

    batch: str
    line: int
    source: str
    words: tuple[str, ...]
    home: Path
    output: Path
    problem: str | None = None


def plan(manifest: Path, entries: Sequence[Entry], root: Path | None) -> list[BatchJob]:
    """Named folders lie in `root`, or beside the manifest. The others are named for their recordings."""
    home = manifest.absolute().parent
    named_root, other_root = (root.absolute(),) * 2 if root else (home, home / f"{manifest.stem}-stems")
    unique: dict[object, Entry] = {}
    for entry in entries:
        cells = {name: _plain(name, cell) for name, cell in entry.cells.items()}
        unique.setdefault((frozenset(cells.items()), entry.problem), entry._replace(cells=cells))
    entries = list(unique.values())
    jobs = []
    claimed: dict[str, int] = {}
    for entry, name in zip(entries, _folder_names(entries), strict=True):
        output = Path(
            os.path.normpath(named_root / entry.cells["output"] if "output" in entry.cells else other_root / name)
        )
        words: tuple[str, ...] = ()
        problem = entry.problem
        try:
            if not problem:
                words = _command(entry.cells)
                if (first := claimed.setdefault(name_key(str(output)), entry.line)) != entry.line:
                    problem = f"line {first} has the same output folder: give each row its own"
        except InputError as error:
            problem = str(error)
        jobs.append(BatchJob(manifest.name, entry.line, _source(entry), words, home, output, problem))
    return jobs


def _plain(name: str, cell: str) -> str:
    """A path from Windows works anywhere, and so does a whole number that a spreadsheet wrote as 3.0."""
    if name in _COUNTS and not (cell.isascii() and cell.isdecimal()):
        with suppress(InputError):
            return str(parse_whole(cell))
    return os.path.expanduser(cell.replace("\\", "/")) if name in _PATHS else cell


def _source(entry: Entry) -> str:
    return entry.cells.get("project") or entry.cells.get("audio", "")


def _folder_names(entries: Sequence[Entry]) -> list[str]:
    """Where names clash, as a data set's mix.wav files do, their folders and then their guidance tell them apart."""
    choices = [_name_choices(entry) for entry in entries]
    counts = [Counter(name_key(names[level]) for names in choices) for level in range(3)]
    n_seen: Counter[str] = Counter()
    names = []
    for own in choices:
        name = next((name for level, name in enumerate(own) if counts[level][name_key(name)] == 1), own[0])
        n_seen[name_key(name)] += 1
        names.append(name if n_seen[name_key(name)] == 1 else f"{name}-{n_seen[name_key(name)]}")
    return names


def _name_choices(entry: Entry) -> list[str]:
    path = PurePath(_source(entry))
    guide = PurePath(entry.cells.get("taps") or entry.cells.get("score", "")).stem
    placed = "-".join([*path.parts[-3:-1], path.stem])
    texts = (path.stem, placed, "-".join([placed, guide, entry.cells.get("method", "")]))
    return [safe_name(text, fallback=f"line-{entry.line}", reserved=()) for text in texts]


def _command(cells: dict[str, str]) -> tuple[str, ...]:
    source, cells = cells.get("project") or cells["audio"], dict(cells)
    if "project" in cells or source.lower().endswith(".isep"):
        verb = "render"
    elif cells.get("method") == "events" or cells.keys() & {"sources", "groups", "max-events"}:
        verb = "events"
        cells.pop("method", None)
    else:
        verb = "separate"
    values = [f"--{name}={cells[name]}" for name in _VALUES if name in cells]
    switches = [f"--{name}" for name in _SWITCHES if name in cells and parse_truth(cells[name])]
    return (
        verb,
        f"./{source}" if source.startswith("-") else source,
        *values,
        *switches,
        *_split(cells.get("options", "")),
    )


def _split(options: str) -> list[str]:
    """As a shell would, but a backslash is a part of a path."""
    lexer = shlex.shlex(options, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise InputError("its options open a quotation mark that is not closed: close it") from None
