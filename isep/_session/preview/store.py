"""Where preview stems live: blocks in one scratch file, so that their length costs no memory."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterator
from functools import cached_property
from typing import IO

import numpy as np

from isep._data.audio import Floats, Span
from isep._io.scratch import write_scratch
from isep._session.grid import Sounds

BLOCK = 1 << 15  # samples; smaller blocks skip more silence, larger ones need fewer system calls


class StemStore:
    """Stems that are silent wherever nothing was written. Any thread may read while one writes."""

    def __init__(self, new_file: Callable[[], IO[bytes]], n_samples: int, n_channels: int) -> None:
        self._new_file, self._n_samples, self._n_channels = new_file, n_samples, n_channels
        self._slots: dict[str, dict[int, int]] = {}  # stem -> block -> its place in the file
        self._free: list[int] = []
        self._n_slots = 0
        self._lock = threading.Lock()

    @cached_property
    def _file(self) -> IO[bytes]:
        return self._new_file()

    @property
    def stems(self) -> tuple[str, ...]:
        return tuple(self._slots)

    def read(self, stem: str, span: Span) -> Floats:
        sound = np.zeros((span.n_samples, self._n_channels), np.float32)
        with self._lock:
            slots = self._slots.get(stem, {})
            for block, offset, piece in self._pieces(sound, span):
                if block in slots:
                    self._seek(slots[block], offset)
                    self._file.readinto(piece.data.cast("B"))  # type: ignore[attr-defined]
        return sound

    def read_all(self, span: Span) -> dict[str, Floats]:
        return {stem: self.read(stem, span) for stem in self.stems}

    def write(self, sounds: Sounds, span: Span) -> None:
        """Replace every stem within `span`. One that is absent from `sounds` falls silent there."""
        silence = np.zeros((span.n_samples, self._n_channels), np.float32)
        for stem in self.stems:
            sound = np.ascontiguousarray(sounds.get(stem, silence), np.float32)
            with self._lock:
                for block, offset, piece in self._pieces(sound, span):
                    self._write_piece(self._slots[stem], block, offset, piece)

    def keep(self, stems: Collection[str]) -> None:
        """Hold just these stems, in this order."""
        with self._lock:
            for stem in self._slots.keys() - set(stems):
                self._free += self._slots[stem].values()
            self._slots = {stem: self._slots.get(stem, {}) for stem in stems}

    def rename(self, old: str, new: str) -> None:
        with self._lock:
            if new not in self._slots:
                self._slots = {new if stem == old else stem: slots for stem, slots in self._slots.items()}

    def close(self) -> None:
        with self._lock:
            self._slots = {}
            if "_file" in vars(self):
                self._file.close()

    def _pieces(self, sound: Floats, span: Span) -> Iterator[tuple[int, int, Floats]]:
        """The views of `sound` that fall in each block of the recording, with their offsets in it."""
        start, stop = span.clipped(self._n_samples)
        while start < stop:
            block, offset = divmod(start, BLOCK)
            end = min(stop, (block + 1) * BLOCK)
            yield block, offset, sound[start - span.start : end - span.start]
            start = end

    def _write_piece(self, slots: dict[int, int], block: int, offset: int, piece: Floats) -> None:
        if block in slots:
            self._put(slots[block], offset, piece)
        elif piece.any():
            slot = self._free.pop() if self._free else self._n_slots
            self._put(slot, 0, np.pad(piece, ((offset, BLOCK - offset - len(piece)), (0, 0))))
            self._n_slots = max(self._n_slots, slot + 1)
            slots[block] = slot

    def _put(self, slot: int, offset: int, piece: Floats) -> None:
        self._seek(slot, offset)
        write_scratch(self._file, piece.data)

    def _seek(self, slot: int, offset: int) -> None:
        self._file.seek((slot * BLOCK + offset) * self._n_channels * np.float32().itemsize)
