"""Training examples: the clips' layers mixed afresh, at another speed, balance and tone each time."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numba
import numpy as np
import torch

from isep._data.layers import LAYERS
from isep._methods.layers.hearing import EDGES, N_BANDS, N_BINS, features, transform
from scripts.layer_network.clips import UNIT
from scripts.music.chance import Chance
from scripts.music.effects import N_SAMPLES, RATE

STFT = transform(RATE)
_WINDOW = torch.from_numpy(STFT.window)
_OCTAVES = np.log2(np.maximum(np.arange(N_BINS), 2) * STFT.bin_hz)
_LEVELS_DB = (0.0, -0.5, -1.0, 0.0)
_ABSENT = (0.22, 0.12, 0.12, 0.05)  # how often each layer is left out
# How often each layer's low end is raised, under which range of frequencies, and by how many decibels at most.
_SHELVES = ((0.3, (200, 400), 9), (0.55, (55, 110), 14), (0.4, (50, 90), 9), (0.45, (150, 350), 14))
_STRANGER = 0.25  # how often a layer comes from another clip, so that the others' harmony and beat are no sure guide
_MOST_LAG = 400  # samples between the sides, as between two microphones or an amplifier and a direct signal


class Batch(NamedTuple):
    """A mask m leaves the squared error m² power - 2 m shared + own, each as (example, layer, side, frame, band)."""

    heard: torch.Tensor
    power: torch.Tensor
    shared: torch.Tensor
    own: torch.Tensor


@numba.njit(cache=True, fastmath=True)
def _add_sped(out: np.ndarray, source: np.ndarray, start: float, speed: float) -> None:
    for n in range(len(out)):
        place = start + n * speed
        i = int(place)
        t = np.float32(place - i)
        a, b, c, d = (
            np.float32(source[i]),
            np.float32(source[i + 1]),
            np.float32(source[i + 2]),
            np.float32(source[i + 3]),
        )
        out[n] += b + np.float32(0.5) * t * (
            c - a + t * (a + a - np.float32(5) * b + np.float32(4) * c - d + t * (np.float32(3) * (b - c) + d - a))
        )


@numba.njit(cache=True, fastmath=True)
def _mixed(spectra: np.ndarray, tones: np.ndarray, faders: np.ndarray, edges: np.ndarray) -> tuple[np.ndarray, ...]:
    n_layers, _, n_frames, _ = spectra.shape
    mix = np.zeros((2, n_frames, 2 * N_BINS), np.float32)
    shared, own = np.zeros((2, n_layers, 2, n_frames, N_BANDS), np.float32)
    parts = np.empty((n_layers, 2 * N_BINS), np.float32)
    for side in range(2):
        for frame in range(n_frames):
            total = mix[side, frame]
            for layer in range(n_layers):
                source, part, tone, fader = (
                    spectra[layer, side, frame],
                    parts[layer],
                    tones[layer],
                    faders[layer, frame],
                )
                for k in range(2 * N_BINS):
                    part[k] = source[k] * tone[k] * fader
                    total[k] += part[k]
            for layer in range(n_layers):
                part = parts[layer]
                for band in range(N_BANDS):
                    with_mix = alone = np.float32(0)
                    for k in range(np.uint64(2 * edges[band]), np.uint64(2 * edges[band + 1])):
                        with_mix += part[k] * total[k]
                        alone += part[k] * part[k]
                    shared[layer, side, frame, band], own[layer, side, frame, band] = with_mix, alone
    return mix, shared, own


def example(layers: np.ndarray, tones: np.ndarray, shelves: np.ndarray, faders: np.ndarray) -> tuple[np.ndarray, ...]:
    """What the network hears of (layer, side, sample), and the `shared` and `own` of a `Batch`.

    `shelves` change the layers' tone as `tones` do, but not their level.
    """
    spectra = torch.view_as_real(torch.fft.rfft(torch.from_numpy(layers).unfold(2, STFT.size, STFT.hop) * _WINDOW))
    power = spectra[:, 0, ::4, :N_BINS].square().sum((1, 3)).numpy() + np.float32(1e-6)
    tones = tones * shelves * np.sqrt(power.sum(1) / (power * shelves**2).sum(1))[:, None]
    mix, shared, own = _mixed(spectra.flatten(3).numpy(), np.repeat(tones, 2, 1), faders, EDGES)
    return features(mix.view(np.complex64)), shared[:, :, 1:-1], own[:, :, 1:-1]


class Mixer:
    def __init__(self, paths: list[Path], n_frames: int, rng: Chance) -> None:
        self.paths, self.n_frames, self.rng = paths, n_frames + 2, rng
        self.n_samples = (self.n_frames - 1) * STFT.hop + STFT.size

    def batch(self, size: int) -> Batch:
        examples = [example(self._layers(), self._tones(), self._shelves(), self._faders()) for _ in range(size)]
        heard, shared, own = (torch.from_numpy(np.stack(part)) for part in zip(*examples, strict=True))
        return Batch(heard, shared.sum(1, keepdim=True).clamp_min(0), shared, own)

    def _passage(self) -> tuple[np.ndarray, float, float]:
        speed = self.rng.ratio(0.87, 1.14)
        start = self.rng.uniform(0, N_SAMPLES - 4 - _MOST_LAG - speed * self.n_samples)
        return np.asarray(np.load(self.rng.pick(self.paths), mmap_mode="r")), start, speed

    def _layers(self) -> np.ndarray:
        rng, layers = self.rng, np.zeros((len(LAYERS), 2, self.n_samples), np.float32)
        song, chamber = self._passage(), rng.maybe(0.05)
        present = [
            layer for layer, odds in enumerate(_ABSENT) if not rng.maybe(0.75 if chamber and layer < 3 else odds)
        ]
        sources = [(layer, self._passage() if rng.maybe(_STRANGER) else song) for layer in present or [3]]
        for layer, (clip, start, speed) in sources + [(3, self._passage())] * rng.maybe(0.1):
            lags = rng.permutation([0, rng.ratio(5, _MOST_LAG) * rng.maybe(0.12)])
            for out, side, lag in zip(layers[layer], rng.permutation(2), lags, strict=True):
                _add_sped(out, clip[layer, side], start + lag, speed)
        if rng.maybe(0.2):  # mono, or a narrow mix
            middle = layers.mean(1, keepdims=True)
            layers = middle + np.float32(rng.pick([0, 0, rng.uniform(0.2, 0.7)])) * (layers - middle)
        return layers

    def _tones(self) -> np.ndarray:
        rng = self.rng

        def curve(depth_db: float) -> np.ndarray:
            return np.interp(_OCTAVES, np.linspace(5, 14, 9), rng.normal(0, depth_db, 9))

        shared = curve(2)
        if rng.maybe(0.25):  # a low sample rate, or a codec's low-pass filter
            shared -= np.clip(
                (_OCTAVES - np.log2(rng.pick([4000, 8000, 8000, 11000, 11000, 15000, 16000]))) * 1500, 0, 120
            )
        tones_db = [shared + curve(2.2) + level + rng.normal(0, 3) for level in _LEVELS_DB]
        return (10 ** (np.array(tones_db) / 20) / UNIT).astype(np.float32)

    def _shelves(self) -> np.ndarray:
        """Records differ most in how much low end each player is given."""
        rng = self.rng
        shelves_db = [
            rng.maybe(odds)
            * rng.uniform(0, most_db)
            * np.clip(0.5 + 1.5 * (np.log2(rng.ratio(*corners)) - _OCTAVES), 0, 1)
            for odds, corners, most_db in _SHELVES
        ]
        return (10 ** (np.array(shelves_db) / 20)).astype(np.float32)

    def _faders(self) -> np.ndarray:
        """Players come in and drop out, and are ridden up and down."""
        rng, frames = self.rng, np.arange(self.n_frames)
        faders = np.array([np.interp(frames, np.linspace(0, self.n_frames, 4), rng.normal(0, 0.12, 4)) for _ in LAYERS])
        for fader in faders:
            if rng.maybe(0.08):
                fader -= np.clip(rng.pick([-1, 1]) * (frames - rng.integers(self.n_frames)) / rng.uniform(2, 8), 0, 9)
        return np.exp(faders).astype(np.float32)
