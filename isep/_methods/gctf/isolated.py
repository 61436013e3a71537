"""Isolated notes as spectra: the user's samples, a neighbour's transposed where one is missing, or built-in tones."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import soxr

from isep._data.audio import ArrayAudio, Audio, Floats
from isep._data.progress import QUIET
from isep._dsp.pitch import hz
from isep._dsp.stft import Stft
from isep._methods.alignment.spectrogram import analyse
from isep._methods.gctf.spec import N_STAGES
from isep._methods.piano_roll import KICKS, TOMS, Sound

_STAGES_S = np.array([0.0, 0.1, 0.3, 0.7, 1.5])  # a sample is summed into one frame between each two of these
# Against the mixture's weight of one. Lower lets the recording reshape the templates more.
_SAMPLES_WEIGHT, _BUILT_IN_WEIGHT = 3.0, 0.2
_NOISE = 0.003  # under a built-in tone's partials, from which the updates can grow what it lacks
_SAME_TUNING = 0.15  # semitones; a smaller difference is within the error of measuring it
_PASSBAND = 0.9  # of the Nyquist frequency
_FARTHEST_NEIGHBOUR = 12  # semitones; a built-in tone is a better guess than a sample moved further
_AUDIBLE = 0.05  # of a sample's peak: it begins here
_LONGEST_WAIT_S = 10.0


class _Family(NamedTuple):
    slope: float  # partial n has the level n ** -slope
    even: float  # the level of even partials against odd ones
    stiffness: float  # the inharmonicity at middle C
    spread: float  # of a partial, in semitones: vibrato and intonation


_STRUCK, _PLUCKED = _Family(1.3, 1.0, 3e-4, 0.05), _Family(1.3, 1.0, 3e-5, 0.08)
_HELD, _HOLLOW, _PURE = _Family(1.0, 1.0, 0.0, 0.2), _Family(1.0, 0.3, 0.0, 0.15), _Family(2.0, 1.0, 0.0, 0.15)
_FAMILIES = ((range(16), _STRUCK), (range(24, 40), _PLUCKED), ((71, 80), _HOLLOW), (range(72, 80), _PURE))


@dataclass(frozen=True, eq=False)
class IsolatedNotes:
    """`spectra` is (n_bins, n_frames), and `roll` (len(sounds), n_frames) says which template each frame shapes.

    A sound is in `sounds` once for each of its templates. `mask` is there when some sample's rate was too low
    for the upper bins, and marks those as missing.
    """

    sounds: list[Sound]
    spectra: Floats
    roll: Floats
    mask: Floats | None

    def templates(self) -> Floats:
        """Each note's mean spectrum, summing to one, with no zero that the updates could never leave."""
        means = self.spectra @ self.roll.T + np.float32(1e-30)
        return means / means.sum(0) + np.float32(1e-4 / len(means))


class Instruments:
    """Makes the isolated notes of each part, on `n_bins` bins of `stft` and `tuning` semitones above A440."""

    def __init__(self, samples: Mapping[str, Mapping[int, Audio]], stft: Stft, n_bins: int, tuning: float) -> None:
        self._stft, self._n_bins, self._tuning = stft, n_bins, tuning
        self._samples = {
            stem: {key: sample for key, sample in by_key.items() if sample.rms > 0} for stem, by_key in samples.items()
        }
        self._retunings = {stem: self._retuning(by_key) for stem, by_key in self._samples.items() if by_key}
        self._recorded: dict[Sound, Floats | None] = {}

    def play(
        self, sounds: Sequence[Sound], programs: Mapping[str, int], *, exponent: int, total: float, n_templates: int = 1
    ) -> IsolatedNotes:
        """Magnitudes to the power `exponent`, weighed against a mixture whose cells sum to `total`.

        A sample's stages are dealt out in order to `n_templates` templates.
        """
        frames, rows = [], []
        owners: list[Sound] = []
        for sound in sounds:
            if sound not in self._recorded:
                self._recorded[sound] = self._from_samples(sound)
            tone, weight = self._recorded[sound], _SAMPLES_WEIGHT
            if tone is None:
                tone, weight = self._built_in(sound, programs.get(sound.stem, 0)), _BUILT_IN_WEIGHT
            tone = tone**exponent
            frames.append(tone * np.float32(weight * total / len(sounds) / np.nansum(tone)))
            rows += [len(owners) + stage * n_templates // N_STAGES for stage in range(tone.shape[1])]
            owners += [sound] * (rows[-1] + 1 - len(owners))
        spectra, roll = np.hstack(frames), np.arange(len(owners))[:, None] == np.array(rows)
        observed = np.isfinite(spectra)
        mask = None if observed.all() else observed.astype(np.float32)
        return IsolatedNotes(owners, np.where(observed, spectra, 0), roll.astype(np.float32), mask)

    def _retuning(self, samples: Mapping[int, Audio]) -> float:
        """The semitones that bring these samples to the recording's tuning, judged by the three nearest to A4."""
        keys = sorted(samples, key=lambda key: (abs(key - 69), key))[:3]
        difference = self._tuning - float(np.median([analyse(samples[key], QUIET).tuning for key in keys]))
        return difference if abs(difference) > _SAME_TUNING else 0.0

    def _from_samples(self, sound: Sound) -> Floats | None:
        samples = self._samples.get(sound.stem, {})
        key = min(samples, key=lambda key: (abs(key - sound.pitch), key), default=None)
        if key is None or abs(key - sound.pitch) > (0 if sound.drum else _FARTHEST_NEIGHBOUR):
            return None
        stages = self._stages(samples[key], 0 if sound.drum else sound.pitch - key + self._retunings[sound.stem])
        return stages if np.nansum(stages) > 0 else None

    def _stages(self, sample: Audio, semitones: float) -> Floats:
        """(n_bins, N_STAGES) of the sample transposed, from its attack on. Above its bandwidth they are NaN."""
        head = np.abs(sample.read(0, min(sample.n_samples, round(_LONGEST_WAIT_S * sample.rate)))).max(1)
        start, rate = int(np.argmax(head > _AUDIBLE * head.max())), sample.rate * 2 ** (semitones / 12)
        sound = sample.read(start, start + round((_STAGES_S[-1] + self._stft.size / self._stft.rate) * rate))
        moved = ArrayAudio(soxr.resample(sound / np.float32(sample.rms), rate, self._stft.rate), self._stft.rate, 1.0)
        edges = np.maximum(np.round(_STAGES_S / self._stft.hop_s).astype(int), np.arange(N_STAGES + 1))
        levels = np.abs(self._stft.forward(moved, range(edges[-1]), self._n_bins))
        stages: Floats = np.add.reduceat(np.sqrt((levels**2).mean(0)), edges[:-1]).T
        if rate < self._stft.rate:
            stages[int(_PASSBAND * rate / 2 / self._stft.bin_hz) :] = np.nan
        return stages

    def _built_in(self, sound: Sound, program: int) -> Floats:
        """(n_bins, 1): partials over a little noise, or for a drum noise alone."""
        bins = np.arange(self._n_bins, dtype=np.float32)
        if sound.drum:
            cutoff_hz = 120 if sound.pitch in KICKS else 500 if sound.pitch in TOMS else 5000
            return (1 / (1 + (bins * self._stft.bin_hz / cutoff_hz) ** 2))[:, None]
        family = next((family for programs, family in _FAMILIES if program in programs), _HELD)
        fundamental_hz = float(hz(sound.pitch + self._tuning))
        numbers = np.arange(1, 41)
        stretch = np.sqrt(1 + family.stiffness * 2 ** (max(sound.pitch - 60, -16) / 8) * (numbers**2 - 1))
        centres = (numbers * stretch * fundamental_hz / self._stft.bin_hz)[:, None]
        widths = np.hypot(0.8, centres * family.spread * np.log(2) / 12)  # 0.8 bins is the window's own
        levels = numbers**-family.slope * np.where(numbers % 2, 1, family.even)
        tone = levels @ (np.exp(-0.5 * np.minimum(((bins - centres) / widths) ** 2, 60)) / widths)
        return np.asarray(tone + _NOISE / (1 + bins * self._stft.bin_hz / (2 * fundamental_hz)), np.float32)[:, None]
