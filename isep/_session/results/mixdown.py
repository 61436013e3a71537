"""Stems put together again, with some louder, softer, panned or left out."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from isep._data.audio import Audio, Derived, Floats, Span
from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import REST, Guidance, Note
from isep._data.layers import DRUMS, VOCALS
from isep._data.progress import Progress
from isep._dsp.panning import pan_matrix, stereo
from isep._errors import InputError
from isep._io.checks import checked_number
from isep._io.limits import MAX_GAIN_DB
from isep._io.scratch import scratch_file
from isep._session.editing.edits import no_such_stem
from isep._session.factory import MethodFactory
from isep._session.grid import Sounds
from isep._session.layer_sources import stems_in
from isep._session.preview.store import StemStore
from isep._session.results.shaping import REACH_S, Parts, Shaping
from isep._session.retouching.retoucher import EditedNotes, Retoucher, cell_span, cells_of

if TYPE_CHECKING:
    from isep._methods.layers.split import Split
    from isep._methods.retouching.curves import Curve
    from isep._session.rendering import Rendering

MIX = "mix"


@dataclass(frozen=True)
class Mixdown:
    """`factors` go on top of the faders of `mixer`, and `pans` take the place of theirs."""

    factors: Mapping[str, float]
    mixer: Document
    pans: Mapping[str, float]
    shaping: Shaping | None

    @classmethod
    def of(
        cls,
        without: Iterable[str],
        gains_db: Mapping[str, float],
        mixer: Document | None,
        pans: Mapping[str, float],
        shaping: Shaping | None,
        edited: bool,
    ) -> Mixdown | None:
        for stem, gain_db in gains_db.items():
            if not gain_db <= MAX_GAIN_DB:
                raise InputError(f"the gain of {stem} cannot be {gain_db:g} dB: give at most {MAX_GAIN_DB:g}")
        factors = {stem: 10 ** (gain_db / 20) for stem, gain_db in gains_db.items()}
        factors |= dict.fromkeys([without] if isinstance(without, str) else without, 0.0)
        return (
            cls(factors, mixer or Document(), checked_pans(pans), shaping)
            if factors or mixer or pans or shaping or edited
            else None
        )

    def gains(self, stems: Sequence[str]) -> dict[str, float]:
        for stem in (*self.factors, *self.pans):
            if stem not in stems:
                raise no_such_stem(stem, stems)
        return {stem: gain * self.factors.get(stem, 1.0) for stem, gain in self.mixer.gains(stems).items()}

    def panned(self, stems: Sequence[str]) -> dict[str, float]:
        return {stem: pan for stem, pan in {**self.mixer.pans(), **self.pans}.items() if pan and stem in stems}


def checked_pans(pans: Mapping[str, float]) -> Mapping[str, float]:
    for stem, pan in pans.items():
        if not -1 <= checked_number(pan, f"the pan of {stem}") <= 1:
            raise InputError(f"the pan of {stem} cannot be {pan:g}: give from -1 on the left to 1 on the right")
    return pans


def mixed(sounds: Sounds, gains: Mapping[str, float]) -> Floats:
    mix = np.zeros_like(sounds[REST])
    for stem, sound in sorted(sounds.items()):
        mix += np.float32(gains.get(stem, 1.0)) * sound
    return mix


class HeldStems:
    """Some stems of a render, kept on disk around one span so that they can be mixed in any order, many times.

    Once they have been held, `retouch` works out the render's sound edits. Those that are `studied` are held for their
    pitch curves alone.
    """

    def __init__(
        self,
        factory: MethodFactory,
        rendering: Rendering | None,
        stems: Iterable[str],
        span: Span,
        studied: Iterable[str] = (),
    ) -> None:
        self._audio, self._rendering = audio, rendering = factory.audio, rendering
        self._store, self._added = (StemStore(scratch_file, audio.n_samples, audio.n_channels) for _ in range(2))
        self._retoucher = Retoucher(audio, factory.analyses, self._store.read)
        self._apart, span = [stem for stem in stems if stem != REST], span.widened(round(REACH_S * audio.rate))
        self._notes = notes = EditedNotes(
            audio, *((rendering.findings, rendering.document.sound_edits) if rendering else (Findings(),))
        )
        self._cells = {cell: notes.by_cell[cell] for cell in cells_of(span, audio) if cell in notes.by_cell}
        needed = [each.surroundings for retouches in self._cells.values() for each in retouches]
        starts, stops = zip(span, *(each.span for each in needed), strict=True)
        self.span = Span(0, audio.n_samples) if studied else Span(min(starts), max(stops)).clipped(audio.n_samples)
        self._store.keep(
            list(dict.fromkeys([*self._apart, *studied, *(each.stem for each in needed), *[REST] * bool(needed)]))
        )
        self.sounding: set[str] = set()

    def hold(self, span: Span, sounds: Sounds) -> None:
        if span.stop > self.span.start and span.start < self.span.stop:
            self._store.write(sounds, span)
            self.sounding.update(stem for stem, sound in sounds.items() if sound.any())

    def fill(self, progress: Progress) -> None:
        """Separates what is needed, and retouches it."""
        share = 0.7 if self._cells else 1
        if self._rendering and self._store.stems:
            for span, sounds in self._rendering.blocks(progress.part(0, share), self.span):
                self.hold(span, sounds)
        self.retouch(progress.part(share, 1))

    def retouch(self, progress: Progress) -> None:
        self._added.keep(
            sorted({each.note.stem for retouches in self._cells.values() for each in retouches} | {REST})
            if self._cells
            else ()
        )
        for cell, retouches in progress.over(list(self._cells.items())):
            span = cell_span(cell, self._audio)
            self._added.write(self._retoucher.added(retouches, span, Progress(None, progress.cancelled)), span)

    def curve(self, note: Note) -> Curve:
        return self._retoucher.curve(self._notes.around(note), note)

    def close(self) -> None:
        self._store.close()
        self._added.close()

    def parts(
        self, gains: Mapping[str, float], pans: Mapping[str, float], split: Split | None, two_sides: bool
    ) -> Parts:
        """The stems that are not held go as `rest` does."""
        audio, rendering = self._audio, self._rendering
        guidance, findings = (
            (rendering.document.guidance, rendering.findings) if rendering else (Guidance(), Findings())
        )
        silence = Derived(audio, lambda span: np.zeros((span.n_samples, audio.n_channels), np.float32))

        def mix(whole: Audio, stems: Collection[str]) -> Audio:
            own, edited = ([stem for stem in held if stem in stems] for held in (self._apart, self._added.stems))
            return _Remixed(whole, self._store, own, self._added, edited, gains, pans, two_sides or bool(pans))

        layers = (
            mix(split.audio_of(layer) if split else silence, stems_in(layer, guidance, findings))
            for layer in (DRUMS, VOCALS)
        )
        return Parts(mix(audio, {*self._apart, *self._added.stems}), *layers)


@dataclass(frozen=True, eq=False)
class _Remixed:
    """Some `stems`, and what they leave of `whole`, which is heard as `rest` is. Edits have `added` to some."""

    whole: Audio
    store: StemStore
    stems: Sequence[str]
    added: StemStore
    edited: Sequence[str]
    gains: Mapping[str, float]
    pans: Mapping[str, float]
    two_sides: bool

    @property
    def rate(self) -> int:
        return self.whole.rate

    @property
    def n_samples(self) -> int:
        return self.whole.n_samples

    @property
    def n_channels(self) -> int:
        return 2 if self.two_sides else self.whole.n_channels

    @property
    def rms(self) -> float:
        return self.whole.rms

    def read(self, start: int, stop: int) -> Floats:
        rest, mix = self.whole.read(start, stop), np.zeros((stop - start, self.n_channels), np.float32)
        for stem in self.stems:
            sound = self.store.read(stem, Span(start, stop))
            rest -= sound
            mix += self._heard(stem, sound)
        for stem in self.edited:
            mix += self._heard(stem, self.added.read(stem, Span(start, stop)))
        return mix + self._heard(REST, rest)

    def _heard(self, stem: str, sound: Floats) -> Floats:
        gain = np.float32(self.gains.get(stem, 1.0))
        return stereo(sound) @ (gain * pan_matrix(self.pans.get(stem, 0.0))) if self.two_sides else gain * sound
