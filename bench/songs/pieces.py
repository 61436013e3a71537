"""Three songs of about three minutes. In each, `lead` opens with the tune and later rests while `solo` plays."""

from __future__ import annotations

import numpy as np

from bench.songs.notation import changes, melody
from bench.songs.players import (
    HAT,
    KICK,
    OPEN_HAT,
    PEDAL,
    RIDE,
    SNARE,
    STICK,
    arpeggios,
    bass_line,
    beat_with_fill,
    comping,
    second_voice,
    solo,
)
from bench.songs.recording import FLUID, MUSESCORE, Player, Song
from isep._io.audio.soundfont import DRUM_BANK


def harbour() -> Song:
    """Soul in E minor: an alto saxophone, a guitar solo in its register, and a bass that sits on E1."""
    players = {
        "lead": Player(65, 0, 0.1, vibrato_cents=22),
        "solo": Player(29, -1, -0.3, vibrato_cents=15),
        "chords": Player(4, -4, 0.4),
        "bass": Player(33, -1, wet=0.05),
        "drums": Player(0, -2, wet=0.2, bank=DRUM_BANK),
    }
    verse = (
        "Em7 | Em7 | Cmaj7 | D6 | Em7 | Am7 | Cmaj7 B7 | Em7",
        "r:.5 B3 E4 G4 B4:1 A4:.5 G4 | A4:.75 G4:.25 E4:2 r:1 | r:.5 E4 G4 B4 D5:1 B4:.5 G4 | A4:1.5 B4:.5 F#4:1 r |"
        "r:.5 B3 E4 G4 B4:1 D5:.5 E5 | ~:1 C5:.5 B4 A4:1 G4:.5 A4 | B4:1 G4:.5 E4 F#4:1 D#4 | E4:3 r:1",
        {KICK: "X.....x.x.......", SNARE: "....X..o....X...", HAT: "x.o.x.o.x.o.x...", OPEN_HAT: "." * 14 + "o."},
    )
    chorus = (
        "Cmaj7 | D7 | Gmaj7 | Em7 | Am7 | Bm7 | Cmaj7 | B7",
        "E5:1.5 D5:.5 E5:1 B4 | D5:1.5 C5:.5 A4:1 r | D5:.5 D5 B4 D5 F#5:1 D5 | E5:2.5 r:.5 B4 D5 |"
        "E5:1 C5:.5 A4 G4:1 A4 | B4:.75 A4:.25 F#4:1 r:.5 F#4 A4 B4 | C5:1 B4:.5 G4 E4:1 G4 | F#4:3 r:1",
        {KICK: "X..x....x.x.....", SNARE: "....X.......X...", RIDE: "x.o.x.o.x.o.x.o."},
    )
    song, rng = Song(FLUID, 102, 4, 1.4, players), np.random.default_rng(1)
    for section in "VVCvcVCCV":  # lower case: the soloist takes it
        chart, tune, groove = verse if section in "Vv" else chorus
        chords = changes(chart, 4)
        line = melody(tune, 4) if section.isupper() else solo(chords, (4, 6, 7, 9, 11, 0, 2), range(57, 80), rng)
        song.add(
            8,
            chords=comping(chords, "x-----x---..o-..", 55),
            bass=bass_line(chords, "1----.1.1-.5-.>-"),
            drums=beat_with_fill(groove, 32),
            **{"lead" if section.isupper() else "solo": line},
        )
    return song


def veranda() -> Song:
    """A bossa nova in D minor: two players on one guitar sound, over a piano, with a flute solo."""
    players = {
        "lead": Player(26, 0, -0.25),
        "second": Player(26, -3, 0.3),
        "solo": Player(73, -1, 0.05, vibrato_cents=14),
        "chords": Player(0, -5, -0.1),
        "bass": Player(32, -2, wet=0.1),
        "drums": Player(8, -6, wet=0.25, bank=DRUM_BANK),
    }
    first = (
        "Dm7 | Gm7 | C7 | Fmaj7 | Bbmaj7 | Em7b5 | A7 | Dm7",
        "A4:1.5 D5:.5 ~ E5 F5:1 | F5:.5 D5:1 Bb4:1.5 r:1 | G4:1.5 C5:.5 ~ D5 E5:1 | E5:.5 C5:1 A4:1.5 r:1 |"
        "F4:.5 A4 Bb4 D5 F5:1 A5 | G5:1.5 E5:.5 D5:1 Bb4 | A4:.5 C#5:1 E5:.5 G5 F5 E5:1 | D5:3 r:1",
    )
    bridge = (
        "Gm7 | C7 | Am7 | D7 | Gm7 | Bbmaj7 | Em7b5 | A7",
        "r:.5 Bb4 D5 F5 A5:1.5 G5:.5 | ~:1 E5:.5 D5 E5:2 | r:.5 A4 C5 E5 G5:1.5 F#5:.5 | ~:1 D5:.5 C5 A4:2 |"
        "Bb4:1 D5:.5 F5 ~:1 D5 | F5:.5 E5 D5 A4 ~:2 | G4:.5 Bb4 D5 E5 ~:1 D5 | C#5:3 r:1",
    )
    groove = {KICK: "x.....o.x.....o.", STICK: "x.....x.....x.......x.....x.....", HAT: "x.o.o.o."}
    song, rng = Song(MUSESCORE, 126, 4, 1.1, players), np.random.default_rng(2)
    for section in "AABAaabAABA":
        chart, text = first if section in "Aa" else bridge
        chords, tune = changes(chart, 4), melody(text, 4)
        lines = {"lead": tune, "second": second_voice(chords, tune, "..x---x-----x---", 55)}
        song.add(
            8,
            chords=comping(chords, "x--...x--...x-......x--...x---..", 52),
            bass=bass_line(chords, "1-----5-5-----1-"),
            drums=beat_with_fill(groove, 32),
            **(lines if section.isupper() else {"solo": solo(chords, (2, 4, 5, 7, 9, 10, 0), range(65, 87), rng)}),
        )
    return song


def snowfall() -> Song:
    """A waltz in a hall: two violins, a clarinet solo, and a celesta that climbs to C8."""
    players = {
        "lead": Player(40, 0, -0.35, 0.5, 16),
        "second": Player(40, -4, 0.2, 0.5, 12),
        "solo": Player(71, -1, 0.3, 0.5),
        "high": Player(8, -9, 0.5, 0.5),
        "chords": Player(0, -3, 0, 0.4),
        "bass": Player(32, -3, 0.15, 0.2),
        "drums": Player(32, -9, -0.1, 0.35, bank=DRUM_BANK),
    }
    first = (
        "C | Em | F | C | Dm7 | Am | D7 | G7",
        "G4:1 C5 E5 | G5:2 E5:1 | F5:1.5 E5:.5 D5 C5 | E5:2 r:1 | D5:1 F5 A5 | C6:1.5 B5:.5 A5:1 |"
        "F#5:1 A5:.5 F#5 E5 D5 | G5:2 r:1",
    )
    second = (
        "Am | E7 | F | C | Dm7 | C | G7 | C",
        "E5:.5 A5 B5 C6 B5 A5 | G#5:2 E5:1 | A5:.5 G5 F5 E5 F5 A5 | G5:2 r:1 | F5:1 D5:.5 E5 F5 A5 |"
        "G5:1 E5 C5 | D5:1.5 F5:.5 B4:1 | C5:2 r:1",
    )
    groove = {KICK: "x...........", PEDAL: "....x...x...", RIDE: "x...x..ox...", SNARE: "." * 20 + "o..."}
    song, rng = Song(FLUID, 116, 3, 2.2, players), np.random.default_rng(3)
    for index, section in enumerate("ABABabABabABAB"):
        chart, text = first if section in "Aa" else second
        chords, tune = changes(chart, 3), melody(text, 3)
        lines = {"lead": tune, "second": second_voice(chords, tune, "x-------x---", 60)}
        song.add(
            8,
            high=arpeggios(chords, "..4-3-2-1---", 108) if index % 4 in (0, 3) else [],
            chords=comping(chords, "....x--.x--.", 52),
            bass=bass_line(chords, "1---------..5---------.."),
            drums=beat_with_fill(groove, 24),
            **(lines if section.isupper() else {"solo": solo(chords, (0, 2, 4, 5, 7, 9, 11), range(62, 84), rng)}),
        )
    return song


SONGS = {"harbour": harbour, "veranda": veranda, "snowfall": snowfall}
