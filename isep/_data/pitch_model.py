"""What each key sounds like."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property

from isep._data.audio import Floats

N_KEYS = 88
MAX_TIMBRES = 32
WINDOW_S = 0.128  # of the Hann window through which templates are seen; a bin is its inverse


@dataclass(frozen=True, eq=False)
class PitchModel:
    """`templates` is (len(timbres), N_KEYS, n_stages, n_bins): magnitude spectra at A440, from A0 up.

    The stages follow a note from its attack to its tail.
    """

    timbres: tuple[str, ...]
    templates: Floats

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(repr(self.templates.shape).encode() + self.templates.tobytes()).digest()
