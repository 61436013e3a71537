"""What reading a recording asks of a library or program that decodes it."""

from __future__ import annotations

from abc import ABC, abstractmethod

from isep._data.audio import Floats


class Decoder(ABC):
    """Gives a recording from start to end.

    `n_claimed` is its length by the header, which may be wrong. `damaged` is final once the end has been read.
    `seekable` promises that seeking is exact and cheap.
    """

    rate: int
    n_channels: int
    n_claimed: int | None = None
    damaged = False
    seekable = False

    @abstractmethod
    def read_into(self, block: Floats) -> int:
        """Fill a contiguous (n, n_channels) array as far as possible, and say how far. 0 is the end."""

    def seek(self, sample: int) -> None:
        raise NotImplementedError

    @abstractmethod
    def close(self) -> None: ...
