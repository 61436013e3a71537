"""The deck's memory, which the device processes map too. It has no name on disk, so a crash leaves nothing behind."""

from __future__ import annotations

import mmap
import os
import sys
import tempfile
import uuid

from isep.live._processor import Deck, deck_size


class DeckMemory:
    """`handle` is how a child finds it, given that it inherits `descriptors`."""

    def __init__(self, rate: int) -> None:
        self.handle: int | str
        self.descriptors: tuple[int, ...] = ()
        if sys.platform == "win32":
            self.handle = f"isep-{uuid.uuid4().hex}"
        else:
            self.handle = _anonymous_file(deck_size(rate))
            self.descriptors = (self.handle,)
        self.buffer = _mapped(self.handle, rate)
        self.deck = Deck(self.buffer, rate)
        self.deck.format()

    def close(self) -> None:
        """The mapping itself lasts until nothing refers to it."""
        descriptors, self.descriptors = self.descriptors, ()
        for descriptor in descriptors:
            os.close(descriptor)


def attach(handle: int | str, rate: int) -> Deck:
    return Deck(_mapped(handle, rate), rate)


def _mapped(handle: int | str, rate: int) -> mmap.mmap:
    if sys.platform == "win32":
        return mmap.mmap(-1, deck_size(rate), tagname=str(handle))
    else:
        return mmap.mmap(int(handle), deck_size(rate))


def _anonymous_file(size: int) -> int:
    if hasattr(os, "memfd_create"):
        descriptor = os.memfd_create("isep-deck")
        os.ftruncate(descriptor, size)
        return descriptor
    with tempfile.TemporaryFile() as file:
        file.write(bytes(size))  # touching a hole in a mapped file is fatal once the disk is full
        file.flush()
        return os.dup(file.fileno())
