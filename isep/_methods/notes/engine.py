"""The note engine as a method. It aligns a score, and hands drums and pitched notes each to their own part."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from isep._data.audio import Audio, Excerpt, Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance, Note
from isep._data.progress import QUIET, Progress
from isep._methods.base import Method, Setup
from isep._methods.basis import Basis, Taken
from isep._methods.notes.choosing.decoder import TappedStem
from isep._methods.notes.choosing.finder import NoteFinder
from isep._methods.notes.choosing.given import unreplaced, unvetoed
from isep._methods.notes.choosing.report import Reporter, keys_heard
from isep._methods.notes.separating.separation import context, reach, separate_notes
from isep._methods.notes.spec import NOTES
from isep._methods.notes.table import NOBODY


class NoteEngine(Method):
    """Separates by taps, placed notes and a score, in any mixture."""

    spec = NOTES
    concurrent = True
    span_s = 16.0

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        follow = not self.options["only_tapped"]
        self._finder, self._reporter = NoteFinder(setup, follow), Reporter(follow)
        self.salience = self._finder.salience
        self._drums: Method | None = None
        self._stems: tuple[str, ...] = ()
        self._given: tuple[Note, ...] = ()
        self._messages: tuple[str, ...] = ()

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        aligning = 0.7 * bool(guidance.score and not guidance.score.aligned)
        pitched, drums = self._divided(guidance, progress.part(0, aligning))
        drumming = (1 - aligning) * (0 if drums is None else 0.5 if pitched.taps else 1)
        self._finder.study(pitched, progress.part(aligning, 1 - drumming))
        if self._drums and drums:
            self._drums.study(drums, progress.part(1 - drumming, 1))

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        pitched, drums = self._divided(guidance, progress.part(0, 0.3))
        self._finder.amend(pitched, span, progress.part(0.3, 0.7))
        if self._drums and drums:
            self._drums.amend(drums, span, progress.part(0.7, 1))

    def _divided(self, guidance: Guidance, progress: Progress) -> tuple[Guidance, Guidance | None]:
        """The pitched guidance and the drums', with the score's notes where they sound."""
        score, self._messages = guidance.score, ()
        if score and not score.aligned:
            from isep._methods.alignment import align

            alignment = align(self.audio, score, progress, self.setup.analyses)
            score, self._messages = alignment.score, alignment.messages
        notes = (*guidance.notes, *unvetoed(score.notes if score else (), guidance.vetoes))
        taps = tuple(tap for tap in guidance.taps if tap.kind != "drums")
        pitched = replace(guidance, taps=taps, notes=tuple(note for note in notes if not note.drum), score=None)
        self._given = notes
        drummed = {note.stem for note in score.notes if note.drum} if score else set()
        parts = [part.name for part in score.parts if part.name not in drummed] if score else []
        self._stems = tuple(
            dict.fromkeys([*parts, *(note.stem for note in pitched.notes), *(tap.stem for tap in taps)])
        )
        if len(taps) == len(guidance.taps) and len(pitched.notes) == len(notes):
            self._drums = None
            return pitched, None
        if self._drums is None:
            from isep._methods.notes.drums import Drums

            self._drums = Drums(self.setup)
        return pitched, replace(guidance, score=score)

    def stems(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self._stems, *(self._drums.stems() if self._drums else ())]))

    def player(self, stem: str) -> TappedStem | None:
        """What is known of a stem's taps, unless they are all for drums."""
        return self._finder.transcript.players.get(self._finder.owners.get(stem, NOBODY))

    def given(self, stem: str) -> list[Note]:
        """Its placed notes and those of the score, where they sound."""
        return [note for note in self._given if note.stem == stem]

    def times_within(self, stem: str, span: Span) -> list[tuple[float, float]]:
        """The start and end of each of its notes and hits that `separate` would take near `span`."""
        notes, names, *_ = self._finder.found_in(span)
        own = notes[np.isin(notes["owner"], [owner for owner, name in names.items() if name == stem])]
        hits = (note for note in self._drums.findings().notes if note.stem == stem) if self._drums else ()
        return [*own[["onset_s", "offset_s"]].tolist(), *((hit.onset_s, hit.offset_s) for hit in hits)]

    def keys_heard(self, stem: str, tiles: list[int]) -> float | None:
        """The share of a stem's keys in these tiles that sound. None for pads, and for a few keys used as pads."""
        player = self.player(stem)
        return keys_heard(player.takes, self.salience, tiles) if player else None

    def others_lines(self, stem: str, span: Span) -> Floats | None:
        """The sound of the melodic lines that are unlike a tapped stem, if there are any."""
        found = self._finder.lines_unlike(stem, context(span, self.audio))
        return separate_notes(self.audio, span, found, QUIET).get(stem)

    def separate(self, span: Span, progress: Progress = QUIET, sections: Collection[str] = ()) -> dict[str, Floats]:
        """The stems in `sections` hold every line that plays their rhythm."""
        if self._drums is None:
            return self._separate_pitched(self.audio, span, sections, progress)
        if not self._stems:
            return self._drums.separate(span, progress)
        wide = reach(span, self.audio).clipped(self.audio.n_samples)
        drums = self._drums.separate(wide, progress.part(0, 0.5))
        remainder = Excerpt(self.audio, wide, self.audio.read(*wide) - sum(drums.values()))
        stems = self._separate_pitched(remainder, span, sections, progress.part(0.5, 1))
        for stem, sound in drums.items():
            stems[stem] = stems.get(stem, 0) + replace(remainder, samples=sound).read(*span)
        return stems

    def basis(self, span: Span, sections: Collection[str] = ()) -> Basis:
        notes, names, *_ = self._finder.found_in(span, sections)
        rows = notes[notes["owner"] != NOBODY][["owner", "key", "onset_s", "offset_s", "share"]].tolist()
        pitched = [Taken((names[owner], key), *rest) for owner, key, *rest in rows]
        drums = self._drums.basis(span) if self._drums else None
        conditions = self.stems(), self._finder.n_lessons, drums and drums.conditions
        return Basis(conditions, [*pitched, *(drums.taken if drums else ())])

    def _separate_pitched(
        self, audio: Audio, span: Span, sections: Collection[str], progress: Progress
    ) -> dict[str, Floats]:
        return separate_notes(audio, span, self._finder.found_in(context(span, audio), sections), progress)

    def findings(self) -> Findings:
        finder = self._finder
        names = {owner: name for name, owner in finder.owners.items()}
        tapped = self._reporter.findings(finder.transcript.pages, finder.transcript.players, names)
        drums = self._drums.findings() if self._drums else Findings()
        given = [note for note in self._given if not note.drum]
        return Findings(
            notes=(*given, *(unreplaced(tapped.notes, given) if given else tapped.notes), *drums.notes),
            takes=(*tapped.takes, *drums.takes),
            doubts=tuple(sorted((*tapped.doubts, *drums.doubts), key=lambda doubt: -doubt.weight)),
            tuning_cents=finder.salience.tuning_cents if self._stems else None,
            messages=(*self._messages, *tapped.messages, *drums.messages),
            repeats=tapped.repeats,
        )
