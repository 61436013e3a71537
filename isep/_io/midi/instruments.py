"""General MIDI's channels, and plain names for its programs."""

import re

VOICE = 53

_MELODIC_CHANNELS = (*range(9), *range(10, 16))

# Each name holds from its program up to the next.
_NAMES = {
    0: "piano", 4: "electric piano", 6: "harpsichord", 7: "clavinet", 8: "celesta", 9: "glockenspiel",
    10: "music box", 11: "vibraphone", 12: "marimba", 13: "xylophone", 14: "bells", 15: "dulcimer", 16: "organ",
    21: "accordion", 22: "harmonica", 23: "bandoneon", 24: "guitar", 26: "electric guitar", 32: "bass",
    40: "violin", 41: "viola", 42: "cello", 43: "double bass", 44: "strings", 46: "harp", 47: "timpani",
    48: "strings", 52: "choir", 53: "voice", 55: "orchestra", 56: "trumpet", 57: "trombone", 58: "tuba",
    59: "trumpet", 60: "horn", 61: "brass", 64: "soprano sax", 65: "alto sax", 66: "tenor sax",
    67: "baritone sax", 68: "oboe", 69: "english horn", 70: "bassoon", 71: "clarinet", 72: "piccolo", 73: "flute",
    74: "recorder", 75: "pan flute", 76: "bottle", 77: "shakuhachi", 78: "whistle", 79: "ocarina",
    80: "synth lead", 88: "synth pad", 96: "synth effect", 104: "sitar", 105: "banjo", 106: "shamisen",
    107: "koto", 108: "kalimba", 109: "bagpipe", 110: "fiddle", 111: "shehnai", 112: "percussion", 120: "effect",
}  # fmt: skip


# What else people call them, and the usual one of those that have several programs.
_ALSO = {
    "keys": 0, "keyboard": 0, "rhodes": 4, "vibes": 11, "guitar": 25, "acoustic guitar": 25, "electric guitar": 27,
    "bass": 33, "bass guitar": 33, "upright bass": 32, "contrabass": 43, "violoncello": 42, "strings": 48, "choir": 52,
    "vocal": 53, "vocals": 53, "vox": 53, "singer": 53, "cornet": 56, "flugelhorn": 56, "french horn": 60, "sax": 65,
    "bass clarinet": 71, "bass trombone": 57, "synth": 80, "ukulele": 24, "mandolin": 25,
    "soprano": 53, "mezzo": 53, "alto": 53, "tenor": 53, "baritone": 53,
}  # fmt: skip
_PROGRAMS = {name: program for program, name in reversed(_NAMES.items())} | _ALSO
_DRUMS = {
    35: "bass drum", 37: "side stick", 38: "snare", 39: "clap", 40: "snare", 41: "floor tom", 42: "hi-hat",
    43: "floor tom", 44: "pedal hi-hat", 45: "tom", 46: "open hi-hat", 47: "tom", 49: "crash", 50: "tom", 51: "ride",
    52: "cymbal", 54: "percussion", 55: "cymbal", 56: "percussion", 57: "crash", 58: "percussion", 59: "ride",
    60: "percussion",
}  # fmt: skip


def program_named(name: str, among_singers: bool = False) -> int | None:
    """By the longest instrument's name within a stem's. A voice counts only if no instrument is named."""
    words = f" {' '.join(re.findall('[a-z]+', name.lower().replace('saxophone', 'sax')))} "
    named = [each for each in _PROGRAMS if f" {each} " in words or f" {each}s " in words]
    best = max(named, key=lambda each: (_PROGRAMS[each] != VOICE, len(each), words.index(each)), default=None)
    return VOICE if best == "bass" and among_singers else _PROGRAMS.get(best or "")


def drum_name(key: int) -> str:
    return _DRUMS[max((first for first in _DRUMS if first <= key), default=60)]


def instrument_name(program: int) -> str:
    return _NAMES[max(first for first in _NAMES if first <= program)]


def melodic_channel(index: int) -> int:
    """The channel for the part with this index. Beyond fifteen, they come round again."""
    return _MELODIC_CHANNELS[index % len(_MELODIC_CHANNELS)]
