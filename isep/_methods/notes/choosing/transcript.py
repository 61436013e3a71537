"""The notes of the tapped stems, decoded a tile at a time as they are needed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from isep._data.progress import Progress
from isep._methods.analyses import Analyses, Analysis
from isep._methods.notes.choosing import riffs
from isep._methods.notes.choosing.decoder import Decoding, TappedStem
from isep._methods.notes.choosing.extraction import extract, stitched
from isep._methods.notes.choosing.learning import Stretch, claims_of, learn, refit_takes
from isep._methods.notes.listening.log_spectrum import HOP_S
from isep._methods.notes.listening.salience import LOUDNESS, TILE, Evidence, Salience, sigmoid
from isep._methods.notes.table import NOBODY, Table, joined
from isep._methods.parallel import in_parallel

_TILES_TO_LEARN_FROM = 8
_HEARD_NOTES = Analysis[Table]("heard notes")


@dataclass(frozen=True, eq=False)
class Page:
    """One tile's notes. By stem: the start, end and mean doubt of each half, each take's stray taps, and the
    returns of its riffs that begin here."""

    notes: Table
    doubts: Mapping[int, list[tuple[float, float, float]]]
    strays: Mapping[int, list[float]]
    returns: Mapping[int, list[riffs.Return]]


class Transcript:
    """`players` are by the number of their stem. Whoever changes them calls `forget` where that should show."""

    def __init__(self, salience: Salience, analyses: Analyses) -> None:
        self._salience, self._analyses = salience, analyses
        self.players: dict[int, TappedStem] = {}
        self.pages: dict[int, Page] = {}
        self._current: set[int] = set()
        self._candidates: dict[tuple[int, int], tuple[tuple[riffs.Riff, ...], list[riffs.Return]]] = {}

    def tapped_tiles(self, player: TappedStem) -> list[int]:
        return sorted({tile for take in player.takes for tile in self._salience.tiles_at(take.times).tolist()})

    def learnt(self, player: TappedStem, tiles: list[int], progress: Progress) -> TappedStem:
        """The player after learning from some of `tiles`, and timing its takes in all."""
        self._salience.listen(tiles, progress.part(0, 0.6))
        few = {tiles[at] for at in np.linspace(0, len(tiles) - 1, _TILES_TO_LEARN_FROM).round().astype(int)}
        for take in player.takes:  # a short one might lie wholly between those
            own = np.intersect1d(self._salience.tiles_at(take.times), tiles).tolist()
            few |= {own[len(own) // 2]} if own and few.isdisjoint(own) else set()
        learning = 0.6 + 0.4 * len(few) / len(tiles)
        stretches = [Stretch.of(self._salience, tile) for tile in sorted(few)]
        player, tapped = learn(player, stretches, progress.part(0.6, learning))
        found = (
            riffs.measured(riff, self._evidence(riff.start, riff.start + riff.length))
            for riff in riffs.riffs_in(tapped)
        )
        player = replace(player, riffs=tuple(found))
        if len(few) == len(tiles):
            return player

        def decoded(tile: int, _: Progress) -> tuple[Stretch, Decoding]:
            stretch = Stretch.of(self._salience, tile)
            return stretch, stretch.window.decode(player)

        return refit_takes(player, in_parallel(decoded, tiles, progress.part(learning, 1)))

    def complete(self, progress: Progress) -> None:
        """Decodes every page afresh."""
        tiles = range(self._salience.n_tiles if self.players else 0)
        self._salience.listen(tiles, progress.part(0, 0.5))
        pages = in_parallel(
            lambda tile, _: self._decode(Stretch.of(self._salience, tile)), tiles, progress.part(0.5, 1)
        )
        self.pages = dict(enumerate(pages))
        self._current = set(tiles)

    def forget(self, tiles: Iterable[int] | None = None) -> None:
        """Marks pages as out of date. They stay readable in `pages` until they are decoded again."""
        self._current -= set(self._current if tiles is None else tiles)

    def notes(self, tiles: Iterable[int]) -> Table:
        return stitched([self.page(tile).notes for tile in tiles]) if self.players else joined([])

    def page(self, tile: int) -> Page:
        if tile not in self._current:
            self.pages[tile] = self._decode(Stretch.of(self._salience, tile))
            self._current.add(tile)
        return self.pages[tile]

    def heard(self, tiles: Iterable[int]) -> Table:
        """Every note in these tiles, whoever plays it."""
        return stitched([self._analyses.get(_HEARD_NOTES, tile, partial(self._hear, tile)) for tile in tiles])

    def _hear(self, tile: int) -> Table:
        stretch = Stretch.of(self._salience, tile)
        return extract(stretch.window.anyone(), stretch.window.evidence, stretch.core, NOBODY)

    def _evidence(self, first: int, stop: int) -> Evidence:
        return self._salience.evidence(range(max(first, 0), min(stop, self._salience.n_frames)))

    def _returns(self, owner: int, player: TappedStem, core: range) -> list[riffs.Return]:
        """Those that reach into a tile."""
        if not player.riffs:
            return []
        evidence = self._evidence(core.start - riffs.REACH, core.stop + riffs.REACH)
        untapped = 1 - np.max([take.tapping(evidence.times) for take in player.takes], axis=0)
        if not untapped.any():
            return []
        heard_for, candidates = self._candidates.get((owner, core.start), ((), []))
        if heard_for is not player.riffs:
            candidates = riffs.Listener(evidence).candidates(player.riffs)
            self._candidates[owner, core.start] = player.riffs, candidates
        found = riffs.returns_among(candidates, evidence.frames, untapped)
        return [each for each in found if each.stop > core.start and each.start < core.stop]

    def _decode(self, stretch: Stretch) -> Page:
        notes, doubts, strays, returns = [], {}, {}, {}
        frames = stretch.window.evidence.frames
        for owner, player in self.players.items():
            others = [other for other in self.players.values() if other is not player]
            heard = self._returns(owner, player, frames[stretch.core])
            decoding = stretch.window.decode(player, others, riffs.expected(heard, frames))
            returns[owner] = [each for each in heard if _plays(each, stretch, decoding)]
            found = extract(decoding, stretch.window.evidence, stretch.core, owner)
            if player.identity:
                found["struck"] = player.identity.struck
            notes.append(found)
            doubts[owner] = _doubts(player, stretch, decoding)
            claims = (claims_of(take, index, stretch, decoding)[1] for index, take in enumerate(player.takes))
            strays[owner] = [float(np.sum(moments[0] < 0.5)) for moments in claims]
        return Page(joined(notes), doubts, strays, returns)


def _plays(heard: riffs.Return, stretch: Stretch, decoding: Decoding) -> bool:
    """Does it begin in this tile, and is it this stem's? Another instrument may take up the same tune."""
    frames = stretch.window.evidence.frames
    roll = heard.roll(frames)
    return heard.start in frames[stretch.core] and np.sum(roll * decoding.sounding) > 0.5 * roll.sum()


def _doubts(player: TappedStem, stretch: Stretch, decoding: Decoding) -> list[tuple[float, float, float]]:
    """How much sound in each frame might or might not be the stem's, where no tap says which."""
    window, evidence = stretch.window, stretch.window.evidence
    likeness, sounding = evidence.at_voices(decoding.likeness), evidence.at_voices(decoding.sounding)
    belief = (likeness + sounding) / 2
    at_stake = evidence.at_voices(evidence.sounding * window.allowed(player)) * sigmoid(
        evidence.traits[..., LOUDNESS] + 1.5
    )
    untapped = np.prod([1 - take.habits.coverage * take.tapping(window.times) for take in player.takes], axis=0)
    doubts, first = (
        (untapped * (4 * belief * (1 - belief) * at_stake).max(1))[stretch.core],
        evidence.frames.start + stretch.core.start,
    )
    halves = ((start, doubts[start : start + TILE // 2]) for start in range(0, len(doubts), TILE // 2))
    return [
        ((first + start) * HOP_S, (first + start + len(half)) * HOP_S, float(half.mean())) for start, half in halves
    ]
