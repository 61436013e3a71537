"""Keeping two runs off the same files. The system drops a lock when its process dies, so none is ever stale."""

from __future__ import annotations

import errno
import os
import sys
from contextlib import suppress
from pathlib import Path


class Lock:
    """Holds the file at `path`, which exists only while it is held or after a crash."""

    def __init__(self, path: Path, descriptor: int) -> None:
        self.path = path
        self._descriptor: int | None = descriptor

    @classmethod
    def take(cls, path: Path) -> Lock | None:
        """None if someone else has it."""
        while True:
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
            held = _hold(descriptor)
            if held and _still_named(descriptor, path):
                return cls(path, descriptor)
            os.close(descriptor)
            if not held:
                return None

    def release(self) -> None:
        if self._descriptor is None:
            return
        ours = _still_named(self._descriptor, self.path)  # or its folder has moved, and the name may be another's
        if sys.platform == "win32":  # which cannot remove an open file
            os.close(self._descriptor)
        try:
            if ours:
                self.path.unlink()
        except OSError:
            pass
        finally:
            if sys.platform != "win32":
                os.close(self._descriptor)
            self._descriptor = None


def is_held(path: Path) -> bool:
    with suppress(OSError):
        if path.exists():
            if not (lock := Lock.take(path)):
                return True
            lock.release()
    return False


def _hold(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)  # a disk without locks must still be usable
    return True


def _still_named(descriptor: int, path: Path) -> bool:
    """The last holder may have removed the file between our opening and locking it."""
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except (FileNotFoundError, NotADirectoryError):
        return False
