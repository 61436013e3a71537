"""Singers: syllables of speech or song, stretched over a tune and voiced with a singer's pitch, effort and breath."""

from __future__ import annotations

from itertools import pairwise

import numba
import numpy as np
import soxr
from scipy import fft, signal
from scipy.ndimage import gaussian_filter1d

from scripts.music import speech
from scripts.music.chance import Chance
from scripts.music.compose import LENGTH_S, Notes
from scripts.music.effects import N_SAMPLES, RATE, balance, filtered, hertz, high_pass, read_at, rms, toward, wander
from scripts.music.grains import regrained
from scripts.music.material import Material, excerpt

_N_FRAMES = int(LENGTH_S / speech.FRAME_S) + 2
_TIMES = np.arange(_N_FRAMES) * speech.FRAME_S
_HOP = RATE * speech.FRAME_S
_NOISE_SIZE = 512
_HZ = fft.rfftfreq(_NOISE_SIZE, 1 / RATE)
_TOP_HZ = 9500  # above this the speech has nothing, so its spectrum is mirrored


class Singer:
    """One throat: a speaker's syllables, with a size, a brightness and habits of its own."""

    def __init__(self, material: Material, rng: Chance, centre_key: float, *, loud: bool) -> None:
        self.rng = rng
        low = centre_key < 61
        speaker = rng.weighted({"john": 4 if low else 1, "ljspeech": 1.2, "cori": 1.2, "sung": 2})
        lines = [line for line in material.speech if line["speaker"] == speaker]
        chosen = [rng.pick(lines) for _ in range(5)]
        self._line = {key: np.concatenate([line[key] for line in chosen]) for key in ("f0", "envelope_db", "noisiness")}
        self._line["sound"] = np.concatenate(
            [np.resize(line["sound"], round(len(line["f0"]) * speech.RATE * speech.FRAME_S)) for line in chosen]
        )
        deep = {"john": 1, "sung": 0.5}.get(speaker, 0)
        self._size = np.exp(rng.normal(0, 0.06)) * 1.15 ** (deep - low)  # the formants' factor
        self._effort = rng.uniform(0.3, 1.2) if loud else rng.uniform(-0.4, 0.8)
        self._rasp = rng.ratio(0.1, 0.9) * rng.maybe(0.45 if loud else 0.12)
        self._vibrato = rng.pick([0.02, 0.03, 0.06, 0.1, 0.2, 0.35, 0.5, 0.8])
        self._looseness = rng.ratio(0.15, 1.4)
        self._in_grains = rng.maybe(0.5)

    def sing(self, notes: Notes, tuning: float) -> np.ndarray:
        places, force = self._lyrics(notes)
        return self._voiced(places, self._melody(notes, places) + tuning, force)

    def chant(self, centre_key: float) -> np.ndarray:
        """The syllables at about their own pace and with their own intonation: rap, a shout, or a sung phrase."""
        rng = self.rng
        pace = rng.uniform(0.55, 1.4) * np.exp(0.25 * wander(rng, _N_FRAMES, 40))
        places = (rng.uniform(0, len(self._line["f0"])) + np.cumsum(pace)) % (len(self._line["f0"]) - 2)
        keys = self._own_keys(places)
        return self._voiced(places, centre_key + (keys - np.median(keys)) * rng.uniform(0.4, 1.1), np.ones(_N_FRAMES))

    def _own_keys(self, places: np.ndarray) -> np.ndarray:
        f0 = self._line["f0"]
        return 69 + 12 * np.log2(np.interp(places, np.flatnonzero(f0), f0[f0 > 0]) / 440)

    def _syllables(self) -> list[tuple[int, int, int, int]]:
        """Each one's first frame, the first and last of its vowel, and its last."""
        low_db = self._line["envelope_db"][:, 6:70].astype(np.float32)
        level = gaussian_filter1d((10 ** (low_db / 20)).sum(1) * (self._line["f0"] > 0), 3)
        peaks = signal.find_peaks(
            level, height=0.2 * np.percentile(level, 90), prominence=0.05 * level.max(), distance=20
        )[0]
        cuts = [0, *(a + np.argmin(level[a:b] + 1e-9 * np.arange(b - a)) for a, b in pairwise(peaks)), len(level) - 2]
        found = []
        for peak, (start, stop) in zip(peaks, pairwise(cuts), strict=True):
            vowel = start + np.flatnonzero((level[start:stop] > 0.7 * level[peak]) & (self._line["f0"][start:stop] > 0))
            if len(vowel) > 3:
                found.append((max(start, vowel[0] - 28), vowel[0], vowel[-1], min(stop, vowel[-1] + 20)))
        return found

    def _lyrics(self, notes: Notes) -> tuple[np.ndarray, np.ndarray]:
        """For each frame, the frame of speech that is sung, and how hard. Consonants come before the beat."""
        rng, syllables = self.rng, self._syllables()
        melisma, words = rng.uniform(0, 0.45), []
        for onset, offset, _, velocity in notes:
            if words and onset - words[-1][1] < 0.05 and rng.maybe(melisma):
                words[-1][1] = offset
            else:
                words.append([onset, offset, velocity / 90])
        places, force, first = np.zeros(_N_FRAMES), np.zeros(_N_FRAMES), rng.integers(len(syllables))
        for number, (onset, offset, strength) in enumerate(words):
            start, opens, closes, stop = syllables[(first + number) % len(syllables)]
            lead_s, tail_s = (min(n * speech.FRAME_S, 0.3 * (offset - onset)) for n in (opens - start, stop - closes))
            inside = (onset - lead_s <= _TIMES) & (offset > _TIMES)
            marks = [onset - lead_s, onset, onset + 0.75 * (offset - tail_s - onset), offset - tail_s, offset]
            places[inside] = np.interp(_TIMES[inside], marks, [start, opens, (opens + closes) / 2, closes, stop])
            swell = rng.normal(-0.25, 0.4) * np.clip((_TIMES[inside] - onset) / max(offset - onset, 0.5), 0, 1)
            force[inside] = strength * np.exp(swell)
        return places, gaussian_filter1d(force, 2.5)

    def _melody(self, notes: Notes, places: np.ndarray) -> np.ndarray:
        rng, loose = self.rng, self._looseness
        keys, depth = np.full(_N_FRAMES, float(notes[0][2])), np.zeros(_N_FRAMES)
        for onset, offset, key, _ in notes:
            after = onset - 0.04 <= _TIMES
            age, left = _TIMES[after] - onset + 0.04, np.maximum(offset - _TIMES[after], 0)
            scoop = rng.normal(-0.9, 1.1) * np.exp(-age / rng.ratio(0.03, 0.15))
            fall = rng.normal(-0.7, 1.3) * rng.maybe(0.5) * np.exp(-left / rng.ratio(0.03, 0.15))
            keys[after] = key + loose * (scoop + fall + rng.normal(0, 0.2))
            depth[after] = self._vibrato * rng.uniform(0.3, 1.3) * np.clip(age / rng.uniform(0.2, 0.6) - 0.3, 0, 1)
        # The voice overshoots a new note a little, as a damped spring does.
        spring = signal.bilinear([(w := rng.uniform(28, 60)) ** 2], [1, 2 * rng.uniform(0.45, 0.9) * w, w**2], 200)
        keys = keys[0] + signal.lfilter(*spring, np.roll(keys, -3) - keys[0])
        vibrato = np.sin(
            2 * np.pi * np.cumsum(rng.uniform(4.6, 6.8) + 0.4 * wander(rng, _N_FRAMES, 30)) * speech.FRAME_S
        )
        own = self._own_keys(places)
        consonants = rng.uniform(0.1, 0.6) * np.clip(own - gaussian_filter1d(own, 12), -2, 2)
        drift = loose * (0.13 * wander(rng, _N_FRAMES, 18) + 0.07 * wander(rng, _N_FRAMES, 4))
        return keys + gaussian_filter1d(depth, 6) * vibrato + gaussian_filter1d(consonants, 1.5) + drift

    def _at(self, name: str, places: np.ndarray) -> np.ndarray:
        """A table of the speech at some frames, on the grid `_HZ`, as this throat would have it."""
        hz = _HZ / self._size
        hz = np.where(hz > _TOP_HZ, _TOP_HZ - (hz - _TOP_HZ) / 4, hz)
        table, below, part = self._line[name], places.astype(int), (places % 1).astype(np.float32)[:, None]
        columns = np.round(hz / speech.RATE * 2 * (table.shape[1] - 1)).astype(int)
        return table[below][:, columns] * (1 - part) + table[below + 1][:, columns] * part

    def _voiced(self, places: np.ndarray, keys: np.ndarray, force: np.ndarray) -> np.ndarray:
        rng = self.rng
        voicing = gaussian_filter1d((self._line["f0"][places.astype(int)] > 0).astype(np.float32), 1)[:, None]
        effort = (self._effort + 0.25 * wander(rng, _N_FRAMES, 40) + (keys - np.median(keys)) / 20)[:, None]
        bright_db = np.interp(_HZ, [0, 250, 700, 3000, 5000, 9500, 16500], [-5, -3, 4, 10, 3, 0, 0])
        top_db = np.minimum(0, (_TOP_HZ - _HZ) * rng.uniform(0.001, 0.003))
        envelope_db = self._at("envelope_db", places) + (voicing * effort * bright_db + top_db).astype(np.float32)
        envelope = np.exp(envelope_db * np.float32(np.log(10) / 20))
        # Singers hold their vowels at a more even level than speakers do.
        level = np.sqrt((envelope**2).sum(1, keepdims=True))
        usual = np.percentile(level[force > 0.1], 70)
        evened = (usual / np.maximum(level, 0.1 * usual)) ** (voicing * rng.uniform(0.3, 0.8))
        envelope *= (evened * (force * np.exp(0.08 * wander(rng, _N_FRAMES, 5)))[:, None]).astype(np.float32)
        rasp = self._rasp * np.clip(0.6 + 0.5 * wander(rng, _N_FRAMES, 50), 0, 1.2)
        breath = np.clip(self._at("noisiness", places), 1e-3, 1) ** np.float32(rng.uniform(0.6, 1.8))
        breath = np.maximum(
            breath, (rasp[:, None] * np.interp(_HZ, [100, 1000, 4000], [0.02, 0.35, 0.9])).astype(np.float32)
        )
        breath = np.minimum(1 - voicing * (1 - breath), 1)
        jitter = (rng.ratio(0.01, 0.09) + 0.35 * rasp) * wander(rng, _N_FRAMES, 0.8)
        f0 = hertz(np.clip(keys + jitter, 38, 88))
        flutter = gaussian_filter1d(rng.standard_normal((_N_FRAMES, 100)), 8, axis=0) * rng.uniform(0, 2)
        flutter[:, :3] += rng.normal(0, 0.4, 3)  # the lowest partials differ most from throat to throat
        growl, phases = rasp * rng.uniform(0, 0.6), rng.uniform(0, 7, 100)
        tone = _harmonics(N_SAMPLES, f0, envelope * np.sqrt(1 - breath**2), np.exp(flutter), growl, phases)
        sound = (tone + _noise(envelope * breath, rng)) / usual
        if not self._in_grains:
            return sound
        return _in_place_of(sound, regrained(self._line["sound"], self._line["f0"], places, f0, self._size, rng), rng)


def _in_place_of(vocoded: np.ndarray, grains: np.ndarray, rng: Chance) -> np.ndarray:
    """The grains with the vocoded voice's loudness, most of its balance, and its top, which the speech lacks."""

    def level(sound: np.ndarray) -> np.ndarray:
        return np.sqrt(gaussian_filter1d(np.square(sound).reshape(-1, 150).mean(1), 4))

    top = high_pass(_TOP_HZ, 6)
    grains = filtered(grains, toward(grains, balance(vocoded), rng.uniform(0.5, 1), 12))
    gains = level(vocoded) / (level(grains) + 0.02 * rms(grains))
    return grains * np.repeat(gains, 150) + filtered(vocoded, top)


@numba.njit(cache=True, fastmath=True)
def _harmonics(
    n_samples: int, f0: np.ndarray, envelope: np.ndarray, flutter: np.ndarray, growl: np.ndarray, phases: np.ndarray
) -> np.ndarray:
    """Partials of `f0` with the power of noise shaped by `envelope`. A growl adds the octave below's odd ones."""
    out, n_most = np.zeros(n_samples, np.float32), len(phases)
    numbers = np.arange(1, n_most + 1).astype(np.float32)
    levels = np.zeros((len(f0), n_most), np.float32)
    for frame in range(len(f0)):
        for h in range(min(n_most, int(0.48 * RATE / f0[frame]))):
            place = (h + 1) * f0[frame] * _NOISE_SIZE / RATE
            low = int(place)
            height = envelope[frame, low] + (place - low) * (envelope[frame, low + 1] - envelope[frame, low])
            levels[frame, h] = height * flutter[frame, h] * 2 * np.sqrt(f0[frame] / RATE)
    real, imaginary, cycles = np.cos(phases).astype(np.float32), np.sin(phases).astype(np.float32), 0.0
    for frame in range(len(f0) - 1):
        start, stop = int(frame * _HOP), min(int((frame + 1) * _HOP), n_samples)
        step = np.pi * (f0[frame] + f0[frame + 1]) / RATE
        turn_real, turn_imaginary = np.cos(numbers * np.float32(step)), np.sin(numbers * np.float32(step))
        now, slope = levels[frame].copy(), (levels[frame + 1] - levels[frame]) / np.float32(_HOP)
        for n in range(start, stop):
            total = np.float32(0)
            for h in range(n_most):
                a, b = real[h], imaginary[h]
                real[h] = a * turn_real[h] - b * turn_imaginary[h]
                imaginary[h] = a * turn_imaginary[h] + b * turn_real[h]
                now[h] += slope[h]
                total += now[h] * a
            cycles += step
            out[n] = total * (1 + growl[frame] * np.sin(cycles / 2)) if growl[frame] > 0 else total
    return out


def _noise(envelope: np.ndarray, rng: Chance) -> np.ndarray:
    hop = _NOISE_SIZE // 2
    shaped = envelope[np.minimum(np.arange(N_SAMPLES // hop + 2) * hop / _HOP, _N_FRAMES - 1).astype(int)]
    white = rng.standard_normal((*shaped.shape, 2), np.float32).view(np.complex64)[..., 0]
    frames = fft.irfft(white * shaped) * (signal.windows.cosine(_NOISE_SIZE) * np.sqrt(hop)).astype(np.float32)
    return (frames[:-1, hop:] + frames[1:, :hop]).ravel()[:N_SAMPLES]


def recorded_voice(material: Material, rng: Chance) -> np.ndarray:
    """Real singing or plain speech, at another speed and so another pitch, which wavers a little."""
    if rng.maybe(0.8):
        parts = [material.any_of("phrases/voice/*", rng) for _ in range(3)]
    else:
        parts = [soxr.resample(rng.pick(material.speech)["sound"], speech.RATE, RATE) for _ in range(3)]
    sound = np.concatenate([part / rms(part) for part in parts])
    waver = np.interp(np.arange(N_SAMPLES), np.arange(_N_FRAMES) * _HOP, wander(rng, _N_FRAMES, 25))
    return read_at(excerpt(sound, rng.ratio(0.78, 1.4), rng), np.cumsum(1 + rng.uniform(0, 0.025) * waver))
