"""Turn composed parts into sound, with the expression, tone and rooms that recordings have and soundfonts lack."""

from __future__ import annotations

import ctypes
import ctypes.util

import numpy as np
import soxr
from numpy.random import Generator
from scipy.fft import irfft, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d

from scripts.music.compose import DRUMS, LENGTH_S, REED, STRUCK, VOICE, Player

RATE = 16000
N_SAMPLES = int(LENGTH_S * RATE)
CONTROL_RATE = 250  # pitch and loudness curves, in points a second
TIMES = np.arange(int(LENGTH_S * CONTROL_RATE) + 1) / CONTROL_RATE
SYNTH_RATE, BEND_KEYS = 32000, 12
CELLO = 42
FONTS = ["/usr/share/sounds/sf2/FluidR3_GM.sf2", "/usr/share/sounds/sf3/MuseScore_General_Lite.sf3"]


def wander(rng: Generator, smooth_s: float) -> np.ndarray:
    curve = gaussian_filter1d(rng.standard_normal(len(TIMES)), smooth_s * CONTROL_RATE)
    return curve / curve.std()


def expression(player: Player, rng: Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A line's key, its departure from that key in semitones, and its loudness, at `TIMES`."""
    free = 1.0 if player.program == VOICE else rng.choice([0.15, 0.3, 0.6])
    keys, bend = np.full(len(TIMES), float(player.notes[0][2])), np.zeros(len(TIMES))
    vibrato = np.sin(2 * np.pi * np.cumsum(rng.uniform(4.5, 7) + 0.4 * wander(rng, 0.2)) / CONTROL_RATE)
    depth = rng.choice([0, 0.1, 0.3, 0.7]) * np.sqrt(free)
    for onset, offset, key, _ in player.notes:
        after = onset <= TIMES
        age, left = TIMES[after] - onset, np.maximum(offset - TIMES[after], 0)
        scoop = rng.normal(-0.5, 0.9) * np.exp(-age / rng.uniform(0.015, 0.06))
        fall = rng.normal(-0.3, 0.7) * np.exp(-left / 0.04)
        keys[after] = key
        bend[after] = free * (scoop + fall + rng.normal(0, 0.2)) + depth * vibrato[after] * np.minimum(age / 0.3, 1)
    bend += free * (0.15 * wander(rng, 0.05) + 0.05 * wander(rng, 0.006))
    return keys, bend, np.exp(rng.uniform(0.05, 0.3) * wander(rng, 0.12))


def additive(player: Player, tuning: float, rng: Generator) -> np.ndarray:
    """A singer with moving formants and consonants, or a wind instrument whose brightness follows its loudness."""
    sings = player.program == VOICE
    keys, bend, loudness = expression(player, rng)
    glide_s = rng.uniform(0.008, 0.035) if sings else 0.004
    f0 = 440 * 2 ** ((gaussian_filter1d(keys + bend, glide_s * CONTROL_RATE) + tuning - 69) / 12)
    gate, hiss = np.zeros(len(TIMES)), np.zeros(len(TIMES))
    formants = np.tile(rng.uniform([300, 900, 2300], [900, 2200, 3400]), (len(TIMES), 1))
    for onset, offset, _, velocity in player.notes:
        inside = (onset <= TIMES) & (offset > TIMES)
        tongued = 1 - rng.choice([0, 0.7, 1]) * np.exp(-(TIMES[inside] - onset) / rng.uniform(0.01, 0.05))
        gate[inside] = (velocity / 100) ** 2 * tongued
        hiss[(onset - 0.06 * sings - 0.01 < TIMES) & (onset + 0.02 > TIMES)] = rng.choice([0, 0.3, 1])
        if sings and rng.random() < 0.7:
            formants[onset <= TIMES] = rng.uniform([280, 800, 2300], [850, 2300, 3200])
    gate = gaussian_filter1d(gate, 2) * loudness
    formants = gaussian_filter1d(formants, 10, axis=0)
    widths, heights = rng.uniform(60, 160, 3) * (1 if sings else 3), rng.uniform([3, 1, 0.5], [10, 8, 6])
    slope, hollow, corner = rng.uniform(0.5, 1.6), 1 if sings else rng.choice([1, 1, 0.15]), rng.uniform(1000, 5000)
    body = np.exp(rng.uniform(0.1, 0.7) * gaussian_filter1d(rng.standard_normal(800), 3) * 3)
    at = np.arange(N_SAMPLES) / RATE
    turn = np.exp(2j * np.pi * np.cumsum(np.interp(at, TIMES, f0)) / RATE).astype(np.complex64)
    phasor, sound = np.ones(N_SAMPLES, np.complex64), np.zeros(N_SAMPLES)
    for number in range(1, min(40, int(7500 / f0.min()))):
        hz, phasor = number * f0, phasor * turn
        resonance = 1 + (heights / np.hypot(1, (hz[:, None] - formants) / widths) ** 2).sum(1)
        level = gate ** (1 + min(number, 12) / 16) * resonance * number**-slope * (hz < 7800) / np.hypot(1, hz / corner)
        level *= body[np.minimum(hz / 10, 799).astype(int)] * (hollow if number in (2, 4) else 1)
        sound += np.interp(at, TIMES, level) * (phasor * np.exp(2j * np.pi * rng.random())).real
    breath = np.interp(at, TIMES, gate * rng.uniform(0, 0.06) + gaussian_filter1d(hiss, 2) * (0.3 if sings else 0.08))
    return sound / (sound.std() + 1e-9) + breath * coloured(rng.standard_normal(N_SAMPLES), rng, 10)


class Sampler:
    """FluidSynth, with its soundfonts loaded once."""

    def __init__(self) -> None:
        self.lib = lib = ctypes.CDLL(ctypes.util.find_library("fluidsynth"))
        lib.new_fluid_settings.restype = lib.new_fluid_synth.restype = ctypes.c_void_p
        settings = ctypes.c_void_p(lib.new_fluid_settings())
        lib.fluid_settings_setnum(settings, b"synth.sample-rate", ctypes.c_double(SYNTH_RATE))
        for effect in (b"synth.reverb.active", b"synth.chorus.active"):
            lib.fluid_settings_setint(settings, effect, 0)
        self.synth = ctypes.c_void_p(lib.new_fluid_synth(settings))
        self.fonts = [lib.fluid_synth_sfload(self.synth, font.encode(), 0) for font in FONTS]

    def send(self, name: str, *arguments: int) -> None:
        getattr(self.lib, f"fluid_synth_{name}")(self.synth, 0, *map(int, arguments))

    def play(self, player: Player, tuning: float, variant: int, rng: Generator, out_rate: int = RATE) -> np.ndarray:
        """Each `variant` is another instrument: a font, played some keys away and resampled back to pitch."""
        drums, shift = player.program == DRUMS, variant % 7 - 3
        # The first font's cello is in the recordings on which the engine is judged.
        font = self.fonts[-1 if player.program == CELLO else variant // 7 % len(self.fonts)]
        bank, program = (DRUMS, rng.choice([0, 8, 16, 24, 32, 40])) if drums else (0, player.program)
        self.send("all_sounds_off")
        self.send("program_select", font, bank, program)
        self.send("pitch_wheel_sens", BEND_KEYS)
        bend, loudness = np.zeros(len(TIMES)), np.ones(len(TIMES))
        if player.is_line and (player.program not in STRUCK or player.program in (27, 29, 30)):
            _, bend, loudness = expression(player, rng)
        rate = SYNTH_RATE * 2 ** (-shift / 12)
        events = [
            (t, key + shift * (not drums), v) for a, b, key, force in player.notes for t, v in ((a, force), (b, 0))
        ]
        events.sort(key=lambda event: (event[0], event[2]), reverse=True)
        edges = np.round(TIMES * rate).astype(int)
        stereo = np.zeros((edges[-1], 2), np.float32)
        for step in range(len(TIMES) - 1):
            while events and events[-1][0] <= TIMES[step]:
                self.send("noteon", *events.pop()[1:])
            self.send("pitch_bend", 8192 * (1 + (bend[step] + tuning) / BEND_KEYS))
            out, count = ctypes.c_void_p(stereo.ctypes.data + 8 * int(edges[step])), int(edges[step + 1] - edges[step])
            self.lib.fluid_synth_write_float(self.synth, count, out, 0, 2, out, 1, 2)
        sound = np.resize(soxr.resample(stereo.mean(1), rate, out_rate), int(LENGTH_S * out_rate))
        return sound * np.interp(np.arange(len(sound)) / out_rate, TIMES, loudness)

    def hit(self, font: int, kit: int, key: int, velocity: int, out_rate: int) -> np.ndarray:
        """One drum of a General MIDI kit."""
        self.send("all_sounds_off")
        self.send("program_select", self.fonts[font], DRUMS, kit)
        self.send("pitch_bend", 8192)
        self.send("noteon", key, velocity)
        stereo = np.zeros((3 * SYNTH_RATE, 2), np.float32)
        out = ctypes.c_void_p(stereo.ctypes.data)
        self.lib.fluid_synth_write_float(self.synth, len(stereo), out, 0, 2, out, 1, 2)
        return soxr.resample(stereo.mean(1), SYNTH_RATE, out_rate)


def coloured(sound: np.ndarray, rng: Generator, depth_db: float) -> np.ndarray:
    octaves = np.log2(rfftfreq(len(sound), 1 / RATE) + 30)
    curve_db = np.interp(octaves, np.linspace(5, 13, 9), rng.normal(0, depth_db, 9))
    return irfft(rfft(sound) * 10 ** ((curve_db - curve_db.mean()) / 20), len(sound))


def in_room(sound: np.ndarray, decay_s: float, wet_db: float, rng: Generator) -> np.ndarray:
    age = np.arange(RATE) / RATE
    response = rng.standard_normal(RATE) * 10 ** (-3 * age / decay_s) * (age > 0.008)
    response *= 10 ** (wet_db / 20) / np.linalg.norm(response)
    response[0] = 1
    response[rng.integers(20, 500, 4)] += rng.normal(0, 0.4 * 10 ** (wet_db / 30), 4)
    size = N_SAMPLES + RATE
    return irfft(rfft(sound, size) * rfft(response, size), size)[:N_SAMPLES]


def perform(players: list[Player], sampler: Sampler, rng: Generator) -> np.ndarray:
    """(n_players, N_SAMPLES). Players with one program share one instrument and its tone."""
    tuning, decay_s, wet_db = rng.normal(0, 0.08), rng.uniform(0.25, 1.6), rng.uniform(-28, -5)
    instruments = {player.program: int(rng.integers(1 << 30)) for player in players}
    stems = []
    for player in players:
        instrument = instruments[player.program]
        if player.program in (VOICE, REED):
            sound = additive(player, tuning, rng)
        else:
            sound = sampler.play(player, tuning + rng.normal(0, 0.05) * player.is_line, instrument, rng)
        if player.program in (27, 29, 30, DRUMS) and rng.random() < 0.4:
            sound = np.tanh(sound / (sound.std() + 1e-9) * rng.uniform(0.2, 1))
        sound = coloured(sound, np.random.default_rng(instrument), 3.5)
        sound = in_room(sound, decay_s, wet_db + rng.normal(0, 3), rng)
        stems.append(sound / (sound.std() + 1e-9) * 10 ** (player.level_db / 20))
    return np.array(stems)
