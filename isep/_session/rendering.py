"""The canonical stems: a new method, guidance in a fixed order, and one pass over the grid."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from isep._data.audio import Audio, Floats, Span
from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import REST
from isep._data.progress import Progress
from isep._errors import InputError
from isep._io.scratch import reserve_scratch, scratch_file
from isep._kernels.working import working
from isep._methods import spec_of
from isep._methods.parallel import in_parallel
from isep._session.editing.edits import named_stems
from isep._session.factory import MethodFactory, lacking
from isep._session.grid import Grid, Sounds, crossfade, cut, remainder
from isep._session.kept.shelf import Request

STUDY_FRACTION = 0.4  # of the whole work, for progress reports
MEMORY_BYTES = 512 << 20  # stems that are larger than this together are mapped from disk
_STEMS_AT_ONCE = 32  # in all the cells that are being separated, each of which takes 20 MB a stem


class Stems(dict[str, Floats]):
    """Sounds by stem, with the `findings` of the render that made them."""

    findings = Findings()


class Rendering:
    """A method that has studied a document, ready to give its stems from start to end.

    `sounding` is `stems` without `rest`, if nothing can be left for that.
    """

    def __init__(self, factory: MethodFactory, document: Document, progress: Progress) -> None:
        check_ready(document, factory.audio)
        self.audio, self.document = factory.audio, document
        self._kept, self._request = factory.kept, Request.of(document)
        self.method = self._kept.recalled(self._request, factory.method(document.settings, progress.part(0, 0)))
        with working():
            self.method.study(self._request.guidance, progress)
        made = self.method.stems()
        self.stems = (*dict.fromkeys([*(stem for stem in named_stems(document.guidance) if stem in made), *made]), REST)
        self.sounding = self.stems[:-1] if self.method.leaves_nothing() else self.stems

    @property
    def findings(self) -> Findings:
        return self.method.findings()

    def arrays(self, progress: Progress) -> dict[str, Floats]:
        stems = dict(zip(self.stems, self._silence(), strict=True))
        for span, sounds in self.blocks(progress):
            for stem, sound in sounds.items():
                stems[stem][span.start : span.stop] = sound
        return stems

    def blocks(self, progress: Progress, within: Span | None = None) -> Iterator[tuple[Span, dict[str, Floats]]]:
        """Consecutive spans that cover the recording, or a part, with `rest` and each stem that sounds in them."""
        whole = Span(0, self.audio.n_samples)
        blocks = self._blocks(progress, within or whole)
        return self._kept.copying(self._request, self.method, blocks) if within in (None, whole) else blocks

    def _blocks(self, progress: Progress, within: Span) -> Iterator[tuple[Span, dict[str, Floats]]]:
        grid = Grid.of(self.method)
        held: Sounds = {}
        start, stop = within
        first = grid.index(start)
        cells = [grid.cell(index) for index in range(first, grid.index(stop + grid.overlap) + 1)]
        at_once = _STEMS_AT_ONCE // len(self.stems) if self.method.concurrent else 1
        separated = in_parallel(self._separate, cells, progress, at_once)
        for index, cell in enumerate(cells, first):
            sounds = next(separated)
            head, end = grid.overlap * (index > 0), cell.n_samples - grid.overlap * (index < len(grid) - 1)
            if head and index > first:
                yield self._with_rest(Span(cell.start, cell.start + head), crossfade(held, cut(sounds, 0, head)))
            yield self._with_rest(Span(cell.start + head, cell.start + end), cut(sounds, head, end))
            held = {stem: sound[end:].copy() for stem, sound in sounds.items()}
            del sounds  # or two cells of every stem would be in memory at once
        progress(1.0)

    def _separate(self, cell: Span, progress: Progress) -> Sounds:
        with working():
            return self.method.separate(cell, progress)

    def _silence(self) -> Floats:
        shape = len(self.stems), self.audio.n_samples, self.audio.n_channels
        if (n_bytes := np.float32().itemsize * math.prod(shape)) <= MEMORY_BYTES:
            return np.zeros(shape, np.float32)
        with scratch_file() as file:
            reserve_scratch(file, n_bytes)
            return np.asarray(np.memmap(file, np.float32, "r+", shape=shape))

    def _with_rest(self, span: Span, sounds: dict[str, Floats]) -> tuple[Span, dict[str, Floats]]:
        ordered = dict(sorted(sounds.items()))
        return span, {**sounds, REST: remainder(self.audio.read(*span), ordered)}


def foreseen_stems(document: Document) -> tuple[str, ...] | None:
    """With `rest`. None if some will have no names until they are found."""
    named = spec_of(document.settings.method).needs and not document.settings.options.get("split_drums")
    return (*named_stems(document.guidance), REST) if named else None


def check_ready(document: Document, audio: Audio) -> None:
    if problem := lacking(document):
        raise InputError(problem)
    guidance, duration_s = document.guidance, audio.n_samples / audio.rate
    only_taps = spec_of(document.settings.method).needs and not (
        guidance.notes or guidance.score or guidance.whole_layers()
    )
    if only_taps and not any(0 <= tap.time_s <= duration_s for tap in guidance.taps):
        raise InputError(f"every tap lies outside the recording, which lasts {duration_s:.1f} s: give times in seconds")
