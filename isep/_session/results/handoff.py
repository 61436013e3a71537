"""What was found, for other programs: MIDI with the song's bars, notation, and a DAW's project."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

from isep._data.audio import Audio
from isep._data.beats import Beats
from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import Note, Part
from isep._data.layers import BASS, VOCALS
from isep._data.notation import Notation
from isep._data.progress import Progress
from isep._errors import InputError
from isep._io.midi.instruments import VOICE, melodic_channel, program_named
from isep._io.midi.tempo_map import TempoMap
from isep._io.midi.writing import Bends, Messages, midi_file, part_track
from isep._methods.notation.bar_plan import BarPlan, plain_plan, plan_bars
from isep._session.editing.edits import no_such_stem

if TYPE_CHECKING:
    from isep._methods.retouching.curves import Curve

EVERY_STEM = ""

_PIANOS, _ELECTRIC_BASS, _LEAD = (0, 1), 33, 65
_OVERLAP_S = 0.08  # by which the notes of a line may run into each other


def checked_transpositions(written_for: Mapping[str, str] | str | None, stems: Sequence[str] | None) -> dict[str, str]:
    """By stem, or for `EVERY_STEM`. The stems may not be known yet."""
    from isep._methods.notation.staves import transposition_named

    given = {EVERY_STEM: written_for} if isinstance(written_for, str) else written_for or {}
    for stem in given if stems is not None else ():
        if stem != EVERY_STEM and stem not in (stems or ()):
            raise no_such_stem(stem, stems or ())
    return {stem: transposition_named(name) for stem, name in given.items()}


@dataclass(frozen=True, eq=False)
class Handoff:
    """`stems` are in the order to be written. `heard` gives the recording's beats, and is asked only if need be."""

    audio: Audio
    document: Document
    findings: Findings
    stems: Sequence[str]
    heard: Callable[[], Beats]

    @cached_property
    def notes(self) -> dict[str, list[Note]]:
        by_stem: dict[str, list[Note]] = defaultdict(list, {stem: [] for stem in self.stems})
        for note in self.findings.all_notes:
            by_stem[note.stem].append(note)
        return {stem: notes for stem, notes in by_stem.items() if notes}

    @cached_property
    def plan(self) -> BarPlan | None:
        return plan_bars(self.findings.all_notes, self.document.guidance.score, self.document.beat_hints, self.heard)

    @cached_property
    def tempo_map(self) -> TempoMap:
        if not self.plan:
            return TempoMap()
        end = self.plan.place(self.audio.n_samples / self.audio.rate)
        return TempoMap.of(self.plan.measures(0, min(int(end), len(self.plan.beats.beats))))

    @cached_property
    def parts(self) -> dict[str, Part]:
        pitched = [stem for stem, notes in self.notes.items() if not all(note.drum for note in notes)]
        channels = {stem: melodic_channel(index) for index, stem in enumerate(pitched)}
        return {
            stem: Part(stem, channels.get(stem, 0), self._program(stem) * (stem in channels)) for stem in self.notes
        }

    def tracks(self, bends: Mapping[str, Bends]) -> dict[str, Messages]:
        parts = self.parts.items()
        return {
            stem: part_track(part, self.notes[stem], "", self.tempo_map, bends.get(stem, ())) for stem, part in parts
        }

    def midi(self, bends: Mapping[str, Bends]) -> bytes:
        return midi_file(list(self.tracks(bends).values()), self.tempo_map)

    def bends(self, curve_of: Callable[[Note], Curve], progress: Progress) -> dict[str, Bends]:
        """A bend moves all of a channel, so only notes that sound alone in their stem get one."""
        bends: dict[str, list[tuple[float, float]]] = {stem: [] for stem in self.notes}
        notes = [note for own in self.notes.values() for note in _marked_alone(own)]
        for note, alone in progress.over(notes):
            curve = curve_of(note) if alone else None
            points = zip(curve.times_s.tolist(), (curve.pitches - note.pitch).tolist(), strict=True) if curve else ()
            steps = [(time_s, bend) for time_s, bend in points if time_s < note.offset_s - _OVERLAP_S / 2]
            bends[note.stem] += (note.onset_s, steps[0][1] if steps else 0.0), *steps[1:]
        return {stem: sorted(points) for stem, points in bends.items() if any(bend for _, bend in points)}

    def notation(self, title: str, stems: Collection[str] | None, written_for: Mapping[str, str]) -> Notation:
        """Pitch tracks that nobody has grouped are written as one keyboard part."""
        from isep._methods.notation.staves import notate

        named = {stem.name for stem in self.document.guidance.stems}
        loose = {stem for stem in self.notes if stem not in named and re.fullmatch(r"pitch-\d+", stem)}
        parts = [part for stem, part in self.parts.items() if stem not in loose and (stems is None or stem in stems)]
        parts += [Part("pitches")] * bool(loose and (stems is None or loose & set(stems)))
        if not parts:
            raise InputError("no notes were found to write: tap along with an instrument, or give a score")
        notes = [replace(note, stem="pitches") if note.stem in loose else note for note in self.findings.all_notes]
        keys = {part.name: written_for.get(part.name, written_for.get(EVERY_STEM, "C")) for part in parts}
        return notate(title, self.plan or plain_plan(), parts, notes, keys)

    def reaper(self, files: Mapping[str, Path], bends: Mapping[str, Bends]) -> bytes:
        from isep._io.reaper import DawTrack, reaper_project

        midi, audio = self.tracks(bends), self.audio
        tracks = [
            DawTrack(stem, path.name, self.document.fader(stem), midi.get(stem, [])) for stem, path in files.items()
        ]
        return reaper_project(tracks, self.document.markers, self.tempo_map, audio.rate, audio.n_samples / audio.rate)

    def _program(self, stem: str) -> int:
        """The score's, unless that is the piano that files have by default. Or else by name, layer or notes."""
        score, notes = self.document.guidance.score, self.notes[stem]
        given = next((part.program for part in score.parts if part.name == stem), None) if score else None
        if given is not None and given not in _PIANOS:
            return given
        sung = any(program_named(part.name) == VOICE for part in (score.parts if score else ()))
        if (named := program_named(stem, among_singers=sung)) is not None:
            return named
        layer, is_line = (
            self.findings.layers.get(stem),
            sum(alone for _, alone in _marked_alone(notes)) > 0.7 * len(notes),
        )
        if given is not None or not is_line or stem.startswith("pitch-"):
            return given or 0
        return (
            _ELECTRIC_BASS
            if layer == BASS or median(note.pitch for note in notes) < 45
            else VOICE
            if layer == VOCALS
            else _LEAD
        )


def _marked_alone(notes: Sequence[Note]) -> list[tuple[Note, bool]]:
    ordered, marked, reached_s = sorted(notes, key=lambda note: note.onset_s), [], -1.0
    for note, later in pairwise([*ordered, None]):
        assert note
        clear_after = later is None or later.onset_s > max(note.offset_s - _OVERLAP_S, note.onset_s + _OVERLAP_S / 2)
        marked.append((note, not note.drum and note.onset_s > reached_s - _OVERLAP_S and clear_after))
        reached_s = max(reached_s, note.offset_s)
    return marked
