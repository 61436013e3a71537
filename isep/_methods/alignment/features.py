"""What a recording and a score are compared by: the tones that sound, and the onsets that strike, in semitone bands."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from isep._data.audio import Floats
from isep._dsp.pitch import hz, midi_pitch
from isep._methods.alignment.sheet import NoteSheet
from isep._methods.alignment.spectrogram import BIN_HZ, HOP_S, STFT, Spectrogram, combs, triangles
from isep._methods.piano_roll import KICKS, SNARES, TOMS

BASE_HOP_S = 2 * HOP_S

_SEMITONES = np.arange(57, 113)  # below these, bands are as wide as the FFT's bins
_SILENCE = 0.05  # the length of a frame's tones, about 45 dB under the usual, at which it counts as half silent
_FLUX_FLOOR = 0.01  # higher ignores noise, lower hears soft notes
_WEAKEST_ONSET = 0.15  # of the strong ones in the recording: what is fainter is not raised to full strength
_HUSH = 0.25  # a frame this much weaker than its neighbours is as silent: it is only their echo
_MEMORY_S = 1.0  # a frame is judged against the strongest this near
_RELEASE_S = 0.05
_BLOCK = 4096


@dataclass(frozen=True, eq=False)
class Frames:
    """Both are (n_frames, n_bands). `tones` are magnitudes, and `onsets` rises in level."""

    tones: Floats
    onsets: Floats
    hop_s: float

    def __len__(self) -> int:
        return len(self.tones)

    def cut(self, start: int, stop: int) -> Frames:
        return Frames(self.tones[start:stop], self.onsets[start:stop], self.hop_s)

    def pooled(self, factor: int) -> Frames:
        """Frame k covers the time from k to k + 1 hops, before and after."""
        if factor == 1:
            return self
        starts = np.arange(0, len(self), factor)
        tones, onsets = (np.add.reduceat(values, starts) for values in (self.tones, self.onsets))
        return Frames(np.divide(tones, factor, dtype=np.float32), onsets, self.hop_s * factor)


class Bands:
    """Semitone bands at a recording's tuning, and the features that are made of them."""

    def __init__(self, tuning: float) -> None:
        semitones_hz = hz(_SEMITONES + tuning)
        self._tuning = tuning
        self._centres_hz = np.concatenate([np.arange(3 * STFT.bin_hz, 205, STFT.bin_hz), semitones_hz])
        self._from_bins = triangles(BIN_HZ, self._centres_hz)
        places = np.arange(len(self._centres_hz))
        nearby = np.exp(-0.5 * ((places[:, None] - places) / 3) ** 2)
        self._peaks = (np.eye(len(places)) - nearby / nearby.sum(0)).astype(np.float32)

    def heard(self, spectrogram: Spectrogram) -> Frames:
        n_frames = -(-len(spectrogram.levels) // 2)
        tones, onsets = np.empty((2, n_frames, len(self._centres_hz)), np.float32)
        for start in range(0, n_frames, _BLOCK):
            stop = min(start + _BLOCK, n_frames)
            # The logarithm rises as soon as an onset enters the window, so the frames compared lie early.
            bands = spectrogram.frames(2 * start - 3, 2 * stop + 1) @ self._from_bins
            levels = np.log1p(bands / _FLUX_FLOOR)
            tones[start:stop] = bands[4::2]
            onsets[start:stop] = np.maximum(levels[3:-1:2] - levels[:-4:2], 0)
        return Frames(tones, onsets, BASE_HOP_S)

    def written(self, sheet: NoteSheet, start_s: float, n_frames: int, hop_s: float) -> Frames:
        """The sheet as it might sound."""
        sheet = sheet.within(start_s - _RELEASE_S, start_s + n_frames * hop_s)
        sounds, column = np.unique(sheet.pitch + 128 * sheet.drum, return_inverse=True)
        edges, struck = np.zeros((2, n_frames + 2, len(sounds)), np.float32)
        for times_s, sign in ((sheet.onset_s, 1), (sheet.offset_s + _RELEASE_S, -1)):
            places = np.clip((times_s - start_s) / hop_s, 0, n_frames)
            np.add.at(edges, (places.astype(int), column), sign * (1 - places % 1))
            np.add.at(edges, (places.astype(int) + 1, column), sign * (places % 1))
        begins = sheet.onset_s >= start_s
        struck[((sheet.onset_s[begins] - start_s) / hop_s).astype(int), column[begins]] = 1
        sounding = np.clip(np.cumsum(edges[:n_frames], 0) - 1e-4, 0, 1.5)
        tones, onsets = self._templates
        return Frames(sounding @ tones[sounds], struck[:n_frames] @ onsets[sounds], hop_s)

    def chroma(self, frames: Frames) -> Floats:
        """(n_frames, 13), of unit length: how far each pitch class stands above the mean, then silence."""
        return _with_silence(self._standing_out(frames) @ self._to_chroma)

    def pitches(self, frames: Frames) -> Floats:
        """As `chroma`, but with the octaves kept apart."""
        tones = self._standing_out(frames)
        return _with_silence(tones, _HUSH * _strongest_near(np.linalg.norm(tones, axis=1), frames.hop_s))

    def strikes(self, frames: Frames, fade_s: float) -> Floats:
        """(n_frames, n_bands): onsets of about unit length that fade, so that a near miss counts for something."""
        return _faded(frames.onsets, frames.hop_s, fade_s)

    def beats(self, frames: Frames, fade_s: float) -> Floats:
        """(n_frames, 3): `strikes` in the registers of a kick drum, a snare and cymbals, whatever their pitch."""
        registers = triangles(np.log(np.clip(self._centres_hz, 80, 4500)), np.log([80, 400, 4500]))
        return _faded(frames.onsets @ (registers / registers.sum(0) ** 0.75), frames.hop_s, fade_s)

    def _standing_out(self, frames: Frames) -> Floats:
        return np.maximum(np.sqrt(frames.tones) @ self._peaks, 0)

    @cached_property
    def _to_chroma(self) -> Floats:
        distance = (midi_pitch(self._centres_hz)[:, None] - self._tuning - np.arange(12) + 6) % 12 - 6
        trust = np.interp(self._centres_hz, [60, 200, 1500, 5000], [0, 1, 1, 0.3])
        classes = np.maximum(0, 1 - np.abs(distance)) * trust[:, None]
        return np.asarray(classes - classes.mean(1, keepdims=True), np.float32)

    @cached_property
    def _templates(self) -> tuple[Floats, Floats]:
        """The tones and onsets of the 128 keys, and then of the 128 drums."""
        keys = 0.3 * combs(np.arange(128) + self._tuning, slope=1.3) @ self._from_bins
        centres_hz = np.full(128, 5000.0)
        centres_hz[list(KICKS)], centres_hz[list(TOMS)], centres_hz[list(SNARES)] = 70, 150, 600
        octaves = np.where(np.isin(np.arange(128), SNARES), 2.5, 1.2)
        drums = np.exp(-0.5 * (np.log2(self._centres_hz / centres_hz[:, None]) / octaves[:, None]) ** 2)
        onsets = np.vstack([np.sqrt(keys), 0.3 * drums]).astype(np.float32)
        return np.vstack([keys, np.zeros_like(keys)]), onsets


def _with_silence(features: Floats, floors: Floats | float = 0.0) -> Floats:
    features = np.column_stack([features, np.maximum(floors, np.full(len(features), _SILENCE, np.float32))])
    features /= np.linalg.norm(features, axis=1, keepdims=True)
    return features


def _faded(onsets: Floats, hop_s: float, fade_s: float) -> Floats:
    faded = onsets.copy()
    n_lags = round(fade_s / hop_s)
    for lag in range(1, min(n_lags, len(onsets))):
        np.maximum(faded[lag:], np.float32(1 - lag / n_lags) * onsets[:-lag], out=faded[lag:])
    strongest = _strongest_near(np.linalg.norm(faded, axis=1), hop_s)
    faded /= np.maximum(strongest, _WEAKEST_ONSET * np.percentile(strongest, 90) + 1e-6)[:, None]
    return faded


def _strongest_near(strengths: Floats, hop_s: float) -> Floats:
    reach = max(2, round(_MEMORY_S / hop_s))
    strongest: Floats = sliding_window_view(np.pad(strengths, reach), 2 * reach + 1).max(1)
    return strongest
