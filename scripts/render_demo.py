"""Render the piece of `isep demo` from the FluidR3 soundfont, and simulate its taps.

Run it from the top of the checkout, as `python -m scripts.render_demo`. On Debian: apt install fluidsynth
fluid-soundfont-gm
"""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile

from bench import tapping
from bench.songs.notation import Written, changes, melody
from bench.songs.players import CRASH, HAT, KICK, STICK, bass_line, beat_with_fill, comping
from bench.songs.recording import FLUID, FONT_FOLDER, Player, Song, record
from isep import _demo
from isep._io.soundfont import DRUM_BANK
from isep._io.taps import taps_csv

RATE = 44100
ALTO_SAX = 65

TUNE = (
    "r:.5 C4 F4 A4 C5:1.5 A4:.5 | G4:1 E4:.5 G4 F#4:1 A4 | Bb4:1.5 A4:.5 G4 A4 Bb4 D5 | C5:2.5 r:.5 A4 Bb4 |"
    "C5:1 E5 D5:.5 C5 A4 G4 | A4:1.5 F4:.5 D4:1 r:.5 F4 | Bb4:.5 A4 G4 F4 E4:1 G4 | F4:3 r:1"
)
SECOND_LINE = (  # it moves where the tune holds
    "r:2.5 A3:.5 E4 F4 | C4:2 D4:1 C4 | r:.5 Bb3 D4:1 F4:2 | E4:1 G4:.5 F4 E4:1 D4 |"
    "E4:1.5 G4:.5 E4:2 | F4:.5 E4 D4 C4 A3:2 | D4:2 C4:1 Bb3 | A3:.5 Bb3 C4 D4 A3:1 r"
)
SLOPPY = replace(tapping.HUMAN, latency_s=(0.09, 0.09), missed=0.12, stray=0.05, wrong=0.08)


def compose() -> Song:
    """Eight bars of bossa nova in F, for two saxophones and a rhythm section."""
    players = {
        "lead": Player(ALTO_SAX, 0, -0.15, vibrato_cents=20),
        "second": Player(ALTO_SAX, -4, 0.3, vibrato_cents=12),
        "chords": Player(4, -4, -0.4),
        "bass": Player(32, -1, wet=0.1),
        "drums": Player(8, -5, wet=0.25, bank=DRUM_BANK),
    }
    song, chords = Song(FLUID, 118, 4, 1.3, players), changes("Fmaj7 | Am7 D7 | Gm7 | C7 | Am7 | Dm7 | Gm7 C7", 4)
    groove = {KICK: "x.....o.x.....o.", STICK: "x.....x.....x.......x.....x.....", HAT: "x.o.o.o."}
    song.add(
        7,
        lead=melody(TUNE, 4),
        second=melody(SECOND_LINE, 4),
        chords=comping(chords, "x---..x-----x-..", 52),
        bass=bass_line(chords, "1-----5-1-----5-"),
        drums=beat_with_fill(groove, 28),
    )
    song.add(
        1,
        chords=comping(changes("F6", 4), "x-----------....", 52),
        bass=bass_line(changes("F6", 4), "1-----------...."),
        drums=[Written(0, 1, CRASH, 76), Written(0, 1, KICK)],
    )
    return song


def write_ogg(path: Path, sound: np.ndarray) -> None:
    with soundfile.SoundFile(path, "w", RATE, 2, compression_level=0.85) as file:
        for start in range(0, len(sound), RATE):  # the encoder crashes on long writes
            file.write(sound[start : start + RATE])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fonts", type=Path, default=FONT_FOLDER, help="holds sf2/, as on Debian")
    stems, notes = record(compose(), parser.parse_args().fonts, RATE)
    write_ogg(_demo.LEAD, stems.pop("lead"))
    write_ogg(_demo.BAND, sum(stems.values()))
    _demo.TAPS.write_bytes(taps_csv(SLOPPY(notes["lead"], np.random.default_rng(0), _demo.STEM)))


if __name__ == "__main__":
    main()
