"""The default method: the note engine's stems, each filled out from the layer that its taps point to."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from isep._data.audio import Floats, Span
from isep._data.findings import Doubt, Findings
from isep._data.guidance import Guidance, Stem
from isep._data.layers import DRUMS
from isep._data.progress import QUIET, Progress
from isep._methods.base import Method, Setup
from isep._methods.basis import Basis
from isep._methods.layers.blend import Blend, reach
from isep._methods.layers.favour import favoured
from isep._methods.layers.gates import Gate
from isep._methods.layers.placement import Placement
from isep._methods.layers.placer import Assessment, Placer
from isep._methods.layers.verdicts import Appraisal, Clues, Overlaps
from isep._methods.notes.engine import NoteEngine
from isep._methods.notes.spec import NOTES

_NEARBY_S = 8.0  # before an edit: the taps that place a stem until the next study
_ESTABLISHED = 40  # taps after which an edit no longer moves a stem
_NOTES_SHARE = 0.8  # of a study's time


class LayeredEngine(Method):
    spec = NOTES
    concurrent = local = True
    span_s = NoteEngine.span_s

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._notes, self._split = NoteEngine(setup), setup.layers
        self._placer, self._overlaps = Placer(self._split, self._notes), Overlaps(self.audio)
        self._layers = self._split.names if self._split else ()
        self._guidance, self._wholes = Guidance(), dict[str, Placement]()
        self._assessments: dict[str, Assessment] = {}
        self._assessed_from: dict[str, tuple[int, Stem]] = {}  # the number of taps and notes, and what was said of it
        self._messages: tuple[str, ...] = ()

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        guidance, messages = self._usable(guidance)
        self._notes.study(guidance, progress.part(0, _NOTES_SHARE))
        self._assessments, self._assessed_from, self._overlaps = {}, {}, Overlaps(self.audio)
        self._assess(self._take_in(guidance, messages), (-math.inf, math.inf), progress.part(_NOTES_SHARE, 1))

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        guidance, messages = self._usable(guidance)
        self._notes.amend(guidance, span, progress.part(0, _NOTES_SHARE))
        counts, (start_s, stop_s) = self._take_in(guidance, messages), span.seconds(self.audio.rate)
        young = {stem: count for stem, count in counts.items() if self._is_young(stem, count)}
        self._assess(young, (start_s - _NEARBY_S, stop_s), progress.part(_NOTES_SHARE, 1))

    def stems(self) -> tuple[str, ...]:
        return (*self._notes.stems(), *self._wholes)

    def leaves_nothing(self) -> bool:
        vetoed = {veto.stem for veto in self._guidance.vetoes}
        entire = {each.layer for stem, each in self._wholes.items() if each.position is None and stem not in vetoed}
        return bool(entire) and entire == set(self._layers) and not self._favours()

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        favours = self._favours() if span.n_samples else {}
        wide = reach(span, self.audio) if favours else span
        sounds = self._blended(wide, progress)
        self._overlaps.add(wide, sounds)
        return favoured(self.audio, span, sounds, favours) if favours else sounds

    def basis(self, span: Span) -> Basis:
        placements, guidance = self._placements(), self._guidance
        notes = self._notes.basis(span, _sections(placements))
        return replace(notes, conditions=(notes.conditions, placements, self._wholes, guidance.stems, guidance.vetoes))

    def findings(self) -> Findings:
        found, placements = self._notes.findings(), self._placements() | self._wholes
        by_layer = {stem for stem, each in placements.items() if each.by_layer}  # which more taps would hardly change
        return replace(
            found,
            doubts=tuple(doubt for doubt in found.doubts if doubt.stem not in by_layer),
            messages=(*found.messages, *self._messages),
            layers={stem: each.layer for stem, each in placements.items() if each.layer},
            readings=tuple(reading for each in self._assessments.values() for reading in each.readings),
            verdicts=tuple(appraisal.verdict() for appraisal in self.appraisals(found.doubts)),
        )

    def appraisals(self, doubts: Sequence[Doubt] | None = None) -> list[Appraisal]:
        """What each stem is judged by, once enough has been separated."""
        placements, duration_s = self._placements() | self._wholes, self.audio.n_samples / self.audio.rate
        built_in = self._split is not None and self._split.given is None
        appraisals, doubts = [], self._notes.findings().doubts if doubts is None else doubts
        for stem in self.stems():
            if means := self._overlaps.means(stem):
                clues = self._assessments[stem].clues if stem in self._assessments else Clues()
                own = [doubt for doubt in doubts if doubt.stem == stem]
                appraisals.append(Appraisal(stem, means, clues, placements.get(stem), own, duration_s, built_in))
        return appraisals

    def _blended(self, span: Span, progress: Progress) -> dict[str, Floats]:
        split, placements, wholes = self._split, self._placements(), self._wholes
        layered = {stem: each for stem, each in (placements | wholes).items() if each.layer}
        sections = _sections(placements)
        if split is None or not layered or not span.n_samples:
            sounds = self._notes.separate(span, progress, sections)
            return sounds | {stem: sounds[stem] * each.trust for stem, each in placements.items() if stem in sounds}
        wide = reach(span, self.audio)
        split.prepare(wide, progress.part(0, 0.4))
        layers = [each.layer for each in layered.values() if each.layer]
        if not self._notes.stems() and self.leaves_nothing() and len(wholes) == len(self._layers):
            return dict(zip(wholes, split.read(span, layers), strict=True))
        notes = self._notes.separate(wide, progress.part(0.4, 0.9), sections)
        gates = {stem: self._gate(stem, each, wide) for stem, each in layered.items()}
        return Blend(split, span, notes, self._layers if wholes else sorted(set(layers))).stems(
            placements, wholes, gates
        )

    def _placements(self) -> dict[str, Placement]:
        return {stem: each.placement for stem, each in self._assessments.items() if each.placement}

    def _favours(self) -> dict[str, float]:
        return {stem.name: stem.favour for stem in self._guidance.stems if stem.favour}

    def _gate(self, stem: str, placement: Placement, span: Span) -> Gate:
        """A layer knows nothing of which notes were tapped, or lie in a range, so then it goes by the stem's own."""
        vetoes = [veto for veto in self._guidance.vetoes if veto.stem == stem]
        by_notes = not placement.whole and (self.options["only_tapped"] or self._guidance.key_range(stem))
        only_s = self._notes.times_within(stem, span) if by_notes else None
        shunned = self._notes.others_lines(stem, span) if placement.shuns_lines else None
        return Gate(vetoes, only_s, placement.layer != DRUMS, shunned)

    def _usable(self, guidance: Guidance) -> tuple[Guidance, tuple[str, ...]]:
        """Without what means nothing in this recording, and remarks on that."""
        guidance.check_layers(self._layers)
        seated = [stem.name for stem in guidance.stems if stem.position is not None]
        if self.audio.n_channels == 2 or not seated:
            return guidance, ()
        remarks = tuple(f"The recording is not in stereo, so the position of {stem} was not used." for stem in seated)
        return replace(guidance, stems=tuple(replace(stem, position=None) for stem in guidance.stems)), remarks

    def _take_in(self, guidance: Guidance, messages: tuple[str, ...]) -> dict[str, int]:
        """Returns the stems to assess, each with its number of taps and notes. Notes alone must name a layer."""
        self._guidance, self._messages = guidance, messages
        self._wholes = {
            stem: Placement(layer, 0.0, 1.0, position=guidance.stem(stem).position, whole=True)
            for stem, layer in sorted(guidance.whole_layers().items())
        }
        counts = Counter(tap.stem for tap in guidance.taps)
        counts.update({it.name: len(self._notes.given(it.name)) for it in guidance.stems if it.layer in self._layers})
        stems = {stem: counts[stem] for stem in sorted(self._notes.stems()) if counts[stem]}
        self._assessments = {stem: each for stem, each in self._assessments.items() if stem in stems}
        self._assessed_from = {stem: each for stem, each in self._assessed_from.items() if stem in stems}
        return stems

    def _is_young(self, stem: str, count: int) -> bool:
        """Has it been described anew, or grown by a third since it was last assessed from few taps?"""
        before, said = self._assessed_from.get(stem, (0, None))
        return said != self._said_of(stem) or (before < _ESTABLISHED and count > before * 4 / 3)

    def _said_of(self, stem: str) -> Stem:
        return replace(self._guidance.stem(stem), favour=0.0)

    def _assess(self, counts: dict[str, int], within_s: tuple[float, float], progress: Progress) -> None:
        for index, (stem, count) in enumerate(counts.items()):
            part = progress.part(index / len(counts), (index + 1) / len(counts))
            self._assessments = self._assessments | {stem: self._placer.assess(self._guidance, stem, within_s, part)}
            self._assessed_from[stem] = count, self._said_of(stem)
        progress(1.0)


def _sections(placements: Mapping[str, Placement]) -> list[str]:
    return [stem for stem, each in placements.items() if each.section]
