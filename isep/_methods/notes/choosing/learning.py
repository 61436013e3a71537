"""Learn a tapped stem's habits and identity, by decoding its taps and refitting both to what they met."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from isep._data.audio import Floats
from isep._data.progress import QUIET, Progress
from isep._methods.notes.choosing.decoder import Decoding, NoteDecoder, TappedStem
from isep._methods.notes.choosing.extraction import extract, stitched
from isep._methods.notes.choosing.identity import Identity, candidates
from isep._methods.notes.choosing.latency import LatencySearch
from isep._methods.notes.choosing.takes import Take
from isep._methods.notes.listening.log_spectrum import HOP_S
from isep._methods.notes.listening.salience import LINE, LOUDNESS, Salience, sigmoid
from isep._methods.notes.table import NOBODY, Table
from isep._methods.parallel import in_parallel

_ROUNDS = 2
_CHORD_SHARE = 0.2  # of a take's keyed taps, over which its stem plays chords
_ANY_LEAD_ODDS, _LINE_ODDS = 3, 2  # log odds that pad taps follow whatever leads, or one instrument that plays a line
MARGIN = 96  # frames of context on each side of a tile


@dataclass(frozen=True, eq=False)
class Stretch:
    """A tile's window. `core` is the tile within it, which answers for the taps from `start_s` to `stop_s`."""

    window: NoteDecoder
    core: slice
    start_s: float
    stop_s: float

    @classmethod
    def of(cls, salience: Salience, tile: int) -> Stretch:
        frames, wide = salience.frames(tile), salience.frames(tile, MARGIN)
        start_s = frames.start * HOP_S if tile else -np.inf
        stop_s = frames.stop * HOP_S if tile < salience.n_tiles - 1 else np.inf
        core = slice(frames.start - wide.start, frames.stop - wide.start)
        return cls(NoteDecoder(salience.evidence(wide)), core, start_s, stop_s)


def learn(player: TappedStem, stretches: Sequence[Stretch], progress: Progress) -> tuple[TappedStem, Table]:
    """The player, and its notes in these stretches."""
    searches = [
        LatencySearch(take, [(s.window.evidence, s.start_s, s.stop_s) for s in stretches]) for take in player.takes
    ]
    takes = tuple(replace(take, habits=search.by_keys()) for take, search in zip(player.takes, searches, strict=True))
    chords = any(search.chord_share(take.habits) > _CHORD_SHARE for take, search in zip(takes, searches, strict=True))
    player = replace(player, takes=takes, chords=chords)
    if not all(take.keyed.all() for take in takes):
        player = _settle_pads(player, searches, stretches)
    for _ in progress.over(range(_ROUNDS)):
        decodings = _decoded(player, stretches)
        player = refit_takes(player, zip(stretches, decodings, strict=True))
        player = replace(player, identity=_identity(stretches, decodings) or player.identity)
    pairs = zip(stretches, decodings, strict=True)
    return player, stitched([extract(decoding, each.window.evidence, each.core, NOBODY) for each, decoding in pairs])


def _decoded(player: TappedStem, stretches: Sequence[Stretch]) -> list[Decoding]:
    return list(in_parallel(lambda stretch, _: stretch.window.decode(player), stretches, QUIET))


def _settle_pads(player: TappedStem, searches: Sequence[LatencySearch], stretches: Sequence[Stretch]) -> TappedStem:
    """Which instrument do the pad taps follow, and how late? Keyed taps say which; else each is tried in turn."""
    keyed = replace(player, takes=tuple(take.only(take.keyed) for take in player.takes))
    named = None
    if any(len(take) for take in keyed.takes):
        named = _identity(stretches, _decoded(keyed, stretches))
    best_score, best = -np.inf, player
    for identity in [named] if named else [None, *_instruments(player, stretches)]:
        onsets = [_onsets(stretch.window, replace(player, identity=identity)) for stretch in stretches]
        readings = [search.by_onsets(take.habits, onsets) for take, search in zip(player.takes, searches, strict=True)]
        score = sum(score for score, _ in readings) + (
            _LINE_ODDS * identity.traits[LINE] if identity else _ANY_LEAD_ODDS
        )
        if score > best_score:
            takes = (replace(take, habits=habits) for take, (_, habits) in zip(player.takes, readings, strict=True))
            best_score, best = score, replace(player, identity=identity, takes=tuple(takes))
    return best


def _instruments(player: TappedStem, stretches: Sequence[Stretch]) -> list[Identity]:
    traits, weights = [], []
    for window in (stretch.window for stretch in stretches):
        tapping = np.max([take.tapping(window.times) for take in player.takes], axis=0)[:, None]
        heard = window.evidence.at_voices(window.evidence.sounding * window.allowed(player))
        heard *= np.exp(-window.elsewhere(player) / 2)
        traits.append(window.traits.reshape(-1, window.traits.shape[-1]))
        weights.append((tapping * heard**2 * sigmoid(window.traits[..., LOUDNESS] + 2)).ravel())
    return candidates(np.concatenate(traits), np.concatenate(weights))


def _onsets(window: NoteDecoder, player: TappedStem) -> Floats:
    """How likely the player is to begin a note in each frame. Traits are clearer a little after an onset."""
    later = np.minimum(np.arange(len(window.times)) + 2, len(window.times) - 1)
    likeness = sigmoid(window.log_odds(player)) * window.allowed(player)
    return (window.evidence.onset * likeness[later]).max(1)


def claims_of(take: Take, index: int, stretch: Stretch, decoding: Decoding) -> tuple[slice, np.ndarray]:
    """The taps that a stretch answers for, and for each the chance that it met a note and two moments of lateness."""
    near, claims = decoding.claims[index]
    own = take.between(stretch.start_s, stretch.stop_s)
    own = slice(max(own.start, near.start), max(min(own.stop, near.stop), own.start, near.start))
    claims = claims[:, own.start - near.start : own.stop - near.start]
    lateness = take.times[own] - stretch.window.times[:, None]
    moments = np.array([(claims * lateness**power).sum(0) for power in range(3)])
    return own, moments / np.maximum(moments[0], 1)


def refit_takes(player: TappedStem, decoded: Iterable[tuple[Stretch, Decoding]]) -> TappedStem:
    claims, n_notes = [np.zeros((3, len(take))) for take in player.takes], np.zeros(len(player.takes))
    for stretch, decoding in decoded:
        onsets = decoding.onset[stretch.core].sum(1)
        for index, take in enumerate(player.takes):
            own, moments = claims_of(take, index, stretch, decoding)
            claims[index][:, own] = moments
            n_notes[index] += take.tapping(stretch.window.times[stretch.core]) @ onsets
    takes = (
        replace(take, habits=take.habits.refitted(take.times, met, count))
        for take, met, count in zip(player.takes, claims, n_notes, strict=True)
    )
    return replace(player, takes=tuple(takes))


def _identity(stretches: Sequence[Stretch], decodings: Sequence[Decoding]) -> Identity | None:
    """Tapped notes are examples of the instrument, and what else sounds meanwhile is not."""
    traits, own, other = [], [], []
    for stretch, decoding in zip(stretches, decodings, strict=True):
        evidence, core = stretch.window.evidence, stretch.core
        tapped = decoding.sounding * _since_onset(decoding)
        heard = evidence.at_voices(evidence.sounding)
        meanwhile = np.minimum(tapped.sum(1, keepdims=True), 1)
        # The edges of a note, where it glides or rings on, are no example of anything.
        nearby = np.max([np.roll(decoding.sounding, shift, axis=0) for shift in (-3, 0, 3, 6)], axis=0)
        traits.append(stretch.window.traits[core].reshape(-1, stretch.window.traits.shape[-1]))
        own.append((evidence.at_voices(tapped) * heard)[core].ravel())
        other.append((meanwhile * heard**2 * (1 - evidence.at_voices(nearby)))[core].ravel())
    if sum(weights.sum() for weights in own) < 3:
        return None
    return Identity.learn(np.concatenate(traits), np.concatenate(own), np.concatenate(other))


def _since_onset(decoding: Decoding) -> Floats:
    """For each frame and key, the probability that the latest note on that key was tapped."""
    frames = np.arange(len(decoding.onset))[:, None]
    latest = np.maximum.accumulate(np.where(decoding.onset > 0.08, frames, 0), axis=0)
    return np.take_along_axis(decoding.tapped / (decoding.onset + 1e-6), latest, axis=0)
