"""Arrays that are slow to work out, kept on disk between runs. Any of them may be deleted at any time."""

from __future__ import annotations

import hashlib
import os
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from isep._errors import InputError
from isep._io.files import staged_file

MOST_BYTES = 4 << 30


def cache_folder() -> Path:
    import platformdirs

    return Path(os.environ.get("ISEP_CACHE_DIR") or platformdirs.user_cache_dir("isep", appauthor=False))


class DiskCache:
    """Named arrays by key. A damaged entry is a missing one, and a disk that cannot be written keeps nothing.

    Entries of every `subject`, such as a recording's checksum, share the folder and its limit.
    """

    def __init__(self, folder: Path, subject: str = "", most_bytes: int = MOST_BYTES) -> None:
        self._folder, self._subject, self._most_bytes = folder, subject, most_bytes

    def get(self, key: str) -> dict[str, np.ndarray] | None:
        path = self._path(key)
        try:
            with path.open("rb") as file, np.load(file) as saved:
                arrays = dict(saved)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None
        with suppress(OSError):
            path.touch()  # those used last are dropped last
        return arrays

    def put(self, key: str, arrays: dict[str, np.ndarray]) -> None:
        with suppress(OSError, InputError):
            with staged_file(self._path(key), overwrite=True) as temporary, temporary.open("wb") as file:
                np.savez(file, **arrays)  # type: ignore[arg-type]
            self._trim()

    def _path(self, key: str) -> Path:
        return self._folder / f"{hashlib.sha256(f'{self._subject} {key}'.encode()).hexdigest()[:40]}.npz"

    def _trim(self) -> None:
        entries, room = {path: path.stat() for path in self._folder.glob("*.npz")}, self._most_bytes
        for path in sorted(entries, key=lambda path: -entries[path].st_mtime_ns):
            room -= entries[path].st_size
            if room < 0:
                path.unlink(missing_ok=True)
