"""The notes that compete with the stems' for partials: what is heard, less what is the stems' own sound."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from isep._dsp.pitch import LOWEST_KEY
from isep._methods.notes.choosing.decoder import NoteDecoder, TappedStem
from isep._methods.notes.listening.salience import LINE, Evidence, sigmoid
from isep._methods.notes.table import Table, joined

_CLEAR_SHARE = 0.85  # a less certain rival takes more from a stem than it saves, except in an ensemble
_ENSEMBLE = 0.2  # the time for which other sustained voices sound with the stems, against the stems' own
_SAME_ONSET_S = 0.07
_STRANGE = 0.25  # the chance, over a note, that it is in a line and not the player's
_PARTIAL_INTERVALS = (12, 19, 24, 28, -12)


def with_rivals(owned: Table, heard: Table) -> Table:
    """The stems' notes, and those of the `heard` notes that are other sounds."""
    overlap = np.minimum(heard["offset_s"][:, None], owned["offset_s"])
    overlap -= np.maximum(heard["onset_s"][:, None], owned["onset_s"])
    intervals = heard["key"][:, None] - owned["key"]
    same = (intervals == 0) & (overlap > 0)
    owned = _ringing_on(owned, heard, same)
    inside = overlap / (heard["offset_s"] - heard["onset_s"])[:, None]
    # A wavering pitch is also heard on the keys beside it.
    wavers = (abs(intervals) == 1) & (owned["struck"] < 0.5) & (heard["struck"][:, None] < 0.5) & (inside > 0.6)
    distinct = ~wavers.any(1) & (heard["share"] > _CLEAR_SHARE)
    doubling = np.isin(intervals, _PARTIAL_INTERVALS) & (inside > 0.5) & (owned["struck"] < 0.5)
    # Among other wind, string or sung voices, two notes in parallel may well be chance.
    company = distinct & ~doubling.any(1) & ~same.any(1) & (heard["struck"] < 0.5)
    in_ensemble = np.maximum(overlap[company], 0).sum() > _ENSEMBLE * np.sum(owned["offset_s"] - owned["onset_s"])
    distinct |= in_ensemble & ~wavers.any(1)
    doubling &= (intervals > 0) | ~in_ensemble  # there, the octave below is a player, not the note's true pitch
    distinct &= ~_in_parallel(owned, np.where(doubling, intervals, 0), 2 if in_ensemble else 1)
    return joined([owned, _outside(heard[distinct], owned, same[distinct])])


def with_section(owned: Table, heard: Table, owners: Collection[int]) -> Table:
    """These owners also get the sustained notes that begin with theirs."""
    for owner in sorted(owners):
        own = owned[owned["owner"] == owner]
        together = (abs(heard["onset_s"][:, None] - own["onset_s"]) < _SAME_ONSET_S).any(1) & (heard["struck"] < 0.5)
        overlap = (heard["onset_s"][:, None] < owned["offset_s"]) & (heard["offset_s"][:, None] > owned["onset_s"])
        others = heard[together & ~(overlap & (heard["key"][:, None] == owned["key"])).any(1)]
        others["owner"] = owner
        owned = joined([owned, others])
    return owned


def strange_lines(heard: Table, evidence: Evidence, player: TappedStem) -> np.ndarray:
    """Which of the `heard` notes are in melodic lines that do not sound like the player, wherever they sit?"""
    unlike = sigmoid(-NoteDecoder(evidence).log_odds(replace(player, position=None)))
    strange = unlike * evidence.by_key(sigmoid(evidence.traits[..., LINE]), 0)
    sums = np.cumsum(np.pad([evidence.sounding * strange, evidence.sounding], ((0, 0), (1, 0), (0, 0))), 1)
    first, stop = (np.searchsorted(evidence.times, heard[edge]) for edge in ("onset_s", "offset_s"))
    amount, total = sums[:, stop, heard["key"] - LOWEST_KEY] - sums[:, first, heard["key"] - LOWEST_KEY]
    return np.greater(amount, _STRANGE * total)


def _ringing_on(owned: Table, heard: Table, same: np.ndarray) -> Table:
    """A struck note lasts as long as it is heard, or until its key is struck again."""
    owned, soon_after = owned.copy(), owned["onset_s"] + _SAME_ONSET_S
    rings = same & (owned["struck"] > 0.5) & (heard["onset_s"][:, None] < soon_after)
    heard_until = np.where(rings, heard["offset_s"][:, None], -np.inf).max(0, initial=-np.inf)
    later = (owned["key"][:, None] == owned["key"]) & (owned["onset_s"][:, None] > soon_after)
    struck_again = np.where(later, owned["onset_s"][:, None], np.inf).min(0, initial=np.inf)
    owned["offset_s"] = np.maximum(owned["offset_s"], np.minimum(heard_until, struck_again))
    return owned


def _in_parallel(owned: Table, intervals: np.ndarray, n_neighbours: int) -> np.ndarray:
    """Which heard notes move with a stem at the interval of a partial? The ear takes those for one sound, too."""
    gap = owned["onset_s"][:, None] - owned["offset_s"]
    follows = (abs(gap) < 0.25) & (owned["owner"][:, None] == owned["owner"]) & (owned["key"][:, None] != owned["key"])
    parallel = np.zeros(len(intervals), bool)
    for interval in _PARTIAL_INTERVALS:
        doubled = (intervals == interval).any(0)
        middle = doubled & (follows[:, doubled].any(1).astype(int) + follows[doubled].any(0) >= n_neighbours)
        parallel |= (intervals == interval)[:, middle | (follows | follows.T)[:, middle].any(1)].any(1)
    return parallel


def _outside(heard: Table, owned: Table, same: np.ndarray) -> Table:
    """The parts of heard notes before and after the stems' notes on their keys, where long enough to be notes."""
    shared = same.any(1)
    before, after = heard.copy(), heard[shared]
    before["offset_s"] = np.minimum(heard["offset_s"], np.where(same, owned["onset_s"], np.inf).min(1, initial=np.inf))
    after["onset_s"] = np.where(same, owned["offset_s"], -np.inf).max(1, initial=-np.inf)[shared]
    before = before[before["offset_s"] - before["onset_s"] > 0.1 * shared]
    return joined([before, after[after["offset_s"] - after["onset_s"] > 0.25]])
