"""The one look that alignment takes at a recording: a compact spectrogram, alike at every sample rate."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np
import soxr
from numpy.typing import ArrayLike, NDArray

from isep._data.audio import Audio, Floats
from isep._data.progress import Progress
from isep._dsp.pitch import hz
from isep._dsp.stft import Stft
from isep._dsp.tuning import detuning, semitones

STFT = Stft(rate=12800, size=1024, hop=128)  # 80 ms: longer parts the bass notes, shorter sharpens onsets
HOP_S = STFT.hop_s

_BLOCK_S = 10  # whole seconds are whole samples at both rates
_KNEE_HZ = 650.0  # above this, a third of a semitone is wider than the FFT's bins
BIN_HZ = np.concatenate(
    [np.arange(2 * STFT.bin_hz, _KNEE_HZ, STFT.bin_hz), _KNEE_HZ * 2 ** (np.arange(114) / 36)],
)
_N_PARTIALS = 24
_FEWEST_FRAMES = 24  # silence is added to a shorter recording, since a tempo needs two frames at each scale


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`levels` is (n_frames, len(BIN_HZ)): magnitudes over the recording's RMS, in half precision to save memory."""

    levels: NDArray[np.float16]
    tuning: float  # in semitones from A440, within half of one
    duration_s: float

    def frames(self, start: int, stop: int) -> Floats:
        """These frames, silent where they lie outside the recording."""
        block = np.zeros((stop - start, len(BIN_HZ)), np.float32)
        first, last = max(start, 0), min(stop, len(self.levels))
        if first < last:
            block[first - start : last - start] = self.levels[first:last]
        return block


def analyse(audio: Audio, progress: Progress) -> Spectrogram:
    duration_s = audio.n_samples / audio.rate
    levels = np.zeros((max(int(duration_s / HOP_S) + 1, _FEWEST_FRAMES), len(BIN_HZ)), np.float16)
    if not audio.rms > 0:
        return Spectrogram(levels, 0.0, duration_s)
    resampled, block, arrows = _Resampled(audio), round(_BLOCK_S / HOP_S), 0j
    for start in progress.over(range(0, len(levels), block)):
        frames = range(start, min(start + block, len(levels)))
        magnitudes = np.abs(STFT.forward(resampled, frames)).mean(0)
        levels[frames.start : frames.stop] = magnitudes @ _pooling()
        arrows += detuning(magnitudes[::4], STFT.bin_hz)
    return Spectrogram(levels, semitones(arrows), duration_s)


def combs(pitches: ArrayLike, *, slope: float = 1.0, spread: float = 0.15) -> Floats:
    """(n_pitches, len(BIN_HZ)): tones whose partial k has the level k ** -slope and is `spread` semitones wide."""
    numbers = np.arange(1, _N_PARTIALS + 1)
    bins = np.arange(STFT.n_bins, dtype=np.float32)
    tones = np.zeros((np.size(pitches), STFT.n_bins), np.float32)
    for number in numbers:
        centres = (number * hz(pitches) / STFT.bin_hz).astype(np.float32)[:, None]
        widths = np.hypot(0.8, centres * spread * np.log(2) / 12)  # 0.8 bins is the window's own
        tones += number**-slope / widths * np.exp(-0.5 * np.minimum(((bins - centres) / widths) ** 2, 60))
    return tones @ _pooling()


def triangles(from_hz: NDArray[np.floating], to_hz: NDArray[np.floating]) -> Floats:
    """(len(from_hz), len(to_hz)): shares each frequency between the two nearest of `to_hz`."""
    places = np.interp(from_hz, to_hz, np.arange(len(to_hz)), left=-1, right=-1)
    return np.maximum(0, 1 - np.abs(places[:, None] - np.arange(len(to_hz)))).astype(np.float32)


@cache
def _pooling() -> Floats:
    return triangles(np.arange(STFT.n_bins) * STFT.bin_hz, BIN_HZ)


@dataclass(frozen=True)
class _Resampled:
    """A recording at the analysis rate and at an RMS of one."""

    source: Audio
    rate: int = STFT.rate
    rms: float = 1.0

    @property
    def n_samples(self) -> int:
        return self.source.n_samples * self.rate // self.source.rate

    @property
    def n_channels(self) -> int:
        return self.source.n_channels

    def read(self, start: int, stop: int) -> Floats:
        first_s, last_s = start // self.rate, stop // self.rate + 1
        samples = self.source.read(first_s * self.source.rate, last_s * self.source.rate)
        inside = samples[max(0, -first_s * self.source.rate) : self.source.n_samples - first_s * self.source.rate]
        if len(inside):  # an offset would sound as a click where the recording begins and ends
            inside -= inside.mean(0, dtype=np.float64).astype(np.float32)
        samples /= np.float32(self.source.rms)
        block: Floats = soxr.resample(samples, self.source.rate, self.rate, "LQ")
        return block[start - first_s * self.rate : stop - first_s * self.rate]
