"""What each layer holds in the tiles that were tapped."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from isep._data.audio import Excerpt, Floats, Span
from isep._data.progress import QUIET, Progress
from isep._dsp import stereo_field
from isep._dsp.pitch import LOWEST_KEY
from isep._methods.analyses import Analyses, Analysis
from isep._methods.layers.split import Split
from isep._methods.notes.choosing.takes import Take
from isep._methods.notes.listening import log_spectrum
from isep._methods.notes.listening.log_spectrum import BINS_PER_KEY, HOP_S
from isep._methods.notes.listening.salience import LEVEL, N_KEYS, PARTIAL_BINS, Evidence, Salience
from isep._methods.parallel import in_parallel

_N_PARTIALS = 4
_SOUNDING = 0.1  # of the power around it: a layer with less is resting, and taps there say nothing of it
_ECHOES = (0, 1, 12, 19, 24, 28)  # keys from a note, at which it is heard again
_LOWEST_CHORD_KEY, _SLACK_FRAMES = 40, 13


@dataclass(frozen=True, eq=False)
class Look:
    """At one tile, by layer.

    By frame and key: its `shares` of that key's partials, and their `positions`. By frame: its `power`, whether it is
    `sounding`, and how sharply it `rises`. Over the tile: its `loudness`, its power to the right less that to the left,
    and the same without regard to the side.
    """

    shares: np.ndarray
    positions: np.ndarray
    power: Floats
    sounding: Floats
    rises: Floats
    loudness: Floats
    rightward: Floats
    outward: Floats


_LOOK = Analysis[Look]("a look at the layers")


class LayerSurvey:
    """Of some `tiles`. Making one does the slow work that they need."""

    def __init__(self, split: Split, salience: Salience, analyses: Analyses, tiles: list[int], progress: Progress):
        self.names, self.tiles, self.salience = split.names, tiles, salience
        self.stereo = split.audio.n_channels == 2
        self._split, self._analyses = split, analyses.of_part(split)
        for _ in in_parallel(self.look, [tile for tile in tiles if not self._analyses.has(_LOOK, tile)], progress):
            pass
        self._power = np.sum([self.look(tile).power.sum(1) for tile in tiles], 0) + 1e-9

    def look(self, tile: int, progress: Progress = QUIET) -> Look:
        return self._analyses.get(_LOOK, tile, lambda: self._look(tile, progress))

    def heard(self, layer: str, tile: int) -> Evidence:
        salience = Salience(self._split.audio_of(layer), self._analyses.of_part(layer), self.salience.tuning_cents)
        return salience.evidence(salience.frames(tile))

    def level(self, layer: str) -> float:
        """Its share of the power."""
        return float(self._power[self.names.index(layer)] / self._power.sum())

    def loudness(self, layer: str) -> float:
        """Its share of what an ear hears, to which a bass's power adds little."""
        loudness = np.sum([self.look(tile).loudness for tile in self.tiles], 0) + 1e-9
        return float(loudness[self.names.index(layer)] / loudness.sum())

    def position(self, layer: str) -> float:
        index = self.names.index(layer)
        return float(sum(self.look(tile).rightward[index] for tile in self.tiles) / self._power[index])

    def width(self, layer: str) -> float:
        """How far its sound lies on the lesser side: 0 for mono, and for a player who sits alone on one side."""
        if not self.stereo:
            return 0.0
        index = self.names.index(layer)
        outward = sum(self.look(tile).outward[index] for tile in self.tiles) / self._power[index]
        return float(outward) - abs(self.position(layer))

    def sounding_at(self, layer: str, times_s: np.ndarray) -> np.ndarray:
        """From 0 to 1 for each time, and NaN outside the tiles."""
        sounding = np.full(len(times_s), np.nan)
        for tile in self.tiles:
            inside, frames = self.salience.frames_at(times_s, tile)
            sounding[inside] = self.look(tile).sounding[self.names.index(layer), frames]
        return sounding

    def solo_share(self, layer: str) -> float:
        """How much of the layer's notes is one line: near 1 for a singer, and less for a section."""
        line = whole = 1e-9
        for evidence in in_parallel(lambda tile, _: self.heard(layer, tile), self.tiles, QUIET):
            power = _power_of_voices(evidence)
            loudest = np.take_along_axis(evidence.voices, power.argmax(1)[:, None], 1)
            line += float(power[np.isin(abs(evidence.voices - loudest), _ECHOES)].sum())
            whole += float(power.sum())
        return line / whole

    def held_share(self, layer: str, takes: Sequence[Take]) -> float:
        """How much of the layer's notes lies under the keys that are down. Its lowest are a bass that has leaked in."""
        held = whole = 1e-9
        for evidence in (self.heard(layer, tile) for tile in self.tiles):
            tapping = np.max([take.tapping(evidence.times) for take in takes], axis=0)[:, None]
            down = np.max([take.held_keys(evidence.times) for take in takes], axis=0)
            power = tapping * _power_of_voices(evidence) * (evidence.voices + LOWEST_KEY >= _LOWEST_CHORD_KEY)
            held += float(np.sum(power * (evidence.at_voices(smoothed(down.T, _SLACK_FRAMES).T) > 0)))
            whole += float(power.sum())
        return held / whole

    def _look(self, tile: int, progress: Progress) -> Look:
        audio, frames = self._split.audio, self.salience.frames(tile)
        span = Span.from_seconds(frames.start * HOP_S - 0.3, frames.stop * HOP_S + 0.3, audio.rate)
        self._split.prepare(span, progress)
        layers = (Excerpt(audio, span, sound) for sound in self._split.read(span, self.names))
        pictures = np.stack([log_spectrum.magnitudes(layer, frames, self.salience.tuning_cents) for layer in layers])
        magnitude, quick, difference = pictures.swapaxes(0, 1)
        power = np.square(magnitude)
        rightward = power * stereo_field.of_magnitudes(difference / (2 * magnitude + np.float32(1e-9)))
        bins = np.minimum(BINS_PER_KEY * np.arange(N_KEYS)[:, None] + PARTIAL_BINS[:_N_PARTIALS], power.shape[2] - 1)
        by_key, around = power[:, :, bins].sum(3) + np.float32(1e-13), smoothed(power.sum(2), 61)
        return Look(
            shares=(by_key / (by_key.sum(0) + 1e-12)).astype(np.float16),
            positions=(rightward[:, :, bins].sum(3) / by_key).astype(np.float16),
            power=power.sum(2),
            sounding=np.square(np.minimum(around / (_SOUNDING * around.sum(0) + 1e-9), 1)),
            rises=_rises(np.sqrt(quick)),
            loudness=quick[..., BINS_PER_KEY * (_LOWEST_CHORD_KEY - LOWEST_KEY) :].sum((1, 2)),
            rightward=rightward.sum((1, 2)),
            outward=abs(rightward).sum((1, 2)),
        )


def _power_of_voices(evidence: Evidence) -> Floats:
    return evidence.at_voices(evidence.sounding) ** 2 * np.exp(2 * evidence.traits[..., LEVEL])


def _rises(levels: Floats) -> Floats:
    """Each bin is set against its neighbours too, so that a vibrato is no onset."""
    padded = np.pad(levels, ((0, 0), (2, 2), (2, 2)), "edge")
    before = np.max([padded[:, :-4, step : step + levels.shape[2]] for step in range(5)], 0)
    rises = np.square(np.maximum(padded[:, 4:, 2:-2] - before, 0)).sum(2)
    return rises / (np.percentile(rises, 95, 1, keepdims=True).astype(np.float32) + np.float32(1e-4))


def smoothed(curves: Floats, n_frames: int) -> Floats:
    """The mean along the last axis over an odd number of frames."""
    padded = np.pad(curves, [(0, 0)] * (curves.ndim - 1) + [(n_frames // 2,) * 2], "symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, n_frames, -1).mean(-1)
