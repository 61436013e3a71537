"""Playing written parts a little unevenly, in a room."""

from __future__ import annotations

import zlib
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import mido
import numpy as np
from scipy.signal import oaconvolve

from bench.songs.notation import Written
from isep._data.audio import Floats
from isep._data.guidance import Note
from isep._io.audio.soundfont import DRUM_BANK, Preset, key_press, play

FONT_FOLDER = Path("/usr/share/sounds")  # where Debian puts them
FLUID, MUSESCORE = "sf2/FluidR3_GM.sf2", "sf3/MuseScore_General_Lite.sf3"

_LEAD_IN_S = 0.25
_UNEVENNESS_S = 0.007
_VIBRATO_HZ = 5.4
_PEAK = 0.9


@dataclass(frozen=True)
class Player:
    """`level_db` is the loudness while playing, `pan` runs from -1 to 1, and `wet` is the room's share."""

    program: int
    level_db: float = 0.0
    pan: float = 0.0
    wet: float = 0.3
    vibrato_cents: float = 0.0
    bank: int = 0


@dataclass
class Song:
    font: str
    bpm: float
    beats_per_bar: int
    reverb_s: float
    players: dict[str, Player]
    parts: dict[str, list[Written]] = field(default_factory=lambda: defaultdict(list))
    n_bars: int = 0

    def add(self, n_bars: int, **parts: list[Written]) -> None:
        """Append a section."""
        for stem, notes in parts.items():
            self.parts[stem] += [note._replace(beat=note.beat + self.n_bars * self.beats_per_bar) for note in notes]
        self.n_bars += n_bars

    def seconds(self, beat: float) -> float:
        """The band drifts about 1.5% around its tempo."""
        return _LEAD_IN_S + 60 / self.bpm * (beat + 0.15 * float(np.sin(beat / 10)))


def record(song: Song, fonts: Path, rate: int) -> tuple[dict[str, Floats], dict[str, list[Note]]]:
    """Stereo stems whose sum does not clip, and the notes as played."""
    duration_s = song.seconds(song.n_bars * song.beats_per_bar) + song.reverb_s / 2
    stems, notes = {}, {}
    for stem, player in song.players.items():
        rng = np.random.default_rng(zlib.crc32(stem.encode()))
        notes[stem] = _perform(song, stem, rng)
        messages = [m for n in notes[stem] for m in key_press(n.onset_s, n.offset_s, n.pitch, n.velocity)]
        if player.vibrato_cents:
            messages += [m for note in notes[stem] for m in _bends(note, player.vibrato_cents, rng)]
        dry = play(Preset(fonts / song.font, player.program, player.bank), messages, duration_s, rate)
        stems[stem] = _place(dry, player, _room(song.reverb_s, rate, rng), rate)
    gain = _PEAK / max(np.abs(sound).max() for sound in (sum(stems.values()), *stems.values()))
    return {stem: np.asarray(gain * sound, np.float32) for stem, sound in stems.items()}, notes


def _perform(song: Song, stem: str, rng: np.random.Generator) -> list[Note]:
    notes = []
    for written in sorted(song.parts[stem]):
        onset_s = song.seconds(written.beat) + _UNEVENNESS_S * float(np.clip(rng.normal(), -2, 2))
        offset_s = song.seconds(written.beat + written.length) - 3 * _UNEVENNESS_S
        velocity = int(np.clip(written.velocity + rng.normal(0, 5), 20, 127))
        notes.append(Note(onset_s, offset_s, written.pitch, stem, velocity, song.players[stem].bank == DRUM_BANK))
    return sorted(notes, key=lambda note: note.onset_s)


def _bends(note: Note, depth_cents: float, rng: np.random.Generator) -> list[tuple[float, mido.Message]]:
    """A scoop into the note, slightly out of tune, then a vibrato that grows."""
    ages_s = np.arange(0, note.offset_s - note.onset_s, 0.01)
    swing = np.sin(2 * np.pi * rng.normal(_VIBRATO_HZ, 0.3) * ages_s) * np.clip((ages_s - 0.15) / 0.3, 0, 1)
    cents = depth_cents * (swing - rng.uniform(0, 2) * np.exp(-ages_s / 0.04) + rng.normal(0, 0.25))
    return [
        (note.onset_s + age_s, mido.Message("pitchwheel", pitch=round(bend * 8192 / 200)))
        for age_s, bend in zip(ages_s, cents, strict=True)
    ]


def _room(reverb_s: float, rate: int, rng: np.random.Generator) -> Floats:
    """A stereo impulse response of unit energy: noise that dies away, its treble three times as fast."""
    times_s = np.arange(round(reverb_s * rate))[:, None] / rate
    spectrum = np.fft.rfft(rng.standard_normal((len(times_s), 2)), axis=0)
    lows = 1 / (1 + (np.fft.rfftfreq(len(times_s), 1 / rate)[:, None] / 3000) ** 2)
    response = (times_s > 0.015) * sum(
        np.fft.irfft(spectrum * band, len(times_s), axis=0) * 1e-3 ** (speed * times_s / reverb_s)
        for band, speed in ((lows, 1), (1 - lows, 3))
    )
    gains = np.abs(np.fft.rfft(response, axis=0)) ** 2
    return np.asarray(response / np.sqrt(np.average(gains.mean(1), weights=lows[:, 0])), np.float32)


def _place(dry: Floats, player: Player, room: Floats, rate: int) -> Floats:
    angle = (player.pan + 1) * np.pi / 4
    direct = dry * np.float32(np.sqrt(2) * np.array([np.cos(angle), np.sin(angle)]))
    sound = direct + player.wet * oaconvolve(dry.mean(1, keepdims=True), room, axes=0)[: len(dry)]
    powers = (sound[: len(sound) // rate * rate] ** 2).reshape(-1, 2 * rate).mean(1)
    playing = powers[powers > 0.05 * powers.max()]
    return np.asarray(sound * 10 ** (player.level_db / 20) / np.sqrt(playing.mean()), np.float32)
