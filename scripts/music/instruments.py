"""Pitched instruments: recorded notes, modelled strings and synthesisers, and the amplifiers that they go through."""

from __future__ import annotations

from dataclasses import dataclass

import numba
import numpy as np
from scipy import signal

from scripts.music import effects as fx
from scripts.music.chance import Chance
from scripts.music.compose import Notes, Player
from scripts.music.effects import N_SAMPLES, RATE
from scripts.music.material import Material, read


@dataclass(frozen=True)
class Touch:
    """How notes are played. Vibrato and bends are in semitones; `muting` is the share of palm-muted strokes."""

    tuning: float
    release_s: float = 0.05
    vibrato: float = 0.0
    bends: float = 0.0
    muting: float = 0.0


def _audible(notes: Notes) -> Notes:
    return [note for note in notes if note[1] > -0.3 and note[0] < N_SAMPLES / RATE]


def _released(sound: np.ndarray, held_s: float, release_s: float) -> np.ndarray:
    tail = sound[min(int(held_s * RATE), max(len(sound) - 600, 0)) :]
    tail *= np.linspace(1, 0, len(tail), dtype=np.float32) ** (3 if release_s > 0.1 else 1)
    return sound


def _speeds(n_samples: int, semitones: float, touch: Touch, rng: Chance) -> np.ndarray:
    """Where in its recording a note is at each sample."""
    if not (touch.vibrato or touch.bends):
        return np.arange(n_samples) * 2 ** (semitones / 12)
    age = np.arange(0, n_samples + 64, 64) / RATE
    vibrato = touch.vibrato * np.minimum(age * 3, 1) * np.sin(2 * np.pi * rng.uniform(4.5, 6.8) * age)
    bend = touch.bends * rng.uniform(0.3, 1) * rng.maybe(0.3) * np.exp(-age / rng.ratio(0.02, 0.12))
    return np.cumsum(np.repeat(2 ** ((semitones + vibrato - bend) / 12), 64)[:n_samples])


def sampled(instrument: str, notes: Notes, touch: Touch, material: Material, rng: Chance) -> np.ndarray:
    """Notes taken from a few keys away, so that each player has a slightly different instrument."""
    paths, keys = material.notes(instrument)
    track, away = np.zeros(N_SAMPLES, np.float32), rng.normal(0, 1.5)
    muted_s, pattern = rng.ratio(0.06, 0.25), rng.uniform(0, 99)
    for onset, offset, key, velocity in _audible(notes):
        nearest = np.argmin(abs(keys - key - away) + 2 * rng.random(len(keys)))
        source, shift = read(paths[nearest]), key - keys[nearest] + touch.tuning + rng.normal(0, 0.04)
        n_samples = min(int((offset - onset + touch.release_s) * RATE), int(len(source) / 2 ** (shift / 12)))
        sound = fx.read_at(source, _speeds(n_samples, shift, touch, rng))
        if (pattern * (1 + round(onset * 8))) % 1 < touch.muting:
            dull = signal.lfilter(np.float32([0.12]), np.float32([1, -0.88]), sound)
            age = np.arange(n_samples, dtype=np.float32) / RATE
            sound = dull * np.exp(-age / muted_s) + (sound - dull) * np.exp(-age / 0.015)
        strength = (velocity / 100) ** 1.5 / (fx.rms(source[: RATE // 2]) + 1e-3)
        fx.add_at(track, _released(sound, offset - onset, touch.release_s) * np.float32(strength), onset)
    return track


@numba.njit(cache=True, fastmath=True)
def _ring(hz: np.ndarray, levels: np.ndarray, decays_s: np.ndarray, n_samples: int) -> np.ndarray:
    fade = np.exp(-1 / (decays_s * RATE))
    turn_real = (fade * np.cos(2 * np.pi * hz / RATE)).astype(np.float32)
    turn_imaginary = (fade * np.sin(2 * np.pi * hz / RATE)).astype(np.float32)
    real, imaginary, out = levels.astype(np.float32), np.zeros(len(hz), np.float32), np.zeros(n_samples, np.float32)
    for n in range(n_samples):
        total = np.float32(0)
        for h in range(len(hz)):
            a, b = real[h] + np.float32(1e-15), imaginary[h]  # the offset keeps dead partials from going denormal
            real[h], imaginary[h] = a * turn_real[h] - b * turn_imaginary[h], a * turn_imaginary[h] + b * turn_real[h]
            total += b
        out[n] = total
    return out


def plucked(notes: Notes, touch: Touch, rng: Chance, *, upright: bool = False) -> np.ndarray:
    """A stiff string, heard through a pickup or a wooden body, with the thump of the finger."""
    track, numbers = np.zeros(N_SAMPLES, np.float32), np.arange(1, 41)
    pluck, pickup, slope = rng.uniform(0.1, 0.35), rng.uniform(0.07, 0.3), rng.uniform(0.8, 2)
    decay_s, dull_hz = rng.ratio(0.25, 0.9) if upright else rng.ratio(0.6, 3), rng.ratio(150, 500 if upright else 1500)
    stiffness, thump = rng.ratio(3e-5, 4e-4), rng.ratio(0.02, 0.5)
    for onset, offset, key, velocity in _audible(notes):
        hz = fx.hertz(key + touch.tuning + rng.normal(0, 0.1 if upright else 0.03)) * numbers
        hz *= np.sqrt(1 + stiffness * numbers**2)
        levels = np.sin(np.pi * numbers * pluck * rng.uniform(0.9, 1.1)) / numbers**slope * (hz < 0.45 * RATE)
        levels *= np.exp(rng.normal(0, 0.25, len(hz))) * (1 if upright else np.sin(np.pi * numbers * pickup))
        n_samples = int((offset - onset + touch.release_s) * RATE)
        sound = _ring(hz, levels / np.linalg.norm(levels), decay_s / (1 + (hz / dull_hz) ** 1.3), n_samples)
        knock = np.cumsum(rng.standard_normal(900)) / 12 * np.exp(-np.arange(900) / 200)
        sound[:900] += thump * knock[: len(sound)]
        sound[:100] *= np.linspace(0, 1, 100)
        fx.add_at(track, _released(sound, offset - onset, touch.release_s) * np.float32(velocity / 100), onset)
    return track


@numba.njit(cache=True, fastmath=True)
def _subtractive(steps: np.ndarray, square: float, cutoff: np.ndarray, damping: float) -> np.ndarray:
    """Band-limited saws or squares through a resonant low-pass filter. `steps` are in cycles a sample."""
    out, phases, low, band = np.zeros(len(cutoff), np.float32), (steps * 1e4) % 1, 0.0, 0.0
    for n in range(len(cutoff)):
        total = 0.0
        for v in range(len(steps)):
            phases[v] = (phases[v] + steps[v]) % 1
            for phase, weight in ((phases[v], 1.0), ((phases[v] + 0.5) % 1, -square)):
                edge = max(1 - phase / steps[v], 0) ** 2 - max(1 - (1 - phase) / steps[v], 0) ** 2
                total += weight * (2 * phase - 1 + edge)
        g = cutoff[n]
        high = (total - (damping + g) * band - low) / (1 + g * (damping + g))
        out[n] = low + g * (band + g * high)
        low, band = 2 * out[n] - low, band + 2 * g * high
    return out


def synthesised(notes: Notes, touch: Touch, rng: Chance, *, bass: bool = False) -> np.ndarray:
    track = np.zeros(N_SAMPLES, np.float32)
    detune = np.array(rng.pick([[0], [0], [0, -12], [-0.08, 0.08]] if bass else [[0], [-0.08, 0.08], [-0.15, 0, 0.15]]))
    square, damping, sweep = rng.pick([0.0, 0.0, 1.0]), rng.uniform(0.4, 1.6), rng.ratio(0.1, 8)
    brightness = rng.ratio(0.7, 8) if bass else rng.ratio(1.5, 20)
    attack_s, decay_s, sweep_s = rng.ratio(0.002, 0.01 if bass else 0.3), rng.ratio(0.2, 20), rng.ratio(0.03, 0.4)
    for onset, offset, key, velocity in _audible(notes):
        age = np.arange(int((offset - onset + touch.release_s) * RATE), dtype=np.float32) / RATE
        hz = fx.hertz(key + touch.tuning + np.where(key + detune < 24, 0, detune))
        cutoff = np.minimum(float(hz.max()) * brightness * (1 + sweep * np.exp(-age / sweep_s)), 13000)
        sound = _subtractive(hz / RATE, square, np.tan(np.pi / RATE * cutoff), damping)
        sound *= np.minimum(age / attack_s, 1) * np.exp(-age / decay_s) * np.float32(velocity / 100)
        fx.add_at(track, _released(sound, offset - onset, touch.release_s), onset)
    return track


def general_midi(
    program: int, notes: Notes, tuning: float, material: Material, rng: Chance, *, line: bool
) -> np.ndarray:
    player = Player(program, [(max(onset, 0), *rest) for onset, *rest in notes if rest[0] > 0.05], 0, line)
    if not player.notes:
        return np.zeros(N_SAMPLES, np.float32)
    return material.sampler.play(player, tuning, int(rng.integers(14)), rng, RATE).astype(np.float32)


def amplified(direct: np.ndarray, drive: float, rng: Chance) -> np.ndarray:
    """A guitar amplifier and its miked cabinet. `drive` runs from clean, under 1, to metal, over 50."""
    pedals = fx.high_pass(rng.ratio(80, 700 if drive > 3 else 200), 1) + fx.bumps(rng, 3)
    sound = fx.filtered(direct, pedals + rng.uniform(0, 10) * fx.bell(rng.ratio(700, 3500), 1.2))
    sound = fx.overdriven(
        sound + np.float32(3e-4 * fx.rms(sound)) * rng.standard_normal(len(sound), np.float32), drive, rng
    )
    bite, scoop = rng.uniform(-6, 7) if drive > 3 else rng.uniform(-15, 0), rng.uniform(-10, 2)
    usual = fx.through({50: -8, 130: rng.uniform(-4, 7), 260: 0, 700: scoop, 2800: bite, 16000: bite - 12})
    cabinet = fx.high_pass(rng.ratio(55, 120)) + fx.low_pass(rng.ratio(4000, 7500), rng.pick([3, 4, 5]))
    cone = fx.bumps(rng, rng.uniform(1, 3.5), 90) * np.clip(fx.OCTAVES - 8, 0.4, 1.3)
    return fx.filtered(sound, fx.toward(sound, usual, rng.uniform(0.6, 1), 20) + cabinet + cone + fx.bumps(rng, 2))


def bass_amplified(direct: np.ndarray, rng: Chance, *, loud: bool) -> np.ndarray:
    sound = fx.compressed(direct, rng, 16)
    if rng.maybe(0.45 if loud else 0.15):
        sound = sound / fx.rms(sound) * rng.uniform(0, 1) + fx.saturated(sound, rng.ratio(0.5, 6), rng.uniform(0, 0.4))
    peak, growl = rng.ratio(40, 130), rng.uniform(-36, -12 if loud else -18)
    usual = fx.through({20: -6, peak: 0, 3 * peak: rng.uniform(-16, -3), 1000: growl, 3000: growl - 15, 16000: -75})
    cabinet = fx.high_pass(rng.ratio(18, 50)) + fx.low_pass(rng.ratio(900, 8000))
    return fx.filtered(sound, fx.toward(sound, usual, rng.uniform(0.4, 1), 20) + cabinet + fx.bumps(rng, 2.5, 24))
