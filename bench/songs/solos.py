"""Short pieces for one polyphonic instrument, rendered a pitch at a time."""

from __future__ import annotations

import numpy as np

from bench.songs.notation import Written, changes, melody
from bench.songs.players import arpeggios, bass_line, comping
from isep._data.audio import Floats
from isep._io.audio.soundfont import Preset, key_press, play

_BEAT_S = 0.5
_TAIL_S = 1.0


def _up_an_octave(notes: list[Written]) -> list[Written]:
    return [note._replace(pitch=note.pitch + 12) for note in notes]


def stride() -> list[Written]:
    chords = changes("F | D7 | Gm7 C7 | F", 4)
    tune = "A4:.5 C5 D5 F5 ~ D5 C5:1 | F#5:.5 E5 D5 A4 ~ C5 D5:1 | Bb4:.5 D5 G5 F5 E5 C5 Bb4 G4 | A4:1 C5 F5:2"
    return melody(tune, 4) + comping(chords, "....x--.", 53) + _up_an_octave(bass_line(chords, "1--.....5--....."))


def ballad() -> list[Written]:
    chords = changes("Am | Em | F G | C", 4)
    tune = "E5:2 C5:1 A4 | B4:1.5 G4:.5 B4:2 | A4:1 C5 D5 B4 | C5:1 G4 E5:2"
    return melody(tune, 4) + arpeggios(chords, "..3-2-1-", 65) + _up_an_octave(bass_line(chords, "1-------"))


def canon() -> list[Written]:
    upper = "D5:.5 G4 B4 D5 G5:1 F#5:.5 E5 | D5 C5 B4 A4 B4:1 G4 | E5:.5 D5 C5 B4 A4 C5 F#4 A4 | G4:1 B4 G4:2"
    lower = "G2:1 r D4:.5 G3 B3 D4 | F#3:1 D3 G3:.5 A3 B3 G3 | C3:1 E3 D3 D4 | B3:.5 A3 G3 D3 G2:2"
    return melody(upper, 4) + melody(lower, 4)


def pitch_tracks(notes: list[Written], preset: Preset, rate: int) -> dict[int, Floats]:
    """The mono sound of each key. One run of the synthesiser plays the keys one after another."""
    keys = sorted({note.pitch for note in notes})
    length_s = np.ceil(_BEAT_S * max(note.beat + note.length for note in notes) + _TAIL_S)
    messages = []
    for note in notes:
        onset_s = keys.index(note.pitch) * length_s + _BEAT_S * (note.beat + 0.2)
        messages += key_press(onset_s, onset_s + _BEAT_S * note.length - 0.02, note.pitch, note.velocity)
    sound = play(preset, messages, len(keys) * length_s, rate).mean(1)
    return dict(zip(keys, sound.reshape(len(keys), -1), strict=True))
