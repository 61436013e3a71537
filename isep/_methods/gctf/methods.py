"""Separating with the two models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from isep._data.audio import Floats
from isep._data.findings import Findings
from isep._data.guidance import Guidance, Note
from isep._data.progress import QUIET, Progress
from isep._methods.alignment.aligner import spectrogram_of
from isep._methods.factored import FactoredMethod, Factors
from isep._methods.gctf.isolated import Instruments, IsolatedNotes
from isep._methods.gctf.models import model_one, model_two
from isep._methods.gctf.spec import ALIGNED, COSTS, UNALIGNED
from isep._methods.piano_roll import Sound, piano_roll, sounds_of

_REACH = 12  # semitones around its written keys that a part may play too


class _Gctf(FactoredMethod):
    @property
    def mask_power(self) -> float:
        """Wiener masks."""
        return 2 / self._exponent

    @property
    def _p(self) -> int:
        return COSTS.index(self.options["cost"])

    @property
    def _exponent(self) -> int:
        """Itakura-Saito models power, and the others magnitude."""
        return 2 if self._p == 2 else 1

    @cached_property
    def _instruments(self) -> Instruments:
        tuning = spectrogram_of(self.audio, QUIET, self.setup.analyses).tuning
        return Instruments(self.setup.samples, self.stft, self.n_bins, tuning)

    def _observe(
        self, frames: range, sounds: Sequence[Sound], programs: Mapping[str, int], n_templates: int = 1
    ) -> tuple[Floats, IsolatedNotes]:
        mixture = self.magnitudes(frames) ** self._exponent
        mixture /= max(mixture.mean(), 1e-30)
        return mixture, self._instruments.play(
            sounds, programs, exponent=self._exponent, total=mixture.size, n_templates=n_templates
        )


class AlignedGctf(_Gctf):
    """Model I. A score that is not aligned yet is aligned first."""

    spec = ALIGNED

    def bearing_on(self, frames: range, notes: Sequence[Note]) -> tuple[Note, ...]:
        return self.near(frames, notes, max(self._margins_s))

    def fit(self, frames: range, notes: Sequence[Note], programs: Mapping[str, int], progress: Progress) -> Factors:
        sounds = sounds_of(notes)
        mixture, isolated = self._observe(frames, sounds, programs, self.options["templates"])
        roll = piano_roll(notes, sounds, self.times_s(frames), *self._margins_s)
        model = model_one(mixture, isolated, roll[[sounds.index(sound) for sound in isolated.sounds]], self._p)
        model.fit(self.options["iterations"], progress)
        return Factors(model.values["D"], model.product("EN", "it"), tuple(sound.stem for sound in isolated.sounds))

    @property
    def _margins_s(self) -> tuple[float, float]:
        """A frame hears a note from about a hop away."""
        return self.stft.hop_s, self.stft.hop_s + self.options["release_ms"] / 1000


class UnalignedGctf(_Gctf):
    """Model II. The score tells it which chords each part plays, and not when."""

    spec = UNALIGNED

    def read(self, guidance: Guidance, progress: Progress) -> tuple[tuple[Note, ...], tuple[str, ...]]:
        return (*(guidance.score.notes if guidance.score else ()), *guidance.notes), ()

    def bearing_on(self, frames: range, notes: Sequence[Note]) -> tuple[Note, ...]:
        return tuple(notes)

    def fit(self, frames: range, notes: Sequence[Note], programs: Mapping[str, int], progress: Progress) -> Factors:
        mixture, isolated = self._observe(frames, _within_reach(sounds_of(notes)), programs)
        rng = np.random.default_rng(self.setup.seed)
        model = model_two(mixture, isolated, notes, self.options["chords"], self._p, rng)
        model.fit(self.options["iterations"], progress)
        return Factors(model.values["D"], model.product("BZC", "it"), tuple(sound.stem for sound in isolated.sounds))

    def findings(self) -> Findings:
        """Without notes, since their times are not the recording's."""
        return replace(super().findings(), notes=())


def _within_reach(written: Sequence[Sound]) -> list[Sound]:
    """The written sounds and the keys around them, which the rest of an incomplete score may use."""
    steps = range(-_REACH, _REACH + 1)
    near = {sound._replace(pitch=sound.pitch + step) for sound in written if not sound.drum for step in steps}
    return sorted({*written, *(sound for sound in near if 0 <= sound.pitch <= 127)})
