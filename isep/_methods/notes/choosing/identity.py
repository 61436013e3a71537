"""Telling a stem's instrument from the others, by its timbre, register, place among the voices and in the room."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from isep._data.audio import Floats
from isep._methods.notes.listening.salience import LEVEL, LINE, LOUDNESS, N_KEYS, PAN, STRUCK, TIMBRE, Evidence, sigmoid

# The weights before any learning, and how far each may move: a constant, then for distance in timbre, in register and
# in pan, and for being much softer. A weight for each trait follows, from 0.
_PRIOR = np.array([2.5, 1, 0.25, 0.3, 0.5], np.float32)
_LEEWAY = np.array([1, 0.3, 0.1, 0.5, 0.3])
_LEAST_SPREADS = (3.5, 0.12)  # of keys and of pan: a few bars show less than the instrument will do
_NOTE_FRAMES = np.float32(12)  # the frames of one note are not independent examples
_PHRASE_REACH = 90  # frames each way
# The squared distance within which most of an instrument's phrases lie from its mean. Timbre varies from key to key, so
# to the first term are added the second over the phrase's number of keys, and the third over the number tapped.
_PHRASE_DISTANCE = (0.18, 0.53, 0.32)
# What an octave adds to that distance within one generated instrument. Only a player in a section is forgiven it: where
# a soloist was tapped, another register more often means another soloist.
_BY_REGISTER = 2.0
_COMPANY = (0.4, 1.0)  # other lines that sound with the taps, against the tapped one: from a soloist to a section
_KEY, _RANK = PAN + 1, slice(PAN + 2, PAN + 6)
_MOST_EXAMPLES = 4000


def describe(evidence: Evidence) -> Floats:
    """Each voice's traits, then its key, and whether one and two other voices sound below it and above it."""
    sounding = evidence.at_voices(evidence.sounding)
    below = np.cumsum(sounding, axis=1) - sounding
    above = sounding.sum(1, keepdims=True) - below - sounding
    ranks = [np.clip(count - skipped, 0, 1) for count in (below, above) for skipped in (0, 1)]
    traits = np.concatenate([evidence.traits, np.stack([evidence.voices, *ranks], axis=-1, dtype=np.float32)], axis=-1)
    traits[..., [LINE, STRUCK]] = sigmoid(traits[..., [LINE, STRUCK]])
    return traits


def _over_phrases(by_frame: Floats) -> Floats:
    running = np.cumsum(np.pad(by_frame, ((_PHRASE_REACH + 1, _PHRASE_REACH), (0, 0))), axis=0)
    return running[2 * _PHRASE_REACH + 1 :] - running[: len(by_frame)]


def _n_keys(by_key: Floats) -> Floats:
    """How many keys of equal weight would say as much."""
    return np.maximum(np.square(by_key.sum(-1)) / (np.square(by_key).sum(-1) + np.float32(1e-6)), 1)


@dataclass(frozen=True, eq=False)
class Identity:
    """A logistic model of how far a voice lies from the instrument's usual `traits`, which `n_keys` have shown.

    `company` runs from 0 for a soloist to 1 for a player who was tapped among other lines. Shared partials then drew
    its traits toward theirs, so its pan may truly lie up to `pan_beyond` further out.
    """

    traits: Floats
    n_keys: float
    key_spread: float
    pan_spread: float
    weights: Floats
    company: float = 0.0
    pan_beyond: float = 0.0

    @property
    def struck(self) -> float:
        return float(self.traits[STRUCK])

    @property
    def key(self) -> float:
        return float(self.traits[_KEY])

    def _features(self, traits: Floats) -> Floats:
        away = traits - self.traits
        away[..., _KEY] /= self.key_spread
        distances = [
            np.ones(away.shape[:-1], np.float32),
            -np.einsum("...i,...i->...", away[..., TIMBRE], away[..., TIMBRE]),
            -np.square(away[..., _KEY]),
            -abs(self._off_seat(away[..., PAN])) * 10,
            np.minimum(away[..., LEVEL] + 0.7, 0),
        ]
        return np.concatenate([np.stack(distances, axis=-1), away], axis=-1)

    def _off_seat(self, pans: Floats) -> Floats:
        return pans - np.clip(pans, min(self.pan_beyond, 0), max(self.pan_beyond, 0))

    def log_odds(self, traits: Floats) -> Floats:
        return self._features(traits) @ self.weights

    def strangeness(self, traits: Floats, weights: Floats) -> Floats:
        """For each frame, the log odds against a phrase with these voices. Its mean is surer than any note's."""
        scales = np.zeros(len(self.traits), np.float32)
        scales[TIMBRE], scales[STRUCK], scales[PAN] = 1, 2, 1 / self.pan_spread
        by_key = np.zeros((len(weights), N_KEYS), np.float32)
        np.put_along_axis(by_key, traits[..., _KEY].astype(int), weights, 1)
        sums, by_key = _over_phrases(np.einsum("tv,tvi->ti", weights, traits - self.traits)), _over_phrases(by_key)
        away = sums / (by_key.sum(1, keepdims=True) + 8)
        away[:, PAN] = self._off_seat(away[:, PAN])
        squares, octaves = np.square(away * scales), abs(away[:, _KEY]) / 12
        distance = squares.sum(1) - np.minimum(_BY_REGISTER * self.company * octaves, squares[:, TIMBRE].sum(1))
        least, in_phrase, in_taps = _PHRASE_DISTANCE
        return 3 * (distance - least - in_phrase / _n_keys(by_key) - in_taps / self.n_keys)

    def unheard_log_odds(self) -> Floats:
        """For each key where the network hears too little to give traits."""
        return -2 - _PRIOR[2] * np.square((np.arange(N_KEYS, dtype=np.float32) - self.key) / self.key_spread)

    @classmethod
    def around(cls, traits: Floats, weights: Floats) -> Identity:
        """What can be said from examples of the instrument alone."""
        usual = weights @ traits / weights.sum()
        variances = weights @ np.square(traits[:, [_KEY, PAN]] - usual[[_KEY, PAN]]) / weights.sum()
        key_spread, pan_spread = np.sqrt(variances + np.square(_LEAST_SPREADS)).tolist()
        prior = np.pad(_PRIOR, (0, len(usual)))
        n_keys = float(_n_keys(np.bincount(traits[:, _KEY].astype(int), weights).astype(np.float32)))
        return cls(usual, n_keys, key_spread, pan_spread, prior)

    @classmethod
    def learn(cls, traits: Floats, own: Floats, other: Floats) -> Identity:
        """From voices weighted as examples of the instrument and of others: the prior, corrected by Newton's method."""
        start, lines = cls.around(traits, own), other * traits[:, LINE]
        company = float(np.interp(lines.sum() / (own @ traits[:, LINE] + 1), _COMPANY, (0, 1)))
        beyond = company * float(lines @ (start.traits[PAN] - traits[:, PAN]) / (lines.sum() + 1))
        start = replace(start, company=company, pan_beyond=beyond)
        used = np.flatnonzero(own + other > 0.1)
        used = used[:: len(used) // _MOST_EXAMPLES + 1]
        features, own, other = start._features(traits[used]), own[used] / _NOTE_FRAMES, other[used] / _NOTE_FRAMES
        linear = np.full(len(start.traits), 0.4)
        linear[[LOUDNESS, LEVEL, PAN, _KEY]], linear[[LINE, STRUCK]], linear[_RANK] = 0.5, 1, 1
        leeway = np.concatenate([_LEEWAY, linear])
        weights, precision = start.weights, np.diag(leeway**-2.0)
        for _ in range(6):
            chance = sigmoid(features @ weights)
            gradient = features.T @ (own - (own + other) * chance) - precision @ (weights - start.weights)
            curvature = (features.T * ((own + other) * np.maximum(chance * (1 - chance), 0.02))) @ features
            weights = weights + np.linalg.solve(curvature + precision, gradient).astype(np.float32)
        return replace(start, weights=weights)


def candidates(traits: Floats, weights: Floats, n_clusters: int = 6) -> list[Identity]:
    """The instruments that seem to be playing: k-means on timbre and register, seeded with far-apart voices."""
    used = np.flatnonzero(weights > 0.3 * weights.mean())
    used = used[:: len(used) // _MOST_EXAMPLES + 1]
    if len(used) < 8 * n_clusters:
        return []
    traits, weights = traits[used], weights[used]
    points = np.column_stack([traits[:, TIMBRE], traits[:, _KEY] / 12, 3 * traits[:, PAN]])
    rng, centres = np.random.default_rng(0), points[[weights.argmax()]]
    for step in range(n_clusters + 5):
        distances = np.square(points).sum(1)[:, None] - 2 * points @ centres.T + np.square(centres).sum(1)
        members = (distances.argmin(1) == np.arange(len(centres))[:, None]) * weights + np.float32(1e-9)
        centres = members @ points / members.sum(1, keepdims=True)
        if step < n_clusters - 1:
            odds = np.maximum(distances.min(1), 1e-9).astype(float) * weights
            centres = np.vstack([centres, points[rng.choice(len(points), p=odds / odds.sum())]])
    return [Identity.around(traits, member) for member in members if member.sum() > 0.03 * weights.sum()]
