"""General MIDI's channels, and plain names for its programs."""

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


def instrument_name(program: int) -> str:
    return _NAMES[max(first for first in _NAMES if first <= program)]


def melodic_channel(index: int) -> int:
    """The channel for the part with this index. Beyond fifteen, they come round again."""
    return _MELODIC_CHANNELS[index % len(_MELODIC_CHANNELS)]
