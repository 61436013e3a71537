"""What edits add to each stem and to the rest. It is worked out from a few seconds around each note."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from isep._data.audio import Audio, Derived, Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import REST, Note
from isep._data.progress import Progress
from isep._data.sound_edits import SoundEdit
from isep._io.midi.instruments import VOICE, program_named
from isep._kernels.working import working
from isep._methods.analyses import Analyses
from isep._session.retouching.matching import followed, overlap_s

if TYPE_CHECKING:
    from isep._methods.retouching.curves import Curve
    from isep._methods.retouching.passage import StemPassage

CELL_S = 3.0

_BEFORE_S, _AFTER_S = 0.5, 1.25  # of a passage around its notes, which is more than any note's sound reaches


class Surroundings(NamedTuple):
    """The notes that are fitted together for the sake of those that begin in one cell."""

    stem: str
    span: Span
    notes: tuple[Note, ...]


class Retouch(NamedTuple):
    edit: SoundEdit
    note: Note
    surroundings: Surroundings


@dataclass(frozen=True, eq=False)
class EditedNotes:
    """The notes of some findings, with those that only an edit remembers."""

    audio: Audio
    findings: Findings
    given: Sequence[SoundEdit] = ()

    @cached_property
    def edits(self) -> list[SoundEdit]:
        return followed(self.given, self.findings)

    @cached_property
    def by_cell(self) -> dict[int, list[Retouch]]:
        """Each edit is in every cell that its old sound or its new one reaches."""
        cells: dict[int, list[Retouch]] = defaultdict(list)
        for edit in sorted(self.edits, key=lambda edit: (edit.onset_s, edit.stem, edit.pitch)):
            note = self._notes[edit.stem][edit.onset_s, edit.offset_s, edit.pitch]
            retouch = Retouch(edit, note, self.around(note))
            places_s = ((edit.onset_s, edit.offset_s), edit.new_times_s)
            reached = (
                Span.from_seconds(on_s - _BEFORE_S, off_s + _AFTER_S, self.audio.rate) for on_s, off_s in places_s
            )
            for cell in {cell for span in reached for cell in cells_of(span, self.audio)}:
                cells[cell].append(retouch)
        return dict(cells)

    def around(self, note: Note) -> Surroundings:
        key = note.stem, int(note.onset_s // CELL_S)
        if key not in self._made or note.offset_s + _AFTER_S > self._made[key].span.stop / self.audio.rate + 1e-3:
            notes, start_s = self._notes[note.stem].values(), key[1] * CELL_S
            ends_s = [each.offset_s for each in notes if each.onset_s // CELL_S == key[1]]
            start_s, end_s = start_s - _BEFORE_S, max(start_s + CELL_S, note.offset_s, *ends_s) + _AFTER_S
            near = (each for each in notes if each.onset_s < end_s and each.offset_s > start_s - _BEFORE_S)
            in_order = tuple(sorted(near, key=lambda each: (each.onset_s, each.pitch, each.offset_s)))
            self._made[key] = Surroundings(note.stem, Span.from_seconds(start_s, end_s, self.audio.rate), in_order)
        return self._made[key]

    @cached_property
    def _made(self) -> dict[tuple[str, int], Surroundings]:
        return {}

    @cached_property
    def _notes(self) -> dict[str, dict[tuple[float, float, int], Note]]:
        """By stem and place, with nothing but what their sound depends on."""
        notes: dict[str, dict[tuple[float, float, int], Note]] = defaultdict(dict)
        for it in self.findings.all_notes:
            notes[it.stem][it.onset_s, it.offset_s, it.pitch] = Note(
                it.onset_s, it.offset_s, it.pitch, it.stem, drum=it.drum
            )
        for edit in self.edits:
            own, place = notes[edit.stem], (edit.onset_s, edit.offset_s, edit.pitch)
            if place not in own:
                rivals = [at for at, note in own.items() if note.pitch == edit.pitch and overlap_s(note, edit) > 0]
                drum = bool(own) and all(note.drum for note in own.values())
                edited = {(each.onset_s, each.offset_s, each.pitch) for each in self.edits}
                for onset_s, offset_s, pitch in set(rivals) - edited:  # each keeps what lies outside this one
                    del own[onset_s, offset_s, pitch]
                    for part_s in ((onset_s, edit.onset_s), (edit.offset_s, offset_s)):
                        if part_s[1] > part_s[0]:
                            own[*part_s, pitch] = Note(*part_s, pitch, edit.stem, drum=drum)
                own[place] = Note(*place, edit.stem, drum=drum)
        return notes


def cell_span(cell: int, audio: Audio) -> Span:
    size = round(CELL_S * audio.rate)
    return Span(cell * size, (cell + 1) * size).clipped(audio.n_samples)


def cells_of(span: Span, audio: Audio) -> range:
    size, (start, stop) = round(CELL_S * audio.rate), span.clipped(audio.n_samples)
    return range(start // size, -(-stop // size)) if stop > start else range(0)


class Retoucher:
    """`read` gives a stem or `rest`. `edition` says what that sound is in a span, so that work on it can be kept."""

    def __init__(
        self,
        audio: Audio,
        analyses: Analyses,
        read: Callable[[str, Span], Floats],
        edition: Callable[[Span], Hashable] = lambda span: None,
    ) -> None:
        self._edition = edition
        self._audio, passage = audio, lru_cache(4)(partial(_passage, audio, analyses, read))
        self._passage, self._pieces = passage, lru_cache(32)(partial(_pieces, audio, passage))

    def curve(self, surroundings: Surroundings, note: Note) -> Curve:
        return self._passage(surroundings, self._edition(surroundings.span)).curve(note)

    def added(self, retouches: Iterable[Retouch], span: Span, progress: Progress) -> dict[str, Floats]:
        sounds: dict[str, Floats] = defaultdict(lambda: np.zeros((span.n_samples, self._audio.n_channels), np.float32))
        for retouch in progress.over(list(retouches)):
            for stem, start, piece in self._pieces(retouch, self._edition(retouch.surroundings.span)):
                first, stop = max(start, span.start), min(start + len(piece), span.stop)
                if stop > first:
                    sounds[stem][first - span.start : stop - span.start] += piece[first - start : stop - start]
        return dict(sounds)


def _passage(
    audio: Audio, analyses: Analyses, read: Callable[[str, Span], Floats], surroundings: Surroundings, _: Hashable
) -> StemPassage:
    from isep._methods.notes.listening.salience import Salience
    from isep._methods.retouching.passage import StemPassage, struck_share

    salience, pitched = Salience(audio, analyses), [note for note in surroundings.notes if not note.drum]
    stem, rest = (Derived(audio, partial(read, name)) for name in (surroundings.stem, REST))
    with working():
        passage = StemPassage(
            stem,
            rest,
            surroundings.span,
            surroundings.notes,
            struck_share(salience, pitched) > 0.5,
            salience.tuning_cents,
        )
        passage.fit()
    return passage


def _pieces(
    audio: Audio, passage_of: Callable[[Surroundings, Hashable], StemPassage], retouch: Retouch, edition: Hashable
) -> list[tuple[str, int, Floats]]:
    """Each is a stem, a first sample, and sound to add there."""
    from isep._methods.retouching.changing import changed

    (edit, note, surroundings), passage = retouch, passage_of(retouch.surroundings, edition)
    span, own, ghost = passage.sound(note)
    pieces = [(surroundings.stem, span.start, -own), (REST, span.start, -ghost)]
    if not edit.mute:
        keeps_formants = not (passage.struck or note.drum) and program_named(note.stem, among_singers=True) in (
            None,
            VOICE,
        )
        made = changed(
            own + ghost, span.start, audio.rate, passage.curve(note), edit, passage.tuning_cents, keeps_formants
        )
        pieces.append((surroundings.stem, *made))
    return pieces
