"""A first reading of a take, by trying every latency and transposition against the onsets that are heard."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from isep._data.audio import Floats
from isep._methods.notes.choosing.takes import PAD, Take, TapHabits
from isep._methods.notes.listening.log_spectrum import HOP_S
from isep._methods.notes.listening.salience import N_KEYS, Evidence

_LATENCIES_S = np.arange(-0.16, 0.45, HOP_S)
_LATENCY_PRIOR = -0.5 * np.square((_LATENCIES_S - 0.03) / 0.15)
_TRANSPOSITIONS = np.arange(-36, 37)
_TRANSPOSITION_PRIOR = np.where(_TRANSPOSITIONS == 0, 0, np.where(_TRANSPOSITIONS % 12, -12, -5))
_CHORD_S = 0.035


def _blurred(curves: Floats, spread_s: float) -> Floats:
    """Along the first axis, by a bell of height 1."""
    reach = round(2.5 * spread_s / HOP_S)
    padded = np.pad(curves, [(reach, reach)] + [(0, 0)] * (curves.ndim - 1))
    bell = np.exp(-0.5 * np.square(np.arange(-reach, reach + 1) * HOP_S / spread_s)).astype(np.float32)
    return np.lib.stride_tricks.sliding_window_view(padded, len(bell), axis=0) @ bell


class LatencySearch:
    """One take against some stretches of evidence, each with the span of time whose taps it is to judge."""

    def __init__(self, take: Take, stretches: Sequence[tuple[Evidence, float, float]]) -> None:
        self._take, self._evidence = take, [evidence for evidence, _, _ in stretches]
        self._latencies = _LATENCIES_S * take.speed
        self._parts = [take.only(take.between(start_s, stop_s)) for _, start_s, stop_s in stretches]
        self._frames = [
            np.round((part.times[:, None] - self._latencies) / HOP_S).astype(int) - evidence.frames.start
            for part, evidence in zip(self._parts, self._evidence, strict=True)
        ]
        self._keyed_scores = np.zeros(len(self._latencies))

    def by_keys(self) -> TapHabits:
        """The latency and transposition that best fit the keyed taps, or the finding that their keys mean nothing."""
        rows = []
        for part, evidence, frames in zip(self._parts, self._evidence, self._frames, strict=True):
            keyed = part.keys != PAD
            if keyed.any():
                onsets = np.minimum(_blurred(evidence.onset, 0.07) / 1.5, 1)
                near = np.pad(onsets, ((0, 0), (1, 1)))[np.clip(frames[keyed], 0, len(onsets) - 1)]
                keys = np.clip(part.keys[keyed, None] + _TRANSPOSITIONS, -1, N_KEYS) + 1
                rows.append(np.take_along_axis(near, keys[:, None], axis=2))
        if not rows:
            return TapHabits()
        matches = np.concatenate(rows)
        few_keys = self._take.has_few_keys
        scores = np.log(matches + 0.05).sum(0) + _LATENCY_PRIOR[:, None] + _TRANSPOSITION_PRIOR
        if few_keys and self._take.unsure.any():  # some transposition of a key or two fits almost any music
            scores[:, _TRANSPOSITIONS != 0] = -np.inf
        latency, shift = np.unravel_index(scores.argmax(), scores.shape)
        matched = np.mean(matches[:, latency, shift] > 0.15)
        as_pads = bool(matched < 0.55 if few_keys else matched < 0.2 and len(matches) >= 12) and self._take.unsure.any()
        if as_pads:
            return TapHabits(as_pads=True)
        self._keyed_scores = scores[:, shift] - scores.max() - _LATENCY_PRIOR
        return TapHabits(float(self._latencies[latency]), transposition=int(_TRANSPOSITIONS[shift]))

    def by_onsets(self, habits: TapHabits, onsets: Sequence[Floats], heard: float = 0.85) -> tuple[float, TapHabits]:
        """The log likelihood of the pad taps if they follow these curves of onsets, and the best latency for them.

        The curves are taken to show the share `heard` of the notes.
        """
        found, mass, length = [np.zeros((0, len(self._latencies)))], 1e-6, 1e-6
        for part, evidence, frames, curve in zip(self._parts, self._evidence, self._frames, onsets, strict=True):
            density, tapping = _blurred(curve, 0.045), part.tapping(evidence.times + 0.1)
            found.append(density[np.clip(frames[~replace(part, habits=habits).keyed], 0, len(density) - 1)])
            mass, length = mass + float(tapping @ density), length + float(tapping.sum())
        scores = np.log(1 - heard + heard * np.concatenate(found) * length / mass).sum(0)
        scores += self._keyed_scores + _LATENCY_PRIOR
        return float(scores.max()), replace(habits, latency_s=float(self._latencies[scores.argmax()]))

    def chord_share(self, habits: TapHabits) -> float:
        """The share of keyed taps whose note begins together with that of a tap on another key."""
        in_chords = heard = 0
        for part, evidence in zip(self._parts, self._evidence, strict=True):
            part = replace(part, habits=habits)
            part = part.only(part.keyed)
            fit = evidence.onset[:, part.meant_keys] * part.time_odds(evidence.times) * (2.507 * habits.spread_s)
            clear = fit.max(0) > 0.1
            onsets, keys = evidence.times[fit.argmax(0)][clear], part.meant_keys[clear]
            together = (abs(onsets[:, None] - onsets) < _CHORD_S) & (abs(keys[:, None] - keys) > 2)
            in_chords, heard = in_chords + int(together.any(1).sum()), heard + len(keys)
        return in_chords / (heard + 2)
