"""The probability that a stem holds each key in each frame, given the recording, its taps and its identity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isep._data.audio import Floats
from isep._data.guidance import Veto
from isep._dsp.pitch import LOWEST_KEY
from isep._kernels import chain
from isep._methods.notes.identity import Identity, describe
from isep._methods.notes.salience import LINE, N_KEYS, Evidence, sigmoid
from isep._methods.notes.takes import Take

P = dict(kf=2.,
    al=0.3,
    B=0.03,
    on0=0.01,
    rel=1.5,
    leap=4.0,
    lf=0.01,
    kb=1.5,
    ki=3.0,
    sb=0.5,
    ib=0.0,
    s0=0.05,
    sink=2,
    rb=-1.0,
    cap=3.0,
    floor=5.0,
    rB=0.03,
)

_TAP_REACH_S = 4.0  # taps this far outside a window still say whether the player is tapping in it


def _leaps() -> Floats:
    apart = abs(np.arange(N_KEYS)[:, None] - np.arange(N_KEYS))
    return (np.exp(-apart / P["leap"]) + P["lf"]).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Player:
    """All that is known of one tapped stem. Until it has an `identity`, any melodic line may be it."""

    takes: tuple[Take, ...]
    key_range: tuple[int, int] | None = None
    vetoes: tuple[Veto, ...] = ()
    identity: Identity | None = None
    chords: bool = False


@dataclass(frozen=True, eq=False)
class Decoding:
    """Probabilities by frame and key: the stem sounds, begins a note, begins a tapped note, and is what is heard.

    `claims` has, for each take, which of its taps were near, and for those the probability of a note at each frame.
    """

    sounding: Floats
    onset: Floats
    tapped: Floats
    likeness: Floats
    claims: tuple[tuple[slice, Floats], ...] = ()


class Window:
    """A stretch of evidence, ready for decoding any number of players."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.times = evidence, evidence.times
        onset = evidence.onset
        self._begin = P["B"] * (onset + P["on0"]) / (1.05 - onset)
        ahead = np.minimum(np.arange(len(onset)) + 2, len(onset) - 1)
        self._release = np.exp(-P["rel"] * evidence.sounding[ahead] * (1 - onset))

    @cached_property
    def traits(self) -> Floats:
        return describe(self.evidence)

    def anyone(self) -> Decoding:
        """Every note that is heard."""
        sounding, onset = chain.posteriors(
            self._begin * (P["rB"] / P["B"]), _hold(self.evidence.sounding, P["rb"]), self._release
        )
        return Decoding(sounding, onset, np.zeros_like(onset), np.ones_like(onset))

    def log_odds(self, identity: Identity | None) -> Floats:
        """By frame and key: if this key sounds, is it that instrument?"""
        if identity is None:
            return self.evidence.by_key(np.clip(self.evidence.traits[..., LINE], -3, 3), -2)
        return self.evidence.by_key(identity.log_odds(self.traits), identity.unheard_log_odds())

    def allowed(self, player: Player) -> Floats:
        allowed = np.ones((len(self.times), N_KEYS), np.float32)
        if player.key_range:
            keys = np.arange(N_KEYS) + LOWEST_KEY
            allowed[:, (keys < player.key_range[0]) | (keys > player.key_range[1])] = 0
        for veto in player.vetoes:
            keys = np.arange(N_KEYS) + LOWEST_KEY
            frames = slice(*np.searchsorted(self.times, (veto.start_s, veto.end_s)))
            allowed[frames, slice(None) if veto.pitch is None else keys == veto.pitch] = 0
        return allowed

    def _near(self, take: Take) -> slice:
        return take.between(self.times[0] - _TAP_REACH_S, self.times[-1] + _TAP_REACH_S)

    def held_keys(self, player: Player) -> Floats:
        return np.max([take.only(self._near(take)).held_keys(self.times) for take in player.takes], axis=0)

    def decode(self, player: Player, follow: bool, others: Sequence[Player] = ()) -> Decoding:
        """Without `follow`, only tapped notes are found. What `others` tapped, or sound more like, is left to them."""
        log_odds, held = self.log_odds(player.identity), self.held_keys(player)
        for other in others:
            log_odds -= np.logaddexp(0, self.log_odds(other.identity) - log_odds.clip(0, None)) + 4 * self.held_keys(
                other
            )
        allowed, leaps = self.allowed(player), None if player.chords else _leaps()
        takes = [_Taps(take, self._near(take), self.times, follow) for take in player.takes]
        tapping = [take for take in takes if len(take.trust)]
        untapped = np.prod([take.untapped for take in takes], axis=0)
        hold = self._hold(log_odds, held) * allowed
        for round_ in range(P["sink"] + 1 if tapping else 2):
            weight = np.prod([take.weigh() for take in tapping], axis=0) if tapping else untapped
            begin = self._begin * np.minimum(weight if follow else np.maximum(weight - untapped, 0), 1e6)
            sounding, onset = chain.posteriors(begin, hold, self._release, leaps)
            for take in tapping:
                take.settle(onset)
            if round_ == 0 and player.identity:
                log_odds -= untapped * player.identity.strangeness(self.traits, self.evidence.at_voices(sounding * self.evidence.sounding))[:, None]
                hold = self._hold(log_odds, held) * allowed
        likeness = sigmoid(log_odds)
        tapped = onset * (1 - untapped / weight)
        return Decoding(sounding, onset, tapped, likeness, tuple((take.near, take.claims) for take in takes))

    def _hold(self, log_odds: Floats, held: Floats) -> Floats:
        log_odds = np.where(held > 0, np.maximum(log_odds + P["ki"], P["kf"]), log_odds + P["ib"])
        return _hold(self.evidence.sounding * sigmoid(log_odds), P["sb"] + P["kb"] * held)


def _hold(chance: Floats, bias: float | Floats) -> Floats:
    """Frames overlap and the network looks across them, so each counts for only a part of its log odds."""
    log_odds = np.log(
        (chance + np.exp(-P["floor"], dtype=np.float32)) / (1 + np.exp(-P["cap"], dtype=np.float32) - chance)
    )
    return np.exp(P["al"] * (log_odds + bias))


class _Taps:
    """One take's part in the weight of each onset. Taps need not come in order, but each pays for one note at most.

    That limit is kept on average, as in Sinkhorn's scaling: a tap that meets more than one note is trusted less.
    """

    def __init__(self, take: Take, near: slice, times: np.ndarray, follow: bool) -> None:
        self.near, take = near, take.only(near)
        coverage = take.manner.coverage
        self._time_odds, self._key_odds = take.time_odds(times) * np.float32(coverage), take.key_odds()
        self.untapped = 1 - np.float32(coverage) * take.tapping(times)[:, None]
        self.trust = np.full(len(take), P["s0"], np.float32)
        self.claims = np.zeros_like(self._time_odds)

    def weigh(self) -> Floats:
        self._weight = self.untapped + (self._time_odds * self.trust) @ self._key_odds
        return self._weight

    def settle(self, onset: Floats) -> None:
        self.claims = (onset / self._weight) @ self._key_odds.T * self._time_odds * self.trust
        self.trust /= self.claims.sum(0) + self.trust
