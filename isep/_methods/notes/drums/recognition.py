"""Telling a drum's hits from other onsets, as the taps taught."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._methods.notes.drums.onsets import REGISTERS, Onsets
from isep._methods.notes.drums.pads import HI_HAT, KICK, SNARE

_FARTHEST = 2.0  # nepers: a band that is missing cannot be more missing
_EXCESS_WEIGHT = 0.4  # other instruments add to a hit's bands but never take from them
_LIKENESS_WEIGHT = 12.0  # one measure of the waveform against dozens of the spectrum
_RIDGES = (30.0, 3.0)  # a stiff fit first shows which untapped onsets are missed hits, and those then count little
_PRIOR_WEIGHT, _PRIOR_LIKENESS_WEIGHT = 0.06, 0.4  # before the taps have said which matter
_N_STEPS = 150
_THIN = 0.3  # of a strong hit's body: one with less is a cymbal


@dataclass(frozen=True, eq=False)
class Recogniser:
    """A logistic model over the ways in which an onset departs from the `usual` hit. No departure counts in favour.

    People skip hits, so the model gives the chance of a tap; `tapped_share` of the real hits get one.
    """

    usual: Floats
    own_bands: Floats
    weights: Floats
    bias: float
    tapped_share: float

    def chances(self, onsets: Onsets, unlikeness: Floats) -> Floats:
        odds = self.bias - _departures(onsets, unlikeness, self.usual) @ self.weights
        return np.asarray(np.minimum(_logistic(odds) / self.tapped_share, 1), np.float32)

    def levels(self, onsets: Onsets) -> Floats:
        """Each onset's amplitude against the usual hit's, in the bands that are the drum's own."""
        return np.asarray(np.exp(np.minimum((onsets.sounds[:, 0] - self.usual[0]) @ self.own_bands, 0.4)))


def learn_recogniser(onsets: Onsets, unlikeness: Floats, tapped: NDArray[np.bool_]) -> Recogniser:
    """`onsets` are those that passed while the user was tapping, and at least one of them was `tapped`."""
    hits = onsets.sounds[tapped]
    usual = np.median(hits, axis=0)
    suddenness = np.exp(usual[0] - usual[1])
    prominence = np.exp(usual[0] - np.median(onsets.sounds[:, 1], axis=0))
    own_bands = suddenness**2 * np.minimum(prominence, 8)
    departures = _departures(onsets, unlikeness, usual)
    counts = np.ones(len(tapped))
    for ridge in _RIDGES:
        weights, bias = _regress(departures, tapped, counts, ridge)
        chances = _logistic(bias - departures @ weights)
        share = max(float(np.median(chances[tapped])), 1e-3)
        counts = np.where(tapped, 1, np.clip(2 - 2 * chances / share, 0.05, 1))
    return Recogniser(usual, own_bands / own_bands.sum(), weights, bias, share)


def guess_drums(onsets: Onsets) -> NDArray[np.intp]:
    """The drum that each of one pad's hits sounds most like."""
    low, middle, high = (np.linalg.norm(part, axis=1) for part in np.split(np.exp(onsets.sounds[:, 0]), REGISTERS, 1))
    body = np.maximum(low, middle)
    thin = body < np.maximum(high, _THIN * np.quantile(body, 0.8))
    return np.where(thin, HI_HAT, np.where(low > middle, KICK, SNARE))


def _departures(onsets: Onsets, unlikeness: Floats, usual: Floats) -> Floats:
    ratios = np.clip(onsets.sounds - usual, -_FARTHEST, _FARTHEST).reshape(len(onsets), usual.size)
    lacks, excesses = np.maximum(-ratios, 0), _EXCESS_WEIGHT * np.maximum(ratios, 0)
    return np.column_stack([lacks, excesses, _LIKENESS_WEIGHT * unlikeness]).astype(np.float32)


def _logistic(odds: NDArray[np.floating]) -> NDArray[np.floating]:
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2))


def _regress(
    departures: Floats, tapped: NDArray[np.bool_], counts: NDArray[np.floating], stiffness: float
) -> tuple[Floats, float]:
    """Ridge logistic regression with weights that stay positive, by accelerated projected gradients."""
    centre = departures[tapped].mean(0)
    features = np.column_stack([centre - departures, np.full(len(tapped), 4.0)])
    ridge = np.append(np.full(len(centre), stiffness), 0.1)
    prior = np.append(np.full(len(centre) - 1, _PRIOR_WEIGHT), [_PRIOR_LIKENESS_WEIGHT, 0.3])
    step = 1 / (np.linalg.eigvalsh(features.T @ features)[-1] / 4 + stiffness)
    weights = ahead = prior
    for count in range(_N_STEPS):
        moved = ahead - step * (
            features.T @ (counts * (_logistic(features @ ahead) - tapped)) + ridge * (ahead - prior)
        )
        moved[:-1] = np.maximum(moved[:-1], 0)
        weights, ahead = moved, moved + count / (count + 3) * (moved - weights)
    return weights[:-1].astype(np.float32), float(4 * weights[-1] + centre @ weights[:-1])
