"""A decoded recording: in memory while it is short, and in a scratch file beyond that."""

from __future__ import annotations

from typing import IO

import numpy as np

from isep._data.audio import Floats
from isep._io.scratch import scratch_file, write_scratch

IN_MEMORY_BYTES = 96 << 20  # nearly five minutes of stereo


class Spool:
    """Append all blocks first, then seek and read. `n_expected` is only a hint."""

    def __init__(self, n_channels: int, n_expected: int) -> None:
        self._frame_bytes = 4 * n_channels
        capacity = IN_MEMORY_BYTES // self._frame_bytes
        # Memory that is never written costs nothing, so an unknown length may ask for all of it.
        self._memory = np.empty((0 if n_expected > capacity else n_expected or capacity, n_channels), np.float32)
        self._file: IO[bytes] | None = None
        self._position = 0

    def append(self, block: Floats) -> None:
        start, self._position = self._position, self._position + len(block)
        if self._position <= len(self._memory):
            self._memory[start : self._position] = block
            return
        if self._file is None:
            self._file = scratch_file()
            write_scratch(self._file, self._memory[:start].data)
            self._memory = self._memory[:0].copy()
        if block.any():
            self._file.seek(start * self._frame_bytes)
            write_scratch(self._file, block.data)

    def seek(self, sample: int) -> None:
        self._position = sample

    def read_into(self, block: Floats) -> int:
        """`block` must be zeros, since silence at the end of the file was never written."""
        if self._file is None:
            block[:] = self._memory[self._position : self._position + len(block)]
        else:
            self._file.seek(self._position * self._frame_bytes)
            self._file.readinto(block.data.cast("B"))  # type: ignore[attr-defined]
        return len(block)

    def close(self) -> None:
        self._memory = self._memory[:0].copy()
        if self._file:
            self._file.close()
