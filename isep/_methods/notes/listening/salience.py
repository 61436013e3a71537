"""What the recording itself says about notes, whoever plays them: a small network's reading of it, kept by tiles."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from isep._data.audio import Audio, Floats
from isep._data.progress import QUIET, Progress
from isep._dsp.pitch import HIGHEST_KEY, LOWEST_KEY
from isep._kernels.network import Network
from isep._methods.analyses import Analyses, Analysis
from isep._methods.notes.listening import log_spectrum
from isep._methods.notes.listening.log_spectrum import BINS_PER_KEY, HOP_S
from isep._methods.parallel import in_parallel

N_KEYS = HIGHEST_KEY - LOWEST_KEY + 1
TILE = 512  # frames
N_VOICES = 10  # the likeliest keys of each frame, for which traits are kept

# A voice's traits. The first two are log odds: that it is a melodic line, and that it is struck or plucked. Loudness is
# the log of its level against the music around it, and level against the whole recording. Pan runs from -1 to 1.
LINE, STRUCK, LOUDNESS, TIMBRE, LEVEL, PAN = 0, 1, 2, slice(3, 14), 14, 15

PARTIAL_BINS = 1 + np.round(12 * BINS_PER_KEY * np.log2(np.arange(1, 7))).astype(int)  # of the lowest key


def sigmoid(log_odds: Any) -> Any:
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


@cache
def network() -> Network:
    return Network.load(Path(__file__).with_name("salience.npz"))


@dataclass(frozen=True, eq=False)
class Evidence:
    """`sounding` and `onset` are (n_frames, N_KEYS) probabilities. `voices` holds key numbers from 0, for `traits`."""

    frames: range
    sounding: Floats
    onset: Floats
    voices: np.ndarray
    traits: Floats

    @cached_property
    def times(self) -> np.ndarray:
        return np.arange(self.frames.start, self.frames.stop) * HOP_S

    @cached_property
    def _cells(self) -> np.ndarray:
        return self.voices + N_KEYS * np.arange(len(self.frames))[:, None]

    def at_voices(self, by_key: Floats) -> Floats:
        return by_key.reshape(-1)[self._cells]

    def by_key(self, of_voices: Floats, elsewhere: float | Floats) -> Floats:
        values = np.empty(self.sounding.shape, np.float32)
        values[:] = elsewhere
        values.reshape(-1)[self._cells] = of_voices
        return values


_TUNING, _HEARD = Analysis[float]("note tuning"), Analysis[tuple[np.ndarray, ...]]("salience")


class Salience:
    """`tuning_cents` is given for a part of a recording, which is tuned as the whole is."""

    def __init__(self, audio: Audio, analyses: Analyses, tuning_cents: float | None = None) -> None:
        self._audio, self._analyses, self._tuning_cents = audio, analyses, tuning_cents
        self.n_frames = log_spectrum.n_frames(audio)
        self.n_tiles = -(-self.n_frames // TILE)

    @property
    def tuning_cents(self) -> float:
        if self._tuning_cents is None:
            self._tuning_cents = self._analyses.get(_TUNING, None, lambda: log_spectrum.estimate_tuning(self._audio))
        return self._tuning_cents

    def tiles_at(self, times: np.ndarray) -> np.ndarray:
        return np.clip(times / HOP_S // TILE, 0, self.n_tiles - 1).astype(int)

    def tiles(self, start_s: float, stop_s: float) -> range:
        first, last = self.tiles_at(np.array([start_s, stop_s]))
        return range(first, last + 1)

    def frames(self, tile: int, margin: int = 0) -> range:
        return range(max(0, tile * TILE - margin), min(self.n_frames, (tile + 1) * TILE + margin))

    def frames_at(self, times: np.ndarray, tile: int) -> tuple[np.ndarray, np.ndarray]:
        """Which of the times are in the tile, and at which of its frames."""
        frames = self.frames(tile)
        places = np.round(times / HOP_S).astype(int) - frames.start
        inside = (places >= 0) & (places < len(frames))
        return inside, places[inside]

    def listen(self, tiles: Iterable[int], progress: Progress = QUIET) -> None:
        """Gets ready the evidence of these tiles and, for context, of their neighbours."""
        near = sorted({tile + step for tile in tiles for step in (-1, 0, 1)} - {-1, self.n_tiles})
        missing, tuning_cents = [tile for tile in near if not self._analyses.has(_HEARD, tile)], self.tuning_cents
        for _ in in_parallel(lambda tile, _: self._heard(tile, tuning_cents), missing, progress):
            pass

    def evidence(self, frames: range) -> Evidence:
        pieces = []
        for tile in range(frames.start // TILE, (frames.stop - 1) // TILE + 1):
            inside = slice(max(0, frames.start - tile * TILE), frames.stop - tile * TILE)
            pieces.append([array[inside] for array in self._heard(tile, self.tuning_cents)])
        sounding, onset, voices, traits = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        return Evidence(frames, sounding, onset, voices.astype(int), traits)

    def _heard(self, tile: int, tuning_cents: float) -> tuple[np.ndarray, ...]:
        return self._analyses.get(_HEARD, tile, lambda: self._listen(self.frames(tile), tuning_cents))

    def _listen(self, frames: range, tuning_cents: float) -> tuple[np.ndarray, ...]:
        listener = network()
        margin, inner = listener.reach + log_spectrum.LEVEL_REACH, slice(listener.reach, -listener.reach)
        wide = log_spectrum.magnitudes(self._audio, range(frames.start - margin, frames.stop + margin), tuning_cents)
        settled = slice(log_spectrum.LEVEL_REACH, -log_spectrum.LEVEL_REACH)
        magnitude, level = wide[:, settled], log_spectrum.local_level(wide)[settled]
        outputs = listener(log_spectrum.compressed(magnitude, level).swapaxes(0, 1), N_KEYS, BINS_PER_KEY)
        sounding, onset = sigmoid(outputs[:, 0]), sigmoid(outputs[:, 1])
        voices = np.sort(np.argpartition(-sounding, N_VOICES, axis=1)[:, :N_VOICES], axis=1)
        rows = np.arange(len(frames))[:, None]
        traits = np.empty((*voices.shape, PAN + 1), np.float32)
        traits[..., :LEVEL] = outputs[rows, 2:, voices]
        traits[..., LOUDNESS] -= 2  # as the network was taught
        traits[..., LEVEL] = traits[..., LOUDNESS] + np.log(level[inner, None])
        bins = np.minimum(BINS_PER_KEY * voices[..., None] + PARTIAL_BINS, magnitude.shape[2] - 1)
        places = (rows[..., None] + inner.start) * magnitude.shape[2] + bins
        both, _, rightward = (plane.take(places).sum(2) for plane in magnitude)
        traits[..., PAN] = np.clip(rightward / (2 * both + 1e-9), -1, 1)
        return sounding, onset, voices.astype(np.uint8), traits
