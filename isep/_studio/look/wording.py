"""The words that the window uses for things."""

from __future__ import annotations

import re
import traceback
from collections import Counter
from collections.abc import Collection, Iterable

from isep._data.beats import Beats
from isep._data.sound_edits import SoundEdit
from isep._data.words import note_name as key_name
from isep._data.words import transposed
from isep._errors import InputError
from isep._methods.spec import Spec
from isep._studio.state.marks import NOTE_KINDS, Mark

TOOLS = {
    "select": ("Select", "V", "Select, move and stretch notes, to correct what isep heard"),
    "draw": ("Draw", "D", "Draw a note that the stem plays"),
    "rest": ("Not playing", "X", "Drag over a stretch where the stem is not playing"),
    "paint": ("Paint", "B", "Paint over a pitch track where it is wrong: its sound moves to other pitches"),
    "erase": ("Erase", "E", "Erase paint, rests and crossed-out notes"),
    "sound": ("Change sound", "Q", "Change the music itself: drag a note to retune, move or stretch it. Delete mutes"),
}

MONITORS = {
    "mix": ("Mix", "Hear the whole mix"),
    "solo": ("Alone", "Hear this stem alone"),
    "mute": ("Without", "Hear everything but this stem"),
}

BACKDROPS = {"recording": "the &recording", "stem": "the chosen s&tem", "left": "&what that leaves"}

_CARRY_ON = "Space plays. Listen to the stem alone or without it, then correct it on the roll or export."
_COMMAND_LINE_REMEDY = re.compile(r", or [\w ]+ --[a-z]+( [A-Z]+)?$")  # the window has a button for it
_NOUNS = {"tap": "tap", "event": "event", "track": "pitch track", "veto": "veto"}
_ORIGINS = {"tapped": "found from a tap", "followed": "followed"}


def method_hint(spec: Spec, begun: bool) -> str:
    return _CARRY_ON if begun and spec.needs else spec.hint


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def decibels(gain_db: float) -> str:
    return f"{gain_db:+.1f} dB".replace("-", "−") if gain_db else "0 dB"


def contents(marks: Iterable[Mark], key_range: tuple[int, int] | None = None) -> str:
    """Such as "12 taps · 40 notes · C4–C6"."""
    nouns = Counter(_NOUNS.get(mark.kind, "note") for mark in marks)
    parts = [count(nouns[noun], noun) for noun in ("tap", "note", "event", "pitch track") if nouns[noun]]
    return " · ".join([*parts, *(["–".join(map(key_name, key_range))] if key_range else [])])


def selected(marks: Collection[Mark]) -> str:
    what = describe(next(iter(marks))) if len(marks) == 1 else contents(marks)
    if any(mark.kind in ("event", "track") for mark in marks):
        return f"{what}. G groups into a new stem, Shift+G into the chosen one, and H plays."
    if any(mark.kind in NOTE_KINDS for mark in marks):
        return f"{what}. Drag to move, N for “not this note”, right click for another stem."
    return f"{what}. Delete removes."


def clock(time_s: float, tenths: bool = False) -> str:
    minutes, rest = divmod(int(time_s * 10 + 1e-6), 600)
    return f"{minutes}:{rest // 10:02}" + (f".{rest % 10}" if tenths else "")


def beat(beats: Beats | None) -> str:
    return (
        "Finding the beat…" if beats is None else f"{beats.metre} at {beats.bpm:.0f} bpm" if beats else "No steady beat"
    )


def describe(mark: Mark) -> str:
    key = "Pad" if mark.pitch is None else key_name(round(mark.pitch))
    if mark.kind == "veto":
        return f"{mark.stem} is not playing here" if mark.pitch is None else f"{mark.stem} does not play this {key}"
    if mark.kind == "found":
        what = f"{_ORIGINS[mark.item.origin]}, {mark.item.confidence:.0%} sure"
    elif mark.kind in NOTE_KINDS:
        what = "from the score" if mark.kind == "score" else "placed by you"
    elif mark.kind == "tap":
        what = f"tap of take {mark.item.take}"
    else:
        what = f"event {mark.item.number}" if mark.kind == "event" else "pitch track"
    return f"{key} · {mark.stem or 'not grouped'} · {what}"


def describe_edit(edit: SoundEdit) -> str:
    changes = {
        "muted": edit.mute,
        transposed(edit.semitones): edit.semitones,
        f"{edit.correct:g}% into tune": edit.correct,
        f"{abs(1000 * edit.shift_s):.0f} ms {'later' if edit.shift_s > 0 else 'earlier'}": edit.shift_s,
        f"{edit.length:.0%} as long": edit.length != 1,
        decibels(edit.gain_db): edit.gain_db,
    }
    return (
        f"{key_name(edit.pitch)} · {edit.stem} · {', '.join(text for text, on in changes.items() if on) or 'as played'}"
    )


def capitalised(text: str) -> str:
    """A file's or a stem's name keeps its case."""
    first = text.split(" ", 1)[0].removesuffix(",")
    return text[0].upper() + text[1:] if first.isalpha() else text


def sentence(text: str) -> str:
    text = capitalised(text)
    return text if text.endswith((".", "!", "?")) else f"{text}."


def problem(error: BaseException) -> str:
    """One line for the banner. A fault of isep's own also leaves its traceback on the terminal."""
    if isinstance(error, InputError | OSError):
        return sentence(_COMMAND_LINE_REMEDY.sub("", str(error)))
    traceback.print_exception(error)
    return f"Something went wrong in isep ({type(error).__name__}: {error}). Your work is still open."
