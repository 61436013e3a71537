"""Keeps what the edits add to the preview up to date, a cell at a time."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from isep._data.audio import Audio, Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import REST, Note
from isep._data.progress import Progress
from isep._data.sound_edits import SoundEdit
from isep._io.scratch import scratch_file
from isep._methods.analyses import Analyses
from isep._session.grid import remainder
from isep._session.listeners import Change
from isep._session.preview.store import StemStore
from isep._session.retouching.retoucher import EditedNotes, Retoucher, cell_span, cells_of

if TYPE_CHECKING:
    from isep._methods.retouching.curves import Curve


class EditKeeper:
    """Threads may share one. `added` holds a sound for each stem that an edit changes, and for `rest`."""

    def __init__(self, audio: Audio, analyses: Analyses, stems: StemStore, notify: Callable[[Change], None]) -> None:
        self._audio, self._notify = audio, notify
        self.added = StemStore(scratch_file, audio.n_samples, audio.n_channels)
        self._editions = Counter[int | None]()  # how often the preview has changed, in each cell and everywhere
        self.edition = partial(_edition, audio, self._editions)
        self._retoucher = Retoucher(audio, analyses, partial(_read, audio, stems), self.edition)
        self._notes = EditedNotes(audio, Findings())
        self._laid: dict[int, list[object]] = {}
        self._settled: tuple[EditedNotes, int] | None = None
        self._lock = threading.Lock()

    def notice(self, change: Change) -> None:
        if change.kind == "preview":
            self._editions.update([None] if change.span is None else cells_of(change.span, self._audio))

    def notes(self, edits: Sequence[SoundEdit], findings: Findings) -> EditedNotes:
        notes = self._notes
        if notes.given is not edits or notes.findings is not findings:
            notes = self._notes = EditedNotes(self._audio, findings, edits)
        return notes

    def curve(self, notes: EditedNotes, note: Note) -> Curve:
        return self._retoucher.curve(notes.around(note), note)

    def step(self, notes: EditedNotes, progress: Progress, within: Sequence[Span] | None = None) -> bool:
        """Lays one cell that is out of date, anywhere or `within` the first of some spans that has one."""
        if not (notes.given or self._laid):
            return False
        with self._lock:
            state = notes, sum(list(self._editions.values()))
            if state == self._settled:
                return False
            near = (cell for span in within or () for cell in cells_of(span, self._audio))
            for cell in sorted({*notes.by_cell, *self._laid}) if within is None else near:
                retouches = notes.by_cell.get(cell, [])
                grounds: list[object] = [(each, self.edition(each.surroundings.span)) for each in retouches]
                if grounds != self._laid.get(cell, []):
                    span = cell_span(cell, self._audio)
                    sounds = self._retoucher.added(retouches, span, progress)
                    self.added.keep(list(dict.fromkeys([*self.added.stems, *sounds])))
                    self.added.write(sounds, span)
                    self._laid = {at: each for at, each in (self._laid | {cell: grounds}).items() if each}
                    self._notify(Change("edits", span))
                    return True
            self._settled = state if within is None else self._settled
            return False


def _edition(audio: Audio, editions: Counter[int | None], span: Span) -> Hashable:
    return editions[None] + sum(editions[cell] for cell in cells_of(span, audio))


def _read(audio: Audio, stems: StemStore, stem: str, span: Span) -> Floats:
    return remainder(audio.read(*span), stems.read_all(span)) if stem == REST else stems.read(stem, span)
