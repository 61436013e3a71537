"""Render the piece of `isep demo`, and simulate its taps.

The band is the FluidR3 soundfont, and the singer that of the training music, so this needs what docs/methods/layers.md
lists for training. Run it from the top of the checkout: python -m scripts.render_demo MATERIAL SPEECH
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
import soxr

from bench import tapping
from bench.songs.notation import Written, changes, melody
from bench.songs.players import CRASH, HAT, KICK, RIDE, SNARE, arpeggios, bass_line, beat_with_fill, comping
from bench.songs.recording import FLUID, FONT_FOLDER, Player, Song, record
from isep import _demo
from isep._data.guidance import Note
from isep._io.audio.soundfont import DRUM_BANK
from isep._io.taps import taps_csv

RATE = 44100
PHRASE_BARS = 4  # the singer manages eight seconds in a breath
VERSE = (
    "Am | F | C | G",
    "r:.5 E4 A4 B4 C5:1 B4:.5 A4 | A4:1.5 G4:.5 F4:1 r | r:.5 E4 G4 A4 G4:1 E4:.5 C4 | D4:2.5 r:1.5",
    {KICK: "X.....x.x.......", SNARE: "....X.......X...", HAT: "x.o.x.o.x.o.x.o."},
)
CHORUS = (
    "F | G | Am | E",
    "C5:1.5 A4:.5 C5:1 D5 | B4:1.5 G4:.5 D4:1 r:.5 G4 | A4:.5 C5 E5:1 D5:.5 C5 A4:1 | B4:1 G#4:1.5 r:1.5",
    {KICK: "X..x....x.x.....", SNARE: "....X.......X...", RIDE: "x.o.x.o.x.o.x.o."},
)
SINGER = 3  # the seed of the throat
SLOPPY = replace(tapping.HUMAN, latency_s=(0.09, 0.09), missed=0.12, stray=0.05, wrong=0.08)


def compose() -> Song:
    """Twelve bars of rock in A minor. The soundfont's lead only marks the singer's notes and level."""
    players = {
        "lead": Player(53, 0),
        "guitar": Player(29, -6, -0.6),
        "picked": Player(27, -7, 0.6),
        "chords": Player(0, -6, 0.2),
        "bass": Player(33, -1, wet=0.05),
        "drums": Player(16, -2, wet=0.2, bank=DRUM_BANK),
    }
    song = Song(FLUID, 122, 4, 1.3, players)
    for chart, tune, groove in (VERSE, CHORUS, VERSE):
        chords = changes(chart, 4)
        song.add(
            PHRASE_BARS,
            lead=melody(tune, 4),
            guitar=comping(chords, "X--x--x-x---x-x-", 45),
            picked=arpeggios(chords, "3-2-1-2-4-2-1-2-", 76),
            chords=comping(chords, "x-----x-----x---", 57),
            bass=bass_line(chords, "1--1--1-1---5->-"),
            drums=beat_with_fill(groove, 4 * PHRASE_BARS),
        )
    last = changes("Am", 4)
    song.add(
        1,
        guitar=comping(last, "X-----------....", 45),
        chords=comping(last, "x-----------....", 57),
        bass=bass_line(last, "1-----------...."),
        drums=[Written(0, 1, CRASH, 76), Written(0, 1, KICK)],
    )
    return song


def sung(song: Song, notes: list[Note], like: np.ndarray, material: Path, speech: Path) -> np.ndarray:
    """The notes on syllables of speech, in a room, as long and as loud as `like`."""
    from scripts.music import effects
    from scripts.music.chance import Chance
    from scripts.music.material import Material
    from scripts.music.singer import Singer

    rng, voice = Chance(SINGER), np.zeros((2 * len(like), 2), np.float32)
    singer = Singer(Material(material, speech), rng, np.median([note.pitch for note in notes]), loud=False)
    room = effects.Room(effects.made_up_room(rng, song.reverb_s), rng)
    for bar in range(0, song.n_bars - 1, PHRASE_BARS):
        start_s, stop_s = (song.seconds(4 * each) - 0.2 for each in (bar, bar + PHRASE_BARS))
        phrase = [(n.onset_s - start_s, n.offset_s - start_s, n.pitch, n.velocity) for n in notes]
        dry = singer.sing([note for note in phrase if 0 <= note[0] < stop_s - start_s], 0)
        wet = soxr.resample(room.around(effects.panned(dry, 0), -14), effects.RATE, RATE)
        voice[round(start_s * RATE) :][: len(wet)] += wet
    return voice[: len(like)] * np.float32(like.std() / voice[: len(like)].std())


def write_ogg(path: Path, sound: np.ndarray) -> None:
    with soundfile.SoundFile(path, "w", RATE, 2, compression_level=0.85) as file:
        for start in range(0, len(sound), RATE):  # the encoder crashes on long writes
            file.write(sound[start : start + RATE])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("material", type=Path)
    parser.add_argument("speech", type=Path, help="what scripts.music.speech wrote")
    args, song = parser.parse_args(), compose()
    stems, notes = record(song, FONT_FOLDER, RATE)
    voice = sung(song, notes["lead"], stems.pop("lead"), args.material, args.speech)
    band = sum(stems.values())
    gain = 0.9 / abs(voice + band).max()
    write_ogg(_demo.LEAD, gain * voice)
    write_ogg(_demo.BAND, gain * band)
    tapped = [note for note in notes["lead"] if note.onset_s < song.seconds(4 * 2 * PHRASE_BARS)]
    _demo.TAPS.write_bytes(taps_csv(SLOPPY(tapped, np.random.default_rng(0), _demo.STEM)))


if __name__ == "__main__":
    main()
