"""What a recording says of its rhythm: when its drums, its bass and its notes strike, and which harmony sounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import soxr

from isep._data.audio import ArrayAudio, Audio, Floats, Span
from isep._data.layers import BASS, DRUMS
from isep._data.progress import Progress
from isep._dsp.pitch import LOWEST_KEY
from isep._dsp.stft import Stft
from isep._methods.analyses import Analyses
from isep._methods.layers.split import Split
from isep._methods.notes.listening import log_spectrum
from isep._methods.notes.listening.salience import LOUDNESS, N_KEYS, TILE, Salience
from isep._methods.parallel import in_parallel

FINER = 2  # frames here to one of the notes'
FRAME_S = log_spectrum.HOP_S / FINER
KICK, SNARE, CYMBALS, LOW, ALL, NOTES, BASS_NOTES = range(7)  # the kinds of stroke

_STFT = Stft(log_spectrum.RATE, 512, log_spectrum.HOP // FINER)
_EDGES = np.unique(np.geomspace(1, _STFT.n_bins, 40).round().astype(int))
_HERTZ = (_EDGES[:-1] + _EDGES[1:] - 1) / 2 * _STFT.bin_hz
_LAG = 3  # frames over which a rise is taken
_MARGIN_S = 0.5
_QUIETEST = 0.02  # of the recording's level: what is softer is not raised further
_HIGHEST_BASS_KEY, _BASS_FADE_KEYS = 50, 3
_TILES_AT_ONCE = 2


@dataclass(frozen=True, eq=False)
class RhythmCues:
    """`strokes` is by frame and kind. The others have one row for each `FINER` frames.

    `harmony` and `bass` are by pitch class. `levels` holds the loudness of the recording, its bass and its drums.
    """

    strokes: Floats
    harmony: Floats
    bass: Floats
    levels: Floats

    def __getitem__(self, frames: slice) -> RhythmCues:
        rows = slice(frames.start // FINER, frames.stop // FINER)
        strokes = self.strokes[rows.start * FINER : rows.stop * FINER]
        return RhythmCues(strokes, self.harmony[rows], self.bass[rows], self.levels[rows])


class CueListener:
    """Gathers the cues a piece at a time. With no layers, the whole recording stands for its drums and its bass."""

    def __init__(self, audio: Audio, split: Split | None, analyses: Analyses) -> None:
        self._audio, self._split, self._salience = audio, split, Salience(audio, analyses)
        self._tiles = range(0, self._salience.n_tiles, _TILES_AT_ONCE)
        self._pieces: dict[int, tuple[Floats, ...]] = {}

    @property
    def missing(self) -> list[int]:
        return [tile for tile in self._tiles if tile not in self._pieces]

    def missing_before(self, time_s: float) -> list[int]:
        return [tile for tile in self.missing if tile * TILE * log_spectrum.HOP_S < time_s]

    @property
    def has_begun(self) -> bool:
        return bool(self._pieces)

    @property
    def tuning_cents(self) -> float:
        return self._salience.tuning_cents

    def listen(self, tile: int, progress: Progress) -> None:
        self._pieces[tile] = _listen(self._audio, self._split, self._salience, tile, progress)

    def cues(self, progress: Progress) -> RhythmCues:
        missing = self.missing
        for tile in missing[:1]:  # alone, or each thread would work out the tuning
            self.listen(tile, progress.part(0, 0))
        for _ in in_parallel(self.listen, missing[1:], progress):
            pass
        return RhythmCues(*map(np.concatenate, zip(*(self._pieces[tile] for tile in self._tiles), strict=True)))


def _listen(audio: Audio, split: Split | None, salience: Salience, tile: int, progress: Progress) -> tuple[Floats, ...]:
    rows = range(tile * TILE, min((tile + _TILES_AT_ONCE) * TILE, salience.n_frames))
    span = Span.from_seconds(rows.start * log_spectrum.HOP_S, rows.stop * log_spectrum.HOP_S, audio.rate)
    span = span.widened(round(_MARGIN_S * audio.rate))
    sounds = [audio.read(*span)]
    if split:
        split.prepare(span.clipped(audio.n_samples), progress)
        sounds += split.read(span, [BASS, DRUMS])
    bands = _bands(sounds, audio, len(rows) * FINER)
    mix, bass, drums = bands if split else (bands[0],) * 3
    margin = round(_MARGIN_S / FRAME_S)
    power = np.convolve(np.square(mix).sum(1), np.hanning(2 * margin + 1) / margin, "same")
    level = np.sqrt(power + (_QUIETEST / 4) ** 2).astype(np.float32)[:, None]
    inside = slice(margin, margin + len(rows) * FINER)

    def rises(bands: Floats, low_hz: float, high_hz: float, eagerness: float) -> Floats:
        logs = np.log1p(eagerness * bands[:, (low_hz <= _HERTZ) & (high_hz > _HERTZ)] / level)
        return np.maximum(np.roll(logs, -1, 0) - np.roll(logs, _LAG - 1, 0), 0).mean(1)[inside]

    evidence = salience.evidence(rows)
    keys = np.arange(N_KEYS) + LOWEST_KEY
    weights = evidence.by_key(np.exp(0.5 * np.minimum(evidence.traits[..., LOUDNESS], 0)), 0.1)
    low = np.clip((_HIGHEST_BASS_KEY - keys) / _BASS_FADE_KEYS + 1, 0, 1).astype(np.float32)
    classes = (keys[:, None] % 12 == np.arange(12)).astype(np.float32)
    onsets, sounding = evidence.onset * weights, evidence.sounding * weights
    fine, coarse = np.arange(len(rows) * FINER) / FINER, np.arange(len(rows))
    strokes = [
        rises(drums, 30, 130, 4),
        rises(drums, 150, 3000, 15),
        rises(drums, 4000, 8000, 60),
        rises(bass, 30, 400, 6),
        rises(mix, 30, 8000, 60),
        *(np.interp(fine, coarse, curve) for curve in (onsets.sum(1), onsets @ low)),
    ]
    levels = np.stack([np.linalg.norm(each[inside][::FINER], axis=1) for each in (mix, bass, drums)], 1)
    return np.stack(strokes, 1, dtype=np.float32), sounding @ classes, (sounding * low) @ classes, levels


def _bands(sounds: list[Floats], audio: Audio, n_frames: int) -> Floats:
    """(sound, frame, band) magnitudes in mono, for a recording of level 1. They have the margin's frames too."""
    scale = np.full(audio.n_channels, 1 / (audio.n_channels * (audio.rms or 1)), np.float32)
    mono = soxr.resample(np.stack([sound @ scale for sound in sounds], 1), audio.rate, _STFT.rate, "LQ")
    spectra = _STFT.forward(ArrayAudio(mono, _STFT.rate, 1.0), range(n_frames + 2 * round(_MARGIN_S / FRAME_S)))
    bands: Floats = np.sqrt(np.add.reduceat(spectra.real**2 + spectra.imag**2, _EDGES[:-1], 2))
    return bands
