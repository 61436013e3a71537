"""Temporary files for sound that is too long for memory."""

from __future__ import annotations

import errno
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from isep._errors import InputError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ZEROS_BYTES = 1 << 20


def scratch_file() -> IO[bytes]:
    """It is gone however the process ends. It has no buffer, so a write that fails spoils no later read."""
    with _needing_room():
        return tempfile.TemporaryFile(buffering=0, dir=_folder())


def write_scratch(file: IO[bytes], data: memoryview) -> None:
    with _needing_room():
        while data.nbytes:
            data = data.cast("B")[file.write(data) :]


def reserve_scratch(file: IO[bytes], n_bytes: int) -> None:
    """For a new file that will be mapped: touching a hole in one kills the process once the disk is full."""
    if hasattr(os, "posix_fallocate"):
        try:
            with _needing_room():
                return os.posix_fallocate(file.fileno(), 0, n_bytes)
        except OSError:  # not every kind of disk can
            pass
    zeros = memoryview(bytes(_ZEROS_BYTES))
    for start in range(0, n_bytes, _ZEROS_BYTES):
        write_scratch(file, zeros[: n_bytes - start])


def _folder() -> str:
    """/tmp is often memory, so Unix gets /var/tmp."""
    if os.name == "posix" and "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK | os.X_OK):
        return "/var/tmp"
    return tempfile.gettempdir()


@contextmanager
def _needing_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        raise InputError(
            f"there is no room for temporary files in {_folder()}: free some space, or set TMPDIR to another disk"
        ) from None
