"""The picture of a recording in which notes are found: two spectra on an axis of keys, at one rate for every file."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import soxr

from isep._data.audio import ArrayAudio, Audio, Floats
from isep._dsp.pitch import LOWEST_KEY, hz
from isep._dsp.stft import Stft
from isep._dsp.tuning import detuning, semitones
from isep._kernels import spectra

RATE, HOP = 16000, 256
HOP_S = HOP / RATE
BINS_PER_KEY = 3
BIN_PITCHES = LOWEST_KEY + (np.arange(99 * BINS_PER_KEY) - 1) / BINS_PER_KEY  # from just under A0 to 8 kHz

_TRANSFORMS = (Stft(RATE, 2048, HOP), Stft(RATE, 768, HOP))  # one for pitch, one for time
LEVEL_REACH = 40  # frames each way over which loudness is evened out, so that soft passages look like loud ones
_QUIETEST = 0.01  # of the recording's level: what is softer is not raised further
_FLOOR = 1e-3  # of the local level: where the logarithm flattens
_TUNING_EXCERPTS, _TUNING_FRAMES = 8, 96


def n_frames(audio: Audio) -> int:
    return audio.n_samples * RATE // audio.rate // HOP + 1


def _resampled(audio: Audio, frames: range) -> tuple[Audio, range]:
    """An excerpt at `RATE` around `frames`, and their numbers in it. It begins on a sample of both rates."""
    margin, step = 8, RATE // np.gcd(RATE, audio.rate * HOP)
    first = int((frames.start - margin) // step * step)
    samples = audio.read(first * HOP * audio.rate // RATE, (frames.stop + margin) * HOP * audio.rate // RATE)
    samples /= np.float32(audio.rms or 1)
    if audio.rate != RATE:
        samples = soxr.resample(samples, audio.rate, RATE, "LQ" if audio.rate > 2 * RATE else "MQ")
    return ArrayAudio(samples, RATE, 1.0), range(frames.start - first, frames.stop - first)


@lru_cache(maxsize=8)
def _filterbank(stft: Stft, tuning_cents: float) -> list[tuple[slice, Floats]]:
    """Triangles on the axis of keys, an octave at a time, each octave with the bins that it touches."""
    centres = hz(BIN_PITCHES + tuning_cents / 100) / stft.bin_hz
    widths = np.maximum(1, centres * (2 ** (1 / 12 / BINS_PER_KEY) - 1))
    bank = np.maximum(0, 1 - abs(np.arange(stft.n_bins)[:, None] - centres) / widths)
    bank[:2] = 0  # DC
    octaves = np.array_split(bank.astype(np.float32), range(0, bank.shape[1], 12 * BINS_PER_KEY)[1:], axis=1)
    spans = [slice(*np.flatnonzero(octave.any(1))[[0, -1]] + [0, 1]) for octave in octaves]
    return [(bins, np.ascontiguousarray(octave[bins])) for bins, octave in zip(spans, octaves, strict=True)]


def _on_keys(magnitude: Floats, stft: Stft, tuning_cents: float) -> Floats:
    return np.concatenate([magnitude[..., bins] @ octave for bins, octave in _filterbank(stft, tuning_cents)], axis=-1)


def magnitudes(audio: Audio, frames: range, tuning_cents: float) -> Floats:
    """(3, len(frames), n_bins) for a recording of level 1: both spectra, and the first's right less its left."""
    excerpt, inside = _resampled(audio, frames)
    long, short = (spectra.magnitudes(stft.forward(excerpt, inside)) for stft in _TRANSFORMS)
    long = _on_keys(long, _TRANSFORMS[0], tuning_cents)
    short = _on_keys(short.mean(0), _TRANSFORMS[1], tuning_cents)
    return np.stack([long.mean(0), short, long[min(1, len(long) - 1)] - long[0]])


def local_level(magnitude: Floats) -> Floats:
    power = np.square(magnitude[0]).sum(1)
    weights = np.hanning(2 * LEVEL_REACH + 1)
    smooth = np.convolve(np.pad(power, LEVEL_REACH, "edge"), weights / weights.sum(), "valid")
    return np.sqrt(smooth + _QUIETEST**2).astype(np.float32)


def compressed(magnitude: Floats, level: Floats) -> Floats:
    """The network's input: both spectra relative to `level` on a log scale, and a ramp that tells the register."""
    picture = np.empty_like(magnitude)
    picture[:2] = np.log(magnitude[:2] / (_FLOOR * level[:, None]) + 1) / 3
    picture[2] = (BIN_PITCHES - 64) / 24
    return picture


def estimate_tuning(audio: Audio) -> float:
    """Cents from A440, within half a key: the circular mean of spectral peaks over excerpts of the recording."""
    stft, total, arrows = _TRANSFORMS[0], n_frames(audio), 0j
    for first in np.unique(np.linspace(0, max(0, total - _TUNING_FRAMES), _TUNING_EXCERPTS).astype(int)):
        excerpt, inside = _resampled(audio, range(first, first + _TUNING_FRAMES))
        arrows += detuning(np.sqrt(abs(stft.forward(excerpt, inside)).mean(0)), stft.bin_hz)
    return float(round(100 * semitones(arrows)))
