"""What is slow to work out, kept on disk between runs. Any of it may be deleted at any time."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

MOST_BYTES = 4 << 30


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("ISEP_CACHE_DIR") or platformdirs.user_cache_dir("isep", appauthor=False))


class DiskCache:
    """Files by key. A damaged entry is a missing one, and a disk that cannot be written keeps nothing.

    Entries of every `subject`, such as a recording's checksum, share the folder and its limit.
    """

    def __init__(self, folder: Path, subject: str = "", most_bytes: int = MOST_BYTES, suffix: str = ".npz") -> None:
        self._folder, self._subject, self._most_bytes, self._suffix = folder, subject, most_bytes, suffix

    def get(self, key: str) -> dict[str, np.ndarray] | None:
        if not (file := self.open(key)):
            return None
        try:
            with file, np.load(file) as saved:
                return dict(saved)
        except Exception:  # damage to an array's header or the archive's index shows as almost any error
            return None

    def put(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        self.write(key, lambda file: np.savez(file, **arrays))  # type: ignore[arg-type]

    def has(self, key: str) -> bool:
        return os.path.isfile(self._path(key))

    def open(self, key: str) -> IO[bytes] | None:
        path = self._path(key)
        with suppress(OSError):
            os.utime(path)  # those used last are dropped last
        try:
            return path.open("rb")
        except OSError:
            return None

    def write(self, key: str, fill: Callable[[IO[bytes]], None]) -> None:
        """It does not wait for the disk, since entries are checked when they are read."""
        temporary = self._folder / f"{os.urandom(8).hex()}{self._suffix}"  # one that a crash leaves is trimmed in time
        try:
            with suppress(OSError):
                self._folder.mkdir(parents=True, exist_ok=True)
                with temporary.open("xb") as file:
                    fill(file)
                temporary.replace(self._path(key))
                self._trim()
        finally:
            _remove(temporary)

    def discard(self, key: str) -> None:
        _remove(self._path(key))

    def _path(self, key: str) -> Path:
        name = hashlib.sha256(f"{self._subject} {key}".encode(errors="backslashreplace")).hexdigest()[:40]
        return self._folder / f"{name}{self._suffix}"

    def _trim(self) -> None:
        entries, room = {path: path.stat() for path in self._folder.glob(f"*{self._suffix}")}, self._most_bytes
        for path in sorted(entries, key=lambda path: -entries[path].st_mtime_ns):
            room -= entries[path].st_size
            if room < 0:
                _remove(path)


def _remove(path: Path) -> None:
    with suppress(OSError):  # it is gone already, or open on Windows
        path.unlink()
