"""Layers: broad classes of sound, such as the vocals, into which a recording is split with no guidance."""

from __future__ import annotations

import re
from typing import Protocol

from isep._data.audio import Floats, Span
from isep._data.progress import Progress

VOCALS, BASS, DRUMS, OTHER = LAYERS = ("vocals", "bass", "drums", "other")
FURTHER_LAYERS = ("guitar", "piano")  # which only some other separators make

# Where layers come from, unless that is a folder. NO_LAYERS is also the layer of a stem that is to use none.
BUILT_IN, DEMUCS, NO_LAYERS = "built-in", "demucs", "none"
STEM_LAYERS = (*LAYERS, *FURTHER_LAYERS, NO_LAYERS)


def is_folder(source: str) -> bool:
    """Demucs may be given with one of its models, as in demucs:htdemucs_6s."""
    return not re.fullmatch(rf"{BUILT_IN}|{NO_LAYERS}|{DEMUCS}(:\w+)?", source)


class LayerSource(Protocol):
    """Some layers of one recording as another separator made them, without `other`. Threads may share one."""

    @property
    def names(self) -> tuple[str, ...]: ...

    def prepare(self, span: Span, progress: Progress) -> None:
        """Do any slow work for `span` now, where it can be watched and cancelled."""

    def read(self, span: Span) -> dict[str, Floats]:
        """Each layer with the recording's rate, channels, timing and gain."""
