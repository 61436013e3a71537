"""The first templates and activations that a score allows, and their fit."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._data.guidance import Note
from isep._data.progress import Progress
from isep._dsp.pitch import hz
from isep._kernels.factorize import factorize
from isep._methods.alignment.sheet import Times
from isep._methods.factored import FactoredMethod, Factors
from isep._methods.piano_roll import KEYBOARDS, Sound, piano_roll, sounds_of
from isep._methods.score_nmf.spec import SCORE_NMF

_FLAT = 0.01  # the level of a template with no shape, against 1 for a fundamental
_UNLIKELY = 0.01  # with a shaped start, the activation where a note is tolerated but not written
_ITERATIONS_AT_ONCE = 25  # between looks at whether to stop


class ScoreNmf(FactoredMethod):
    spec = SCORE_NMF

    @property
    def mask_power(self) -> float:
        return float(self.options["mask_power"])

    def bearing_on(self, frames: range, notes: Sequence[Note]) -> tuple[Note, ...]:
        return self.near(frames, notes, max(self._tolerances_s))

    def fit(self, frames: range, notes: Sequence[Note], programs: Mapping[str, int], progress: Progress) -> Factors:
        start, magnitudes, sounds = self.first_fit(frames, notes), self.magnitudes(frames), sounds_of(notes)
        instruments = _instruments(sorted(set(start.stems)), programs)
        kinds = [
            (index // len(sounds), instruments[sound.stem], sound.pitch, sound.drum)
            for index, sound in zip(range(len(start.stems)), cycle(sounds))
        ]
        first, component, together = _pooled(start.activations, kinds)
        w, h, n_iter = start.templates[:, first], together, self.options["iterations"]
        for done in progress.over(range(0, n_iter, _ITERATIONS_AT_ONCE)):
            w, h = factorize(magnitudes, w, h, n_iter=min(_ITERATIONS_AT_ONCE, n_iter - done))
        shares = np.divide(start.activations, np.maximum(together[component], 1e-30), dtype=np.float32)
        return Factors(w[:, component], h[component] * shares, start.stems)

    def first_fit(self, frames: range, notes: Sequence[Note]) -> Factors:
        """The paper's I_W, I_H, I_WH or I_WH^O, with a component for each sound and then, in the last, its onsets."""
        constraints, sounds, times_s = self.options["constraints"], sounds_of(notes), self.times_s(frames)
        rng, stems = np.random.default_rng(self.setup.seed), tuple(sound.stem for sound in sounds)
        before_s, after_s = self._tolerances_s
        if constraints == "activations":
            w = 1 - rng.random((self.n_bins, len(sounds)), np.float32)
        else:
            w = harmonic_templates(sounds, self.n_bins, self.stft.bin_hz, self.options["partial_width"])
        if constraints == "templates":
            h = _shared(1 - rng.random((len(sounds), len(frames)), np.float32), notes, times_s)
        else:
            h = self._tolerated(notes, times_s, before_s, after_s)
        if constraints != "onsets":
            return Factors(w, h, stems)
        struck = self._tolerated([replace(note, offset_s=note.onset_s) for note in notes], times_s, before_s, before_s)
        attacks = _FLAT * (0.5 + 10 * w) if self.options["shaped_start"] else np.full_like(w, _FLAT)
        return Factors(np.hstack([w, attacks]), np.vstack([h, struck]), stems * 2)

    def _tolerated(self, notes: Sequence[Note], times_s: Times, before_s: float, after_s: float) -> Floats:
        sounds = sounds_of(notes)
        roll = piano_roll(notes, sounds, times_s, before_s, after_s)
        if self.options["shaped_start"]:
            written = piano_roll(notes, sounds, times_s, min(before_s, 0.05), min(after_s / 3, 0.15))
            roll *= np.maximum(written, _UNLIKELY)
        return _shared(roll, notes, times_s)

    @property
    def _tolerances_s(self) -> tuple[float, float]:
        """At least half a hop, so that the shortest note has a frame."""
        onset_ms, offset_ms = self.options["onset_tolerance_ms"], self.options["offset_tolerance_ms"]
        return max(onset_ms / 1000, self.stft.hop_s / 2), max(offset_ms / 1000, self.stft.hop_s / 2)


def harmonic_templates(sounds: Sequence[Sound], n_bins: int, bin_hz: float, width: float) -> Floats:
    """(n_bins, len(sounds)): 1 / n² within `width` semitones of the nth partial, or in its nearest bin; else zero."""
    bins_hz = np.arange(n_bins)[:, None] * bin_hz
    fundamentals_hz = hz([sound.pitch for sound in sounds])
    margin_hz = bin_hz / 2
    lowest = np.maximum(np.ceil((bins_hz - margin_hz) / (fundamentals_hz * 2 ** (width / 12))), 1)
    inside = lowest * fundamentals_hz * 2 ** (-width / 12) <= bins_hz + margin_hz
    return np.where([sound.drum for sound in sounds], _FLAT, inside / lowest**2).astype(np.float32)


def _instruments(stems: Sequence[str], programs: Mapping[str, int]) -> dict[str, int]:
    """A number for each stem's instrument. Just two parts on one keyboard are its hands, and share their templates."""
    players = Counter(programs.values())
    hands = {stem for stem, program in programs.items() if program in KEYBOARDS and players[program] == 2}
    return {stem: -1 - programs[stem] if stem in hands else index for index, stem in enumerate(stems)}


def _shared(roll: Floats, notes: Sequence[Note], times_s: Times) -> Floats:
    """`roll` with each pitch divided among the parts that may be playing it, by the nearness of their notes."""
    sounds, places = sounds_of(notes), np.arange(len(times_s))
    playing = piano_roll(notes, sounds, times_s, 0, times_s[1] - times_s[0]) > 0
    since = places - np.maximum.accumulate(np.where(playing, places, -len(places)), 1)
    until = np.minimum.accumulate(np.where(playing, places, 2 * len(places))[:, ::-1], 1)[:, ::-1] - places
    claims = ((roll > 0) / (1.0 + np.minimum(since, until)) ** 2).astype(np.float32)
    _, pitch, totals = _pooled(claims, [(sound.pitch, sound.drum) for sound in sounds])
    return roll * claims / np.maximum(totals[pitch], 1e-30)


def _pooled(rows: Floats, kinds: Sequence[tuple[int, ...]]) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    """The first row of each kind, each row's kind as a number, and the sum of each kind's rows."""
    _, first, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    sums = np.zeros((len(first), rows.shape[1]), np.float32)
    np.add.at(sums, kind.ravel(), rows)
    return first, kind.ravel(), sums
