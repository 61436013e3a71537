"""The hidden file in an output folder that says which files are isep's results, and whether their run ended."""

from __future__ import annotations

import json
import os
from contextvars import ContextVar
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePosixPath, PureWindowsPath

from isep._data.guidance import REST
from isep._io.files import read_bytes
from isep._io.limits import MAX_TABLE_BYTES

RECORD = ".isep-results.json"

_VERSION = 1
_STEM_FORMATS = ("wav", "flac", "ogg", "mp3")

# A batch sets this around a command. It lands with the results in one step, so resuming needs no other state.
signature: ContextVar[str | None] = ContextVar("signature", default=None)


@dataclass(frozen=True)
class Record:
    """`files` gives each one's size. It is not `complete` while old files give way to new."""

    files: dict[str, int] = field(default_factory=dict)
    complete: bool = True
    job: str | None = None

    @classmethod
    def read(cls, folder: Path) -> Record:
        """Empty if there is none that can be understood."""
        try:
            found = json.loads(read_bytes(folder / RECORD, MAX_TABLE_BYTES, "a record"))
            files = {name: int(size) for name, size in found["files"].items() if is_inside(name)}
            return cls(files, found["complete"] is True, str(found["job"]) if found["job"] else None)
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
            return cls()

    def encoded(self) -> bytes:
        return json.dumps({"version": _VERSION, **asdict(self)}, indent=1).encode()

    def is_intact(self, folder: Path) -> bool:
        try:
            return self.complete and all((folder / name).stat().st_size == size for name, size in self.files.items())
        except OSError:
            return False


def is_inside(name: str) -> bool:
    parts = PurePosixPath(name).parts
    return bool(parts) and not (".." in parts or "\0" in name or "\\" in name or PureWindowsPath(name).anchor)


def earlier_results(folder: Path) -> list[str]:
    """Those that are still there. A copied folder may have lost its record, and then `rest` gives them away."""
    home = folder.resolve()
    return [
        name
        for name in dict.fromkeys([*Record.read(folder).files, *(f"{REST}.{format}" for format in _STEM_FORMATS)])
        if os.path.isfile(folder / name) and (folder / name).parent.resolve().is_relative_to(home)
    ]
