"""Drum kits, put together from recorded, General MIDI and modelled drums, and miked and mixed as records have them."""

from __future__ import annotations

from functools import cache

import numpy as np

from scripts.music import effects as fx
from scripts.music.arrange import Hits
from scripts.music.chance import Chance
from scripts.music.effects import N_SAMPLES, RATE
from scripts.music.material import SONIC_PI, Material, excerpt, listed, read, stereo
from scripts.music.perform import Sampler

_TOM_SAMPLES = ("drum_tom_*", "elec_fuzz_tom*", "tabla_ghe*", "tabla_tun*")
# drum: (folders of hits, Sonic Pi's samples, General MIDI keys, usual level in dB)
_SOURCES = {
    "kick": (["kdruml"], ("bd_*", "drum_bass_*", "drum_heavy*", "elec_*_kick*"), [35, 36], 0),
    "snare": (["snare"], ("sn_*", "drum_snare_*", "elec_*snare*", "perc_snap*"), [38, 38, 40, 40, 37, 39], -1),
    "hat": (["hihatclosed"], ("drum_cymbal_closed*", "drum_cymbal_pedal*"), [42, 42, 44], -16),
    "open": (["hihatopen"], ("drum_cymbal_open*",), [46], -14),
    "ride": (["rider"], ("drum_cymbal_soft*", "drum_cymbal_hard*"), [51, 59, 53], -16),
    "crash": (["crashl", "crashl", "china"], ("drum_splash_*", "drum_cymbal_hard*"), [49, 57, 52, 55], -11),
    "tom1": (["tom1"], _TOM_SAMPLES, [48, 50, 62, 63], -2),
    "tom2": (["tom2"], _TOM_SAMPLES, [45, 47, 64], -2),
    "tom3": (["tom4"], _TOM_SAMPLES, [41, 43], -2),
    "shake": (["hihatclosed"], ("drum_cowbell*", "elec_tick*", "tabla_te*"), [54, 54, 69, 70, 82, 56, 75], -17),
}
_SKIN_HZ = {"kick": (38, 85), "snare": (150, 290), "tom1": (120, 200), "tom2": (90, 140), "tom3": (65, 105)}
_MEMBRANE_MODES = np.array([1, 1.59, 2.14, 2.3, 2.65, 2.92, 3.5, 4.1])
_LOOPS = ("loop_amen*", "loop_break*", "loop_compus*", "loop_safari*", "loop_perc*", "loop_tabla*")


@cache
def _general_midi(sampler: Sampler, font: int, kit: int, key: int) -> list[np.ndarray]:
    return [sampler.hit(font, kit, key, velocity, RATE) for velocity in (75, 120)]


def _modelled(drum: str, rng: Chance) -> list[np.ndarray]:
    """A skin whose pitch falls as it relaxes, with a stick's click and a snare's rattle; or a cymbal's noise."""
    age = np.arange(RATE, dtype=np.float32) / RATE
    if drum not in _SKIN_HZ:
        decay_s = rng.ratio(0.015, 0.08) if drum in ("hat", "shake") else rng.ratio(0.15, 0.6)
        tone = fx.high_pass(rng.ratio(1500, 7000)) + fx.bumps(rng, 5, 150)
        return [fx.filtered(rng.standard_normal(RATE, np.float32), tone) * np.exp(-age / decay_s) for _ in range(2)]
    bend = 1 + rng.ratio(0.1, 2.5 if drum == "kick" else 0.4) * np.exp(-age / rng.ratio(0.008, 0.06))
    phase = (2 * np.pi * rng.ratio(*_SKIN_HZ[drum]) / RATE * np.cumsum(bend)).astype(np.float32)
    decay_s = rng.ratio(0.025, 0.14) * (2.5 if drum.startswith("tom") else 1)
    skin = np.sin(phase) * np.exp(-age / decay_s)
    for mode in _MEMBRANE_MODES[1:] * rng.uniform(0.93, 1.07, 7):
        skin += rng.ratio(0.02, 0.5) * np.sin(np.float32(mode) * phase) * np.exp(-age / (decay_s * rng.ratio(0.2, 1.3)))
    rattles = drum == "snare"
    tone = fx.bumps(rng, 5, 16) + fx.low_pass(rng.ratio(2000, 9000) if rattles else rng.ratio(200, 5000), 1)
    noise_s, level = (
        (rng.ratio(0.03, 0.12), rng.ratio(0.2, 0.9)) if rattles else (rng.ratio(0.003, 0.03), rng.ratio(0.05, 0.6))
    )
    noises = [fx.filtered(rng.standard_normal(RATE, np.float32), tone) for _ in range(3)]
    return [skin + noise / fx.rms(noise) * level * np.exp(-age / noise_s) for noise in noises]


def _tone(drum: str, sound: np.ndarray, rng: Chance) -> np.ndarray:
    if drum == "kick":
        peak, click = rng.ratio(42, 105), rng.uniform(-32, -8)
        usual = fx.through({20: -15, peak: 0, 2 * peak: -5, 500: rng.uniform(-26, -12), 3500: click, 16000: click - 20})
        return fx.toward(sound, usual, rng.uniform(0, 0.8)) + fx.high_pass(rng.ratio(18, 55)) + fx.bumps(rng, 3, 16)
    if drum == "snare":
        wires = rng.uniform(-16, -2)
        usual = fx.through({60: -25, 200: 0, 600: rng.uniform(-10, -2), 4000: wires, 16000: wires - 15})
        return fx.toward(sound, usual, rng.uniform(0, 0.8)) + fx.high_pass(80) + fx.bumps(rng, 3, 16)
    return fx.bumps(rng, 4, 14) + fx.high_pass(45 if drum in _SKIN_HZ else rng.ratio(200, 1200))


def _strokes(drum: str, material: Material, rng: Chance, *, electronic: bool) -> list[np.ndarray]:
    """A few recordings of one drum, in stereo, equally loud."""
    folders, samples, keys, _ = _SOURCES[drum]
    odds = {
        "hits": 0.5 if electronic else 4,
        "pi": 2,
        "midi": 3,
        "model": 2.5 if electronic or drum in _SKIN_HZ else 0.3,
    }
    source = rng.weighted(odds)
    if source == "hits":
        folder = rng.pick(folders)
        sounds = [material.any_of(f"hits/{folder}/*", rng) for _ in range(3)]
    elif source == "pi":
        sounds = [read(rng.pick(listed(SONIC_PI, *samples)))]
    elif source == "midi":
        kit = rng.pick([24, 25] if electronic else [0, 8, 16, 32, 40])
        sounds = _general_midi(material.sampler, int(rng.integers(2)), kit, rng.pick(keys))
    else:
        sounds = _modelled(drum, rng)
    speed, skin = rng.ratio(0.78, 1.28), drum in _SKIN_HZ
    damping_s, width = rng.ratio(0.07, 1.5) if skin else rng.ratio(0.4, 5), rng.uniform(0, 0.5 if skin else 1)
    sounds = [fx.sped(sound, speed, int((1 if skin else 2.5) * RATE)) for sound in sounds]
    tone, strokes = _tone(drum, sounds[0], rng), []
    for sound in sounds:
        fade = np.exp(-np.arange(len(sound), dtype=np.float32) / (RATE * damping_s))
        fade[-500:] *= np.linspace(1, 0, len(fade[-500:]))
        both = stereo(fx.filtered(sound, tone)) * fade[:, None]
        both = width * both + (1 - width) * both.mean(1, keepdims=True)
        strokes.append(both / np.float32(np.sqrt(np.sum(both[: RATE // 8] ** 2) + 1e-12)))
    return strokes


def kit(hits: Hits, material: Material, rng: Chance, *, electronic: bool) -> np.ndarray:
    track, cymbals_db = np.zeros((N_SAMPLES, 2), np.float32), rng.normal(-1.5, 4)
    for drum, played in hits.items():
        if not played:
            continue
        level_db = _SOURCES[drum][3] + rng.normal(0, 3) + cymbals_db * (drum not in _SKIN_HZ)
        pan = rng.normal(0, 0.04) if drum in ("kick", "snare") else rng.uniform(-0.7, 0.7)
        strokes = [fx.panned(sound, pan) for sound in _strokes(drum, material, rng, electronic=electronic)]
        for time_s, force in played:
            fx.add_at(track, rng.pick(strokes) * (np.float32(force) * fx.gain(level_db)), time_s)
    if not electronic or rng.maybe(0.3):  # the overhead and room microphones
        track = fx.Room(fx.made_up_room(rng, rng.ratio(0.15, 0.7)), rng).around(track, rng.uniform(-20, -3))
    track = fx.compressed(track, rng, 14)
    return fx.saturated(track, rng.ratio(0.08, 0.5)) if rng.maybe(0.4) else track


def drum_loop(material: Material, rng: Chance) -> np.ndarray:
    sound = read(rng.pick(listed(SONIC_PI, *_LOOPS) + listed(material.folder, "phrases/percussion/*")))
    tone = fx.bumps(rng, 3) + rng.uniform(0, 10) * fx.bell(70, 0.8)
    return fx.filtered(stereo(excerpt(sound, rng.ratio(0.72, 1.2), rng, looped=True)), tone)
