"""From guidance and what is heard to the pitched notes of each stem, and those that sound with them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from isep._data.audio import Span
from isep._data.guidance import WIDE, Guidance
from isep._data.progress import Progress
from isep._methods.base import Setup
from isep._methods.nearest import nearest
from isep._methods.notes.choosing import given
from isep._methods.notes.choosing.decoder import TappedStem
from isep._methods.notes.choosing.rivals import strange_lines, with_rivals, with_section
from isep._methods.notes.choosing.takes import Take
from isep._methods.notes.choosing.transcript import Transcript
from isep._methods.notes.listening.salience import Salience
from isep._methods.notes.table import NOBODY, FoundNotes, Table, joined, table, within

_COMPLETE_SHARE = 0.75  # of what is heard: a score that explains more is taken to have every part
_ESTABLISHED = 24  # taps after which an edit no longer changes what is known of a take, until the next study
_NEARBY_S = 8.0  # around an edit: where a take that is not yet established is learnt from
_LEAST_TILES = 3  # to learn from, if so many are tapped


class NoteFinder:
    def __init__(self, setup: Setup, follow: bool) -> None:
        self._audio, self.salience = setup.audio, Salience(setup.audio, setup.analyses)
        self.transcript = Transcript(self.salience, setup.analyses)
        self._follow = follow
        self.owners: dict[str, int] = {}
        self.given = table()
        self.n_lessons = 0  # how often a player has been learnt
        self._sources: Guidance = Guidance()
        self._learnt_from: dict[tuple[int, int, float], int] = {}

    def study(self, guidance: Guidance, progress: Progress) -> None:
        """`guidance` has no drums, and its score's notes are among its `notes`."""
        self._take_notes(guidance)
        players = self._players(guidance)
        for index, (owner, player) in enumerate(players.items()):
            part = progress.part(0.6 * index / len(players), 0.6 * (index + 1) / len(players))
            players[owner] = self._learnt(owner, player, self.transcript.tapped_tiles(player), part)
        self.transcript.players = players
        self.transcript.forget()
        self.transcript.complete(progress.part(0.6, 1))

    def amend(self, guidance: Guidance, span: Span, progress: Progress) -> None:
        self._take_notes(guidance)
        start_s, stop_s = span.seconds(self._audio.rate)
        players, relearnt = self._players(guidance), False
        for owner, player in players.items():
            known = self.transcript.players.get(owner)
            players[owner] = _with_knowledge(player, known) if known else player
            young = [take for take in player.takes if self._is_young(owner, take)]
            if young or not known or (known.key_range, known.position) != (player.key_range, player.position):
                around = self.salience.tiles(start_s - _NEARBY_S, stop_s)
                tapped = np.array(self.transcript.tapped_tiles(player))
                nearby = nearest(tapped, (around.start, around.stop - 1), _LEAST_TILES)
                fresh = self._learnt(owner, player, nearby.tolist(), progress)
                players[owner], relearnt = self._merged(players[owner], fresh, young), True
        changed = relearnt or players.keys() != self.transcript.players.keys()
        self.transcript.players = players
        self.transcript.forget(None if changed else self.salience.tiles(start_s, stop_s))
        self.transcript.notes(self.salience.tiles(start_s, stop_s))

    def _is_young(self, owner: int, take: Take) -> bool:
        """Has the take grown by a third since it was last learnt from few taps?"""
        count = self._learnt_from.get((owner, take.number, take.speed), 0)
        return count < _ESTABLISHED and len(take) > count * 4 / 3

    def _learnt(self, owner: int, player: TappedStem, tiles: list[int], progress: Progress) -> TappedStem:
        learnt = self.transcript.learnt(player, tiles, progress)
        self.n_lessons += 1
        self._learnt_from |= {(owner, take.number, take.speed): len(take) for take in player.takes}
        return learnt

    @staticmethod
    def _merged(old: TappedStem, fresh: TappedStem, young: list[Take]) -> TappedStem:
        """A new take, learnt from a few bars, does not outweigh what the established ones taught."""
        if len(young) == len(old.takes) or old.identity is None or not young:
            return fresh
        names = {(take.number, take.speed) for take in young}
        pairs = zip(old.takes, fresh.takes, strict=True)
        return replace(old, takes=tuple(new if (new.number, new.speed) in names else take for take, new in pairs))

    def _take_notes(self, guidance: Guidance) -> None:
        for name in sorted({tap.stem for tap in guidance.taps} | {note.stem for note in guidance.notes}):
            self.owners.setdefault(name, len(self.owners))
        if guidance.notes != self._sources.notes:
            self.given = given.given_table(guidance.notes, self.owners)
        self._sources = guidance

    def _players(self, guidance: Guidance) -> dict[int, TappedStem]:
        return {
            self.owners[stem]: TappedStem(
                tuple(Take.all_in(tap for tap in guidance.taps if tap.stem == stem)),
                guidance.key_range(stem),
                tuple(veto for veto in guidance.vetoes if veto.stem == stem),
                position=None if (seat := guidance.stem(stem).position) == WIDE else seat,
            )
            for stem in sorted({tap.stem for tap in guidance.taps})
        }

    def found_in(self, span: Span, sections: Collection[str] = ()) -> FoundNotes:
        """The stems in `sections` hold every line that plays their rhythm."""
        notes, complete = self._notes_in(span, [self.owners[stem] for stem in sections])
        names = {owner: name for name, owner in self.owners.items() if owner in notes["owner"]}
        return FoundNotes(notes, names, complete, self.salience.tuning_cents if names else 0.0)

    def lines_unlike(self, stem: str, span: Span) -> FoundNotes:
        """What is heard in `span`. Melodic lines that do not sound like the stem's player bear its name."""
        owner, (start_s, stop_s) = self.owners[stem], span.seconds(self._audio.rate)
        tiles = self.salience.tiles(start_s, stop_s)
        heard = within(self.transcript.heard(tiles), start_s - 1, stop_s)
        frames = range(self.salience.frames(tiles[0]).start, self.salience.frames(tiles[-1]).stop)
        strange = strange_lines(heard, self.salience.evidence(frames), self.transcript.players[owner])
        heard["owner"][strange] = owner
        return FoundNotes(heard, {owner: stem} if strange.any() else {}, False, self.salience.tuning_cents)

    def _notes_in(self, span: Span, sections: list[int]) -> tuple[Table, bool]:
        start_s, stop_s = span.seconds(self._audio.rate)
        tiles, start_s = self.salience.tiles(start_s, stop_s), start_s - 1
        placed, decoded = within(self.given, start_s, stop_s), within(self._decoded(tiles), start_s, stop_s)
        if not len(placed) + len(decoded):
            return placed, False
        heard = self.transcript.heard(tiles)
        placed = given.as_heard(placed, heard)
        heard = within(heard, start_s, stop_s)
        owned = with_section(joined([placed, given.not_given(decoded, placed)]), heard, sections)
        complete = len(np.unique(placed["owner"])) > 1 and given.explained_share(placed, heard) > _COMPLETE_SHARE
        notes = with_rivals(owned, heard)
        return (notes[notes["owner"] != NOBODY] if complete else notes), complete

    def _decoded(self, tiles: range) -> Table:
        if self._follow:
            return self.transcript.notes(tiles)
        notes = self.transcript.notes(range(max(tiles.start - 1, 0), tiles.stop))  # a note's tap may lie a tile before
        return notes[notes["tapped"]]


def _with_knowledge(player: TappedStem, known: TappedStem) -> TappedStem:
    habits = {(take.number, take.speed): take.habits for take in known.takes}
    takes = tuple(replace(take, habits=habits.get((take.number, take.speed), take.habits)) for take in player.takes)
    return replace(player, takes=takes, identity=known.identity, chords=known.chords, riffs=known.riffs)
