"""The built-in network's masks for one recording, made a tile at a time and kept."""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats, Span
from isep._data.layers import LAYERS, VOCALS
from isep._data.progress import Progress
from isep._dsp.stft import Spectra
from isep._kernels.runtime import current_path
from isep._kernels.spectra import scaled
from isep._kernels.unet import UNet
from isep._methods.analyses import Analyses, Analysis
from isep._methods.layers.hearing import BANDS_PER_CELL, EDGES, N_BANDS, N_BINS, features, transform
from isep._methods.parallel import in_parallel

WEIGHTS = Path(__file__).with_name("weights.npz")
TILE, MARGIN = 256, 32  # frames: 6 s, and what is heard on each side for their sake
_TEMPER = 0.8  # of the logits: the network is surer than it should be of music unlike its own
_SINGER_ODDS = 0.4  # added to its logits: real singers are less plainly singers than those that it learnt from
_VERSION = 2  # of the masks that are kept on disk: raise it with any change to them but new weights
_LEVELS = 255  # a mask is kept in one byte, so that an hour takes 240 MB


@cache
def network() -> UNet:
    return UNet.load(WEIGHTS)


@cache
def _checksum() -> str:
    return hashlib.sha256(WEIGHTS.read_bytes()).hexdigest()


def _edition() -> str:
    """Each path of the kernels rounds in its own way."""
    return f"{_VERSION} {_checksum()} {current_path()}"


_MASKS = Analysis[NDArray[np.uint8]]("layers", _edition)


class NetworkLayers:
    """Threads may share one."""

    def __init__(self, audio: Audio, analyses: Analyses) -> None:
        self._audio, self._analyses, self._stft = audio, analyses, transform(audio.rate)
        self._frames = self._stft.frames(Span(0, audio.n_samples))
        self._making: dict[int, threading.Lock] = {}
        self._bands = np.searchsorted(EDGES[1:-1], np.arange(self._stft.n_bins), "right")

    def prepare(self, span: Span, progress: Progress) -> None:
        missing = [tile for tile in self._tiles(self._touched(span)) if not self._analyses.has(_MASKS, tile)]
        for _ in in_parallel(lambda tile, _: self._tile(tile), missing, progress):
            pass

    def read(self, span: Span, groups: Sequence[Sequence[str]]) -> list[Floats]:
        """For each group, the sum of its layers. They are among vocals, bass and drums."""
        sounds = [np.zeros((span.n_samples, self._audio.n_channels), np.float32) for _ in groups]
        inside = span.clipped(self._audio.n_samples)
        if inside.n_samples:
            frames = self._touched(inside)
            spectra, masks = self._stft.forward(self._audio, frames), self._masks_of(frames)
            for sound, names in zip(sounds, groups, strict=True):
                mask = sum(masks[LAYERS.index(name)] * np.float32(1 / _LEVELS) for name in names)
                masked = scaled(spectra, mask, self._bands)
                sound[inside.start - span.start : inside.stop - span.start] = self._stft.inverse(masked, frames, inside)
        return sounds

    def _touched(self, span: Span) -> range:
        return self._stft.frames(span.clipped(self._audio.n_samples))

    def _tiles(self, frames: range) -> range:
        return range((frames.start - self._frames.start) // TILE, (frames.stop - 1 - self._frames.start) // TILE + 1)

    def _masks_of(self, frames: range) -> NDArray[np.uint8]:
        """(layer, side, frame, band)"""
        tiles = self._tiles(frames)
        first = frames.start - self._frames.start - tiles.start * TILE
        return np.concatenate([self._tile(tile) for tile in tiles], 2)[:, :, first : first + len(frames)]

    def _tile(self, tile: int) -> NDArray[np.uint8]:
        with self._making.setdefault(tile, threading.Lock()):
            return self._analyses.get(_MASKS, tile, lambda: self._listen(tile))

    def _listen(self, tile: int) -> NDArray[np.uint8]:
        """The first and last tiles take their margins from one side, so that the network always hears as much."""
        size = TILE + 2 * MARGIN
        first = max(0, min(tile * TILE - MARGIN, len(self._frames) - size))
        heard = self._frames[first : first + size]
        spectra = self._stft.forward(self._audio, range(heard.start - 1, heard.stop + 1), N_BINS)
        logits = network()(features(_two_sides(spectra)))[tile * TILE - first :][:TILE]
        by_layer = logits.reshape(len(logits), -1, len(LAYERS), 2, BANDS_PER_CELL).transpose(2, 3, 0, 1, 4)
        odds = by_layer.reshape(len(LAYERS), 2, -1, N_BANDS)
        odds = odds if len(spectra) > 1 else odds.mean(1, keepdims=True)
        odds[LAYERS.index(VOCALS)] += _SINGER_ODDS
        odds = np.exp(_TEMPER * (odds - odds.max(0)))
        masks: NDArray[np.uint8] = np.rint(odds[:-1] * (_LEVELS / odds.sum(0))).astype(np.uint8)
        return masks


def _two_sides(spectra: Spectra) -> Spectra:
    """More than two channels are folded: the first, third and so on to the left, and the others to the right."""
    return spectra if len(spectra) <= 2 else np.stack([spectra[0::2].sum(0), spectra[1::2].sum(0)])
