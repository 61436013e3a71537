"""Simulated taps, made from the true notes of a stem."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.signal import lfilter

from isep._data.guidance import Note, Tap

_SLIPS = (-12, -2, -1, 1, 2, 12)  # semitones
_STRAY_DELAY_S = (0.08, 0.3)
_TOGETHER_S, _QUICKEST_S = 0.05, 1 / 6


@dataclass(frozen=True)
class Tapper:
    """By default a perfect player on a keyboard.

    A take has one latency within `latency_s`. Timing errors have the deviation `spread_s`, and each correlates by
    `memory` with the last. The player stops after the share `until` of the notes, and of those taps keeps `kept`.
    Only the first `n_keyed` taps have a pitch.
    """

    latency_s: tuple[float, float] = (0.0, 0.0)
    spread_s: float = 0.0
    memory: float = 0.0
    missed: float = 0.0
    stray: float = 0.0
    wrong: float = 0.0
    until: float = 1.0
    kept: float = 1.0
    n_keyed: int | None = None

    def __call__(self, notes: Sequence[Note], rng: np.random.Generator, stem: str = "target") -> list[Tap]:
        notes = notes[: int(self.until * len(notes))]
        count = len(notes)
        meant_s = np.array([note.onset_s for note in notes]) + rng.uniform(*self.latency_s)
        pitches = np.array([note.pitch for note in notes])
        errors_s = lfilter([np.sqrt(1 - self.memory**2)], [1, -self.memory], rng.normal(0, self.spread_s, count))
        slips = rng.choice(_SLIPS, count) * (rng.random(count) < self.wrong)
        played, extra = rng.random(count) >= self.missed, rng.random(count) < self.stray
        times_s = np.r_[(meant_s + errors_s)[played], (meant_s + rng.uniform(*_STRAY_DELAY_S, count))[extra]].clip(0)
        keys = np.r_[(pitches + slips)[played], pitches[extra]].clip(0, 127)
        chosen = sorted(rng.permutation(len(keys))[: int(self.kept * len(keys))], key=times_s.__getitem__)
        n_keyed = len(chosen) if self.n_keyed is None else self.n_keyed
        return [Tap(float(times_s[i]), int(keys[i]) if k < n_keyed else None, stem=stem) for k, i in enumerate(chosen)]


def first_bars(notes: Sequence[Note], length_s: float = 20.0) -> list[Note]:
    """What a hand can play of eight bars or so, from the first four notes that come within five seconds."""
    starts_s = (
        first.onset_s for first, last in zip(notes, notes[3:], strict=False) if last.onset_s < first.onset_s + 5
    )
    start_s, played = next(starts_s, np.inf), list[Note]()
    for note in notes:
        reachable = not played or not _TOGETHER_S < note.onset_s - played[-1].onset_s < _QUICKEST_S
        if start_s <= note.onset_s < start_s + length_s and reachable:
            played.append(note)
    return played


def one_a_chord(notes: Sequence[Note]) -> list[Note]:
    """What a pad can play."""
    return [*notes[:1], *(note for last, note in pairwise(notes) if note.onset_s > last.onset_s + _TOGETHER_S)]


EXACT = Tapper()
JITTERED = Tapper(latency_s=(0.01, 0.01), spread_s=0.1)  # the errors that Kusaka et al. assume
# The shares of missed, stray and wrong notes are guesses, not measurements of players.
HUMAN = Tapper(latency_s=(-0.04, 0.1), spread_s=0.04, memory=0.5, missed=0.08, stray=0.03, wrong=0.05)
QUARTER = replace(HUMAN, kept=0.25)
FIRST_HALF = replace(HUMAN, until=0.5)
PAD = replace(HUMAN, n_keyed=0)
LATE_PAD = replace(PAD, latency_s=(0.18, 0.32))  # as through Bluetooth headphones
KEYS_THEN_PAD = replace(HUMAN, wrong=0.0, n_keyed=6)
DRUM_PADS = replace(HUMAN, spread_s=0.025, wrong=0.0)
