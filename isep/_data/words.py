"""Keys, times and places in stereo, as people are told them."""

from __future__ import annotations

from isep._data.guidance import WIDE, Seat

_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_OFF_CENTRE = 0.2

# The values that have names, of a stem's `position`, `pan` and `favour`.
POSITIONS = {"left": -0.6, "centre": 0.0, "right": 0.6}
PANS = {"left": -1.0, "centre": 0.0, "right": 1.0}
FAVOURS = {"stem": -1.0, "neither": 0.0, "rest": 1.0}


def note_name(key: int) -> str:
    return f"{_NAMES[key % 12]}{key // 12 - 1}"


def transposed(semitones: float) -> str:
    return f"{abs(semitones):g} semitone{'s' * (abs(semitones) != 1)} {'up' if semitones > 0 else 'down'}"


def clock(time_s: float) -> str:
    minutes, tenths = divmod(round(10 * max(time_s, 0)), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def rough_clock(time_s: float) -> str:
    minutes, seconds = divmod(round(max(time_s, 0)), 60)
    return f"{minutes}:{seconds:02}"


def side(position: Seat) -> str:
    if position == WIDE:
        return "away from the centre"
    return "in the centre" if abs(position) < _OFF_CENTRE else "on the left" if position < 0 else "on the right"


def position_text(position: Seat) -> str:
    """As it may be typed."""
    if position == WIDE:
        return position
    return next((name for name, value in POSITIONS.items() if value == position), f"{position:g}")


def favour_text(favour: float) -> str:
    return f"a clean {'stem' if favour < 0 else 'rest'} by {abs(favour):.0%}" if favour else "neither stem nor rest"


def pan_text(pan: float) -> str:
    return f"{abs(pan):.0%} {'left' if pan < 0 else 'right'}" if pan else "centre"


def tuning_text(cents: float) -> str:
    """Of a recording."""
    return (
        f"{abs(cents):.0f} cent{'s' * (round(abs(cents)) != 1)} {'above' if cents > 0 else 'below'} A440"
        if round(cents)
        else "at A440"
    )
