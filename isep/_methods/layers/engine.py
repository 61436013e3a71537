"""The default method: the note engine's stems, each filled out from the layer that its taps point to."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

from isep._data.audio import Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance
from isep._data.layers import DRUMS, NO_LAYERS
from isep._data.progress import QUIET, Progress
from isep._methods.base import Method, Setup
from isep._methods.layers.blend import Blend, reach
from isep._methods.layers.gates import Gate
from isep._methods.layers.placement import Placement
from isep._methods.layers.placer import Placer
from isep._methods.notes.engine import NoteEngine
from isep._methods.notes.spec import NOTES

_NEARBY_S = 16.0  # before an edit: the taps that place a stem until the next study
_ESTABLISHED = 40  # taps after which an edit no longer moves a stem
_NOTES_SHARE = 0.8  # of a study's time


class LayeredEngine(Method):
    spec = NOTES
    concurrent = True
    span_s = NoteEngine.span_s

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._notes, self._split = NoteEngine(setup), setup.layers
        self._placer = Placer(self._split, self._notes) if self._split else None
        self._layers = self._split.names if self._split else ()
        self._guidance, self._wholes = Guidance(), dict[str, str]()
        self._placements: dict[str, Placement] = {}
        self._placed_from: dict[str, tuple[int, str | None]] = {}  # the number of taps and notes, and the named layer

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        wholes = self._whole_layers(guidance)
        self._notes.study(guidance, progress.part(0, _NOTES_SHARE))
        self._guidance, self._wholes, self._placements, self._placed_from = guidance, wholes, {}, {}
        self._place(self._candidates(), (-math.inf, math.inf), progress.part(_NOTES_SHARE, 1))

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        wholes = self._whole_layers(guidance)
        self._notes.amend(guidance, span, progress.part(0, _NOTES_SHARE))
        self._guidance, self._wholes = guidance, wholes
        candidates, (start_s, stop_s) = self._candidates(), span.seconds(self.audio.rate)
        self._placements = {stem: each for stem, each in self._placements.items() if stem in candidates}
        self._placed_from = {stem: each for stem, each in self._placed_from.items() if stem in candidates}
        young = {stem: count for stem, count in candidates.items() if self._is_young(stem, count)}
        self._place(young, (start_s - _NEARBY_S, stop_s), progress.part(_NOTES_SHARE, 1))

    def stems(self) -> tuple[str, ...]:
        return (*self._notes.stems(), *self._wholes)

    def leaves_nothing(self) -> bool:
        vetoed = any(veto.stem in self._wholes for veto in self._guidance.vetoes)
        return bool(self._wholes) and set(self._wholes.values()) == set(self._layers) and not vetoed

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        split, placements, wholes = self._split, self._placements, self._wholes
        if split is None or not (placements or wholes) or not span.n_samples:
            return self._notes.separate(span, progress)
        wide = reach(span, self.audio)
        split.prepare(wide, progress.part(0, 0.4))
        if not self._notes.stems() and self.leaves_nothing() and len(wholes) == len(self._layers):
            return dict(zip(wholes, split.read(span, list(wholes.values())), strict=True))
        notes = self._notes.separate(wide, progress.part(0.4, 0.9))
        layers = self._layers if wholes else sorted({placement.layer for placement in placements.values()})
        gates = {stem: self._gate(stem, layer, wide) for stem, layer in self._layer_by_stem().items()}
        return Blend(split, span, notes, layers).stems(placements, wholes, gates)

    def findings(self) -> Findings:
        return replace(self._notes.findings(), layers=self._layer_by_stem())

    def _layer_by_stem(self) -> dict[str, str]:
        return {stem: placement.layer for stem, placement in self._placements.items()} | self._wholes

    def _gate(self, stem: str, layer: str, span: Span) -> Gate:
        """A layer knows nothing of which notes were tapped, or lie in a range, so then it goes by the stem's own."""
        vetoes = [veto for veto in self._guidance.vetoes if veto.stem == stem]
        by_notes = stem not in self._wholes and (self.options["only_tapped"] or self._guidance.key_range(stem))
        return Gate(vetoes, self._notes.times_within(stem, span) if by_notes else None, pitched=layer != DRUMS)

    def _whole_layers(self, guidance: Guidance) -> dict[str, str]:
        guidance.check_layers(self._layers)
        return dict(sorted(guidance.whole_layers().items()))

    def _candidates(self) -> dict[str, int]:
        """The stems that may lean on a layer, each with its number of taps and notes. Notes alone must name one."""
        guidance, stems = self._guidance, self._notes.stems()
        counts = Counter(tap.stem for tap in guidance.taps)
        counts.update({it.name: len(self._notes.given(it.name)) for it in guidance.stems if it.layer in self._layers})
        return {stem: counts[stem] for stem in sorted(stems) if counts[stem] and guidance.layer(stem) != NO_LAYERS}

    def _is_young(self, stem: str, count: int) -> bool:
        """Has it grown by a third since it was last placed from few taps?"""
        before, named = self._placed_from.get(stem, (0, None))
        return named != self._guidance.layer(stem) or (before < _ESTABLISHED and count > before * 4 / 3)

    def _place(self, counts: dict[str, int], within_s: tuple[float, float], progress: Progress) -> None:
        for index, (stem, count) in enumerate(counts.items()):
            part = progress.part(index / len(counts), (index + 1) / len(counts))
            placement = self._placer and self._placer.place(self._guidance, stem, within_s, part)
            others = {other: each for other, each in self._placements.items() if other != stem}
            self._placements = others | {stem: placement} if placement else others
            self._placed_from[stem] = count, self._guidance.layer(stem)
        progress(1.0)
