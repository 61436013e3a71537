"""The layers of one recording from each source that has been named, opened once and shared by previews and renders."""

from __future__ import annotations

import os
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from isep._data.audio import Audio, Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance
from isep._data.layers import BUILT_IN, DRUMS, NO_LAYERS, LayerSource, is_folder
from isep._data.progress import QUIET, Progress
from isep._errors import InputError
from isep._io.files import Warn
from isep._methods.analyses import Analyses

if TYPE_CHECKING:
    from isep._methods.layers.split import Split

MOVED_REMEDY = ", or name it with --layers DIR"
_PIECE_S = 6.0  # a tap may have to wait for one piece


def stems_in(layer: str, guidance: Guidance, findings: Findings) -> set[str]:
    """The stems whose sound lies in a layer, as far as is known."""
    stems = {stem.name for stem in guidance.stems if stem.layer == layer}
    stems |= {stem for stem, own in findings.layers.items() if own == layer}
    return stems | ({note.stem for note in findings.notes if note.drum} if layer == DRUMS else set())


class LayerSources:
    """`files` are those of every folder that has been opened."""

    def __init__(self, audio: Audio, analyses: Analyses, warn: Warn) -> None:
        self._audio, self._analyses, self._warn = audio, analyses, warn
        self._splits: dict[str, Split] = {}
        self._prepared: set[tuple[str, int]] = set()
        self.files: list[Path] = []
        self._lock, self._opened = threading.Lock(), ExitStack()

    def split(self, source: str, progress: Progress = QUIET) -> Split | None:
        from isep._methods.layers.split import Split

        if source == NO_LAYERS:
            return None
        with self._lock:
            if source not in self._splits:
                self._splits[source] = Split(self._audio, self._given(source, progress), self._analyses)
            return self._splits[source]

    def chosen_earlier(self, source: str, progress: Progress = QUIET) -> Split | None:
        """The layers that a project names, which could be used when they were chosen."""
        if is_folder(source) and not os.path.exists(source) and source not in self._splits:
            raise InputError(f"the folder of layers {source} has moved or is missing: put it back{MOVED_REMEDY}")
        return self.split(source, progress)

    def usable(self, source: str) -> Split | None:
        """For what can do without layers."""
        return None if self.problem(source) else self.chosen_earlier(source)

    def drums_if_ready(self, source: str, span: Span) -> Floats | None:
        """It never waits for a separator: `prepare_ahead` does that."""
        size, inside = round(_PIECE_S * self._audio.rate), span.clipped(self._audio.n_samples)
        pieces = range(inside.start // size, -(-inside.stop // size))
        if source in self._splits and all((source, piece) in self._prepared for piece in pieces):
            return self._splits[source].read(span, [DRUMS])[0]
        return None

    def problem(self, source: str) -> str | None:
        try:
            if source != BUILT_IN:
                self.chosen_earlier(source)
        except InputError as error:
            return str(error)
        return None

    def prepare_ahead(self, source: str, playhead: int, progress: Progress, ahead_s: float) -> Span | None:
        """Make the next piece of layers that will be played, and return it, if any was left to make."""
        size, n_samples = round(_PIECE_S * self._audio.rate), self._audio.n_samples
        coming = range(playhead // size, -(-min(n_samples, playhead + round(ahead_s * self._audio.rate)) // size))
        piece = next((piece for piece in coming if (source, piece) not in self._prepared), None)
        if piece is None or not (split := self.chosen_earlier(source, progress)):
            return None
        split.prepare(span := Span(piece * size, (piece + 1) * size).clipped(n_samples), progress)
        self._prepared.add((source, piece))
        return span

    def close(self) -> None:
        self._opened.close()

    def _given(self, source: str, progress: Progress) -> LayerSource | None:
        if source == BUILT_IN:
            return None
        if not is_folder(source):
            from isep._io.layers.demucs import DEFAULT_MODEL, DemucsLayers

            return DemucsLayers(self._audio, source.partition(":")[2] or DEFAULT_MODEL)
        from isep._io.layers.folder import LayerFolder

        folder = LayerFolder(source, self._audio, progress, self._warn)
        self._opened.callback(folder.close)
        self.files += folder.files.values()
        return folder
