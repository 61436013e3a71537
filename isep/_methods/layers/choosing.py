"""Which layer do a stem's taps follow? Keys ask where their partials lie, and pads whose onsets they meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from isep._data.audio import Excerpt, Floats, Span
from isep._data.layers import BASS, DRUMS, OTHER, VOCALS
from isep._data.progress import QUIET, Progress
from isep._dsp.pitch import HIGHEST_KEY, LOWEST_KEY
from isep._methods.analyses import Analyses, Analysis
from isep._methods.layers.placement import ramp
from isep._methods.layers.split import Split
from isep._methods.notes.choosing.decoder import TappedStem
from isep._methods.notes.choosing.latency import LatencySearch
from isep._methods.notes.choosing.takes import Take
from isep._methods.notes.listening import log_spectrum
from isep._methods.notes.listening.log_spectrum import BINS_PER_KEY, HOP_S
from isep._methods.notes.listening.salience import LEVEL, N_KEYS, Evidence, Salience, sigmoid
from isep._methods.parallel import in_parallel

_MOST_TILES = 4  # of the tapped ones: half a minute
_PARTIALS = 1 + np.round(12 * BINS_PER_KEY * np.log2(np.arange(1, 5))).astype(int)
_SOUNDING = 0.1  # of the power around it: a layer with less is resting, and taps there say nothing of it
_NOTE_FRAMES = 7  # after a tap, in which its partials are looked at
_FEWEST_KEYS = 4
_FAINT_LEVEL = -3  # the log of a note's level against the recording's, under which it has only leaked into a layer
_HOLDS, _OTHER_HOLDS = (0.45, 0.6), (0.25, 0.4)  # shares of the tapped partials, from doubt to certainty
_PAD_ODDS = {VOCALS: 2, BASS: 1.5, DRUMS: -4}  # log odds before any tap. Everybody plays along with the drums
_CHANCE_ODDS = 4  # what taps that follow none of the layers reach with some latency
_PAD_CERTAIN = (0.4, 0.9)
_ECHOES = (0, 1, 12, 19, 24, 28)  # keys from a note, at which it is heard again


class Choice(NamedTuple):
    layer: str
    certainty: float  # from 0 to 1


@dataclass(frozen=True, eq=False)
class _TileShares:
    """Each layer's share of each key's partials as (layer, frame, key), its `power`, and how the drums' rises."""

    shares: np.ndarray
    power: Floats
    hits: Floats

    @property
    def sounding(self) -> Floats:
        around = _smoothed(self.power, 61)
        return np.square(np.minimum(around / (_SOUNDING * around.sum(0) + 1e-9), 1))


_SHARES = Analysis[_TileShares]("layers' shares")


class Chooser:
    def __init__(self, split: Split, salience: Salience, analyses: Analyses) -> None:
        self._split, self._salience = split, salience
        self._analyses = analyses.of_part(split)

    def tiles(self, times_s: np.ndarray, progress: Progress) -> list[int]:
        """Some of the tiles that hold these times, made ready for the other calls."""
        tiles, counts = np.unique(self._salience.tiles_at(times_s), return_counts=True)
        full = tiles[counts >= np.median(counts) / 2] if len(tiles) > _MOST_TILES else tiles
        chosen = np.unique(full[np.linspace(0, len(full) - 1, _MOST_TILES).round().astype(int)]).tolist()
        missing = [tile for tile in chosen if not self._analyses.has(_SHARES, tile)]
        for _ in in_parallel(self._tile, missing, progress):
            pass
        return chosen

    def choose(self, player: TappedStem, tiles: list[int]) -> Choice:
        keyed = [take.only(take.keyed) for take in player.takes]
        by_keys = sum(map(len, keyed)) >= min(_FEWEST_KEYS, sum(map(len, player.takes)))
        return self._by_keys(keyed, tiles) if by_keys else self._by_onsets(player, tiles)

    def while_sounding(self, layer: str, times_s: np.ndarray, tiles: list[int]) -> np.ndarray:
        """Those of the times at which the layer sounds, or all if it never does."""
        index, kept = self._split.names.index(layer), []
        for tile in tiles:
            inside, frames = self._frames_at(times_s, tile)
            kept.append(times_s[inside][self._tile(tile).sounding[index, frames] > 0.5])
        return np.sort(np.concatenate(kept) if any(map(len, kept)) else times_s)

    def levels(self, tiles: list[int]) -> dict[str, float]:
        """Each layer's share of the power."""
        power = np.sum([self._tile(tile).power.sum(1) for tile in tiles], 0) + 1e-9
        return dict(zip(self._split.names, (power / power.sum()).tolist(), strict=True))

    def solo_share(self, layer: str, tiles: list[int]) -> float:
        """How much of the layer's notes is one line: near 1 for a singer, and less for a section."""
        line = whole = 1e-9
        for evidence in (self._heard(layer, tile) for tile in tiles):
            power = evidence.at_voices(evidence.sounding) ** 2 * np.exp(2 * evidence.traits[..., LEVEL])
            loudest = np.take_along_axis(evidence.voices, power.argmax(1)[:, None], 1)
            line += float(power[np.isin(abs(evidence.voices - loudest), _ECHOES)].sum())
            whole += float(power.sum())
        return line / whole

    def _by_keys(self, takes: Sequence[Take], tiles: list[int]) -> Choice:
        """Drums hold no notes, so their share is left out. `other` holds a part of everything, so it comes last."""
        times_s, keys = (
            np.concatenate([getattr(take, name) for take in takes]) for name in ("meant_times", "meant_keys")
        )
        names, held, weight = self._split.names, np.zeros(len(self._split.names)), np.ones(len(self._split.names))
        for tile in tiles:
            inside, frames = self._frames_at(times_s, tile)
            looked = self._tile(tile)
            after = np.minimum(frames[:, None] + np.arange(1, _NOTE_FRAMES), looked.power.shape[1] - 1)
            shares = looked.shares[:, after, keys[inside, None]].mean(2, dtype=float)
            shares[names.index(DRUMS)] = 0
            sounding = looked.sounding[:, frames]
            held += (sounding * shares / (shares.sum(0) + 1e-3)).sum(1)
            weight += sounding.sum(1)
        *own, other = (held / weight).tolist()
        if max(own) > _HOLDS[0]:
            return Choice(names[int(np.argmax(own))], ramp(max(own), *_HOLDS))
        return Choice(OTHER, ramp(other, *_OTHER_HOLDS))

    def _by_onsets(self, player: TappedStem, tiles: list[int]) -> Choice:
        takes, (lowest, highest) = player.takes, player.key_range or (LOWEST_KEY, HIGHEST_KEY)
        keys = np.isin(np.arange(N_KEYS) + LOWEST_KEY, range(lowest, highest + 1))
        names = [layer for layer in self._split.names if layer != DRUMS or not player.key_range]
        stretches = [self._salience.evidence(self._salience.frames(tile)) for tile in tiles]
        spans = [(evidence, evidence.times[0], evidence.times[-1]) for evidence in stretches]
        searches, odds = [LatencySearch(take, spans) for take in takes], []
        for layer in names:
            onsets = [self._onsets(layer, tile, keys) for tile in tiles]
            fits = (search.by_onsets(take.habits, onsets)[0] for take, search in zip(takes, searches, strict=True))
            odds.append(sum(fits) + _PAD_ODDS.get(layer, 0))
        chance = np.exp(max(odds) - np.logaddexp.reduce([*odds, _CHANCE_ODDS]))
        return Choice(names[int(np.argmax(odds))], ramp(float(chance), *_PAD_CERTAIN))

    def _onsets(self, layer: str, tile: int, keys: np.ndarray) -> Floats:
        """Against their own rate nearby, so that a layer gains nothing by merely playing where the taps are."""
        if layer == DRUMS:
            onsets = self._tile(tile).hits
        else:
            evidence = self._heard(layer, tile)
            later = np.minimum(np.arange(len(evidence.frames)) + 3, len(evidence.frames) - 1)
            loud = evidence.by_key(sigmoid(2 * (evidence.traits[..., LEVEL] - _FAINT_LEVEL)), 0.05)
            onsets = (evidence.onset * loud[later] * keys).max(1)
        return (onsets + 0.003) / _smoothed(onsets + 0.003, 251)

    def _heard(self, layer: str, tile: int) -> Evidence:
        salience = Salience(self._split.audio_of(layer), self._analyses.of_part(layer), self._salience.tuning_cents)
        return salience.evidence(salience.frames(tile))

    def _frames_at(self, times_s: np.ndarray, tile: int) -> tuple[np.ndarray, np.ndarray]:
        """Which of the times are in the tile, and at which of its frames."""
        frames = self._salience.frames(tile)
        places = np.round(times_s / HOP_S).astype(int) - frames.start
        inside = (places >= 0) & (places < len(frames))
        return inside, places[inside]

    def _tile(self, tile: int, progress: Progress = QUIET) -> _TileShares:
        return self._analyses.get(_SHARES, tile, lambda: self._look(tile, progress))

    def _look(self, tile: int, progress: Progress) -> _TileShares:
        audio, frames = self._split.audio, self._salience.frames(tile)
        span = Span.from_seconds(frames.start * HOP_S - 0.3, frames.stop * HOP_S + 0.3, audio.rate)
        self._split.prepare(span, progress)
        layers = (Excerpt(audio, span, sound) for sound in self._split.read(span, self._split.names))
        tuning_cents = self._salience.tuning_cents
        magnitude = np.stack([log_spectrum.magnitudes(layer, frames, tuning_cents)[..., 0] for layer in layers])
        bins = np.minimum(BINS_PER_KEY * np.arange(N_KEYS)[:, None] + _PARTIALS, magnitude.shape[2] - 1)
        by_key = np.square(magnitude)[:, :, bins].sum(3)
        drums = np.pad(magnitude[self._split.names.index(DRUMS)], ((1, 3), (0, 0)), "edge")
        rises = np.square(np.maximum(drums[4:] - drums[:-4], 0)).sum(1)
        shares = (by_key / (by_key.sum(0) + 1e-12)).astype(np.float16)
        return _TileShares(shares, np.square(magnitude).sum(2), rises / (np.percentile(rises, 95) + np.float32(1e-4)))


def _smoothed(curves: Floats, n_frames: int) -> Floats:
    """The mean along the last axis over an odd number of frames."""
    padded = np.pad(curves, [(0, 0)] * (curves.ndim - 1) + [(n_frames // 2,) * 2], "symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, n_frames, -1).mean(-1)
