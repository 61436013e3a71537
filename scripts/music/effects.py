"""What a studio does to a track. Sounds are float32 at `RATE`, of shape (n,) or (n, 2)."""

from __future__ import annotations

import numba
import numpy as np
import soxr
from scipy import fft, signal
from scipy.ndimage import gaussian_filter1d

from scripts.music.chance import Chance
from scripts.music.compose import LENGTH_S

RATE = 33075  # three quarters of 44.1 kHz: the same frames and bins as there, for three quarters of the work
N_SAMPLES = int(LENGTH_S * RATE)
_FILTER_SIZE = 4096
HZ = np.maximum(fft.rfftfreq(_FILTER_SIZE, 1 / RATE), 5)  # where tone curves are given, in decibels
OCTAVES = np.log2(HZ)


def gain(db: float | np.ndarray) -> np.ndarray:
    return np.float32(10) ** np.asarray(db / 20, np.float32)


def rms(sound: np.ndarray) -> float:
    return float(np.sqrt(np.mean(sound * sound))) + 1e-9


def hertz(key: float | np.ndarray) -> np.ndarray:
    return 440 * 2 ** ((np.asarray(key) - 69) / 12)


def high_pass(hz: float, order: int = 2) -> np.ndarray:
    return -10 * np.log10(1 + (hz / HZ) ** (2 * order))


def low_pass(hz: float, order: int = 2) -> np.ndarray:
    return -10 * np.log10(1 + (HZ / hz) ** (2 * order))


def bell(hz: float, octaves: float) -> np.ndarray:
    return np.exp(-(((OCTAVES - np.log2(hz)) / octaves) ** 2))


def bumps(rng: Chance, depth_db: float, count: int = 10) -> np.ndarray:
    return np.interp(OCTAVES, np.linspace(5, 14, count), rng.normal(0, depth_db, count))


def through(points: dict[float, float]) -> np.ndarray:
    return np.interp(OCTAVES, np.log2(list(points)), list(points.values()))


def balance(sound: np.ndarray) -> np.ndarray:
    """The energy an octave around each of `HZ`, in decibels below the strongest."""
    mono = sound if sound.ndim == 1 else sound.mean(1)
    frames = np.pad(mono, (0, -len(mono) % _FILTER_SIZE)).reshape(-1, _FILTER_SIZE)
    taper = signal.windows.tukey(_FILTER_SIZE, 0.5 if len(frames) > 20 else 0.01).astype(np.float32)
    total = np.cumsum((np.abs(fft.rfft(frames * taper)) ** 2).sum(0), dtype=float)
    energy = np.interp(HZ * 1.41, HZ, total) - np.interp(HZ / 1.41, HZ, total)
    return 10 * np.log10(energy / (energy.max() + 1e-20) + 1e-8)


def toward(sound: np.ndarray, target_db: np.ndarray, amount: float, limit_db: float = 15) -> np.ndarray:
    """The curve with which an engineer would bring a sound's balance some way to the usual one."""
    have = balance(sound)
    wanted = target_db - have
    return np.clip(amount * (wanted - np.average(wanted, weights=10 ** (have / 20) / HZ)), -2 * limit_db, limit_db)


def filtered(sound: np.ndarray, curve_db: np.ndarray) -> np.ndarray:
    """With minimum phase, so that nothing rings before an attack."""
    cepstrum = fft.irfft(np.maximum(curve_db - curve_db.max(), -80) * (np.log(10) / 20))
    cepstrum[1 : _FILTER_SIZE // 2] *= 2
    cepstrum[_FILTER_SIZE // 2 + 1 :] = 0
    response = fft.irfft(np.exp(fft.rfft(cepstrum)))[: _FILTER_SIZE // 2].astype(np.float32)
    response = response if sound.ndim == 1 else response[:, None]
    return signal.oaconvolve(sound.astype(np.float32, copy=False), response, axes=0)[: len(sound)]


@numba.njit(cache=True, fastmath=True)
def read_at(sound: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A mono sound at fractional sample numbers, by cubic interpolation. It is silent outside."""
    out = np.zeros(len(places), np.float32)
    for n in range(len(places)):
        i = int(places[n])
        if 1 <= i < len(sound) - 2:
            t = np.float32(places[n] - i)
            a, b, c, d = sound[i - 1], sound[i], sound[i + 1], sound[i + 2]
            out[n] = b + np.float32(0.5) * t * (c - a + t * (a + a - b - 4 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
    return out


def sped(sound: np.ndarray, speed: float, n_samples: int, start: float = 0) -> np.ndarray:
    places = start + speed * np.arange(min(n_samples, int((len(sound) - start) / speed)))
    if sound.ndim == 1:
        return read_at(sound, places)
    return np.stack([read_at(np.ascontiguousarray(channel), places) for channel in sound.T], 1)


def add_at(track: np.ndarray, sound: np.ndarray, time_s: float) -> None:
    start = int(time_s * RATE)
    part = sound[max(-start, 0) : max(len(track) - start, 0)]
    track[max(start, 0) :][: len(part)] += part


@numba.njit(cache=True, fastmath=True)
def _follow(level: np.ndarray, attack: float, release: float) -> np.ndarray:
    out, now = np.empty_like(level), 0.0
    for n in range(len(level)):
        now += (level[n] - now) * (attack if level[n] > now else release)
        out[n] = now
    return out


def compression(sound: np.ndarray, attack_s: float, release_s: float, depth_db: float, slope: float) -> np.ndarray:
    """A compressor's gain at each sample. It acts on the loudest `depth_db`, of which it takes the share `slope`."""
    step = 25
    peaks = np.abs(sound[: len(sound) // step * step]).reshape(len(sound) // step, -1).max(1)
    level = _follow(peaks, *(1 - np.exp(-step / RATE / np.array([attack_s, release_s])))) + 1e-9
    factor = np.minimum(1, np.percentile(level, 98) * gain(-depth_db) / level) ** slope
    curve = np.interp(np.arange(len(sound)), step * np.arange(len(factor)), factor).astype(np.float32)
    return curve if sound.ndim == 1 else curve[:, None]


def compressed(sound: np.ndarray, rng: Chance, most_db: float) -> np.ndarray:
    depth_db, slope = rng.uniform(0.1, 1) * most_db, rng.uniform(0.4, 0.9)
    return sound * compression(sound, rng.ratio(0.001, 0.03), rng.ratio(0.04, 0.3), depth_db, slope)


def saturated(sound: np.ndarray, drive: float, bias: float = 0.0) -> np.ndarray:
    return np.tanh(sound * np.float32(drive / rms(sound)) + np.float32(bias)) - np.float32(np.tanh(bias))


def overdriven(sound: np.ndarray, drive: float, rng: Chance) -> np.ndarray:
    """Two valve stages, oversampled so that their harmonics do not fold back."""
    first = saturated(soxr.resample(sound, 1, 2, "LQ"), drive**0.6, rng.uniform(0, 0.4))
    coupled = signal.lfilter(np.float32([1, -1]), np.float32([1, -rng.uniform(0.975, 0.997)]), first)
    return soxr.resample(saturated(coupled, drive**0.4, rng.uniform(-0.3, 0.3)), 2, 1, "LQ")[: len(sound)]


def wander(rng: Chance, n_points: int, smoothness: float) -> np.ndarray:
    """A random curve of unit variance."""
    return gaussian_filter1d(rng.standard_normal(n_points), smoothness) * np.sqrt(3.545 * smoothness)


def breathed(sound: np.ndarray, rng: Chance) -> np.ndarray:
    """Wavering in pitch, level and brightness as a live player does, so that wavering is not taken for a voice."""

    def curve(smoothness: float) -> np.ndarray:
        points = wander(rng, len(sound) // 128 + 2, smoothness).astype(np.float32)
        return np.interp(np.arange(len(sound)) / 128, np.arange(len(points)), points).astype(np.float32)

    sound = read_at(sound, np.arange(len(sound)) + rng.uniform(0, 12) * curve(rng.uniform(8, 25)))
    dull, force = filtered(sound, low_pass(rng.ratio(500, 1500), 1)), np.exp(rng.uniform(0.05, 0.4) * curve(22))
    return force * (dull + force * (sound - dull))


def chorused(sound: np.ndarray, rng: Chance) -> np.ndarray:
    """From mono to stereo."""
    now, turn = np.arange(len(sound)), 2 * np.pi * rng.ratio(0.2, 2) / RATE
    swing = min(rng.uniform(0.002, 0.008) / turn, 150) * np.sin((turn * now).astype(np.float32) + rng.uniform(0, 7))
    delay, mix = rng.uniform(200, 800), np.float32(rng.uniform(0.3, 0.9))
    return np.stack([sound + mix * read_at(sound, now - delay - side * swing) for side in (1, -1)], 1)


def echoed(stereo: np.ndarray, delay_s: float, rng: Chance) -> np.ndarray:
    out, echo = stereo.copy(), filtered(stereo.mean(1), high_pass(200, 1) + low_pass(rng.ratio(2000, 9000), 1))
    level, feedback, bounce = rng.uniform(0.08, 0.4), rng.uniform(0, 0.5), rng.pick([0, 0, 1])
    for repeat in range(3):
        sides = np.float32([1 + bounce * (-1) ** repeat, 1 - bounce * (-1) ** repeat]) * level * feedback**repeat
        add_at(out, echo[:, None] * sides, (repeat + 1) * delay_s)
    return out


def panned(sound: np.ndarray, pan: float) -> np.ndarray:
    return (sound[:, None] if sound.ndim == 1 else sound) * np.sqrt([1 - pan, 1 + pan], dtype=np.float32)


def made_up_room(rng: Chance, decay_s: float) -> np.ndarray:
    """A stereo response with early reflections, whose treble dies first and whose bass is nearly mono."""
    age = np.arange(int(min(decay_s, 2) * RATE))[:, None] / RATE
    noise = rng.standard_normal((len(age), 2))
    noise[rng.integers(50, min(len(age), 1800), 10), rng.integers(2, size=10)] *= rng.uniform(3, 20)
    noise[:, 1] = noise[:, 0] * (alike := rng.uniform(0, 0.7)) + noise[:, 1] * np.sqrt(1 - alike**2)
    dull = signal.lfilter([0.25], [1, -0.75], noise, axis=0)
    tail = dull * 10 ** (-3 * age / decay_s) + (noise - dull) * 10 ** (-3 * age / decay_s / rng.uniform(0.3, 0.8))
    return np.pad(tail, ((int(rng.uniform(0, 0.03) * RATE * min(decay_s, 1)), 0), (0, 0))).astype(np.float32)


class Room:
    """Reverberation wraps round, so that a clip begins in the tail of earlier playing."""

    _SIZE = fft.next_fast_len(N_SAMPLES, real=True)

    def __init__(self, response: np.ndarray, rng: Chance) -> None:
        response = filtered(response, high_pass(rng.ratio(40, 300), 1) + low_pass(rng.ratio(3000, 14000), 1))
        self._spectrum = fft.rfft(response.T, self._SIZE)
        middle = slice(self._SIZE * 200 // RATE, self._SIZE * 3000 // RATE)
        self._spectrum /= np.sqrt(np.mean(np.abs(self._spectrum[:, middle]) ** 2))

    def around(self, stereo: np.ndarray, wet_db: float) -> np.ndarray:
        sent = fft.rfft((stereo[:, 0] + stereo[:, 1]) * (gain(wet_db) / 2), self._SIZE)
        return stereo + fft.irfft(sent * self._spectrum, self._SIZE).T[:N_SAMPLES]
