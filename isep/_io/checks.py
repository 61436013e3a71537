"""The values that guidance may hold. What passes here can be saved in a project and opened again."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, get_args

from isep._data.beats import FASTEST_BPM, SLOWEST_BPM, Beat, BeatHints, beats_in_bar
from isep._data.document import Fader, Marker, Playback
from isep._data.findings import TakeReport
from isep._data.guidance import WIDE, Grouping, Note, NoteOrigin, Paint, Part, Stem, Tap, TapKind, Veto
from isep._data.layers import STEM_LAYERS
from isep._data.sound_edits import SoundEdit
from isep._errors import InputError
from isep._io.limits import (
    FASTEST_PLAYING,
    LONGEST_LENGTH,
    MAX_CENTS,
    MAX_DURATION_S,
    MAX_GAIN_DB,
    MAX_LEAD_BARS,
    MAX_MARKER_NAME,
    MAX_NOTE_GAIN_DB,
    MAX_NOTES,
    MAX_RETUNING,
    MAX_SEMITONES,
    MAX_SPEED,
    MAX_STRENGTH,
    MIN_SPEED,
    SHORTEST_LENGTH,
    SLOWEST_PLAYING,
)

Item = (
    Tap
    | Note
    | Veto
    | Paint
    | Grouping
    | Part
    | Stem
    | Fader
    | Playback
    | TakeReport
    | Beat
    | BeatHints
    | Marker
    | SoundEdit
)


@dataclass(frozen=True)
class _Number:
    low: float
    high: float
    whole: bool = False
    unit: str = ""

    def allows(self, value: Any) -> bool:
        numeric = isinstance(value, (int, Integral) if self.whole else (float, int, Real))  # built-ins are quicker
        return numeric and type(value) is not bool and self.low <= value <= self.high

    def __str__(self) -> str:
        return f"a {'whole ' * self.whole}number{self.unit} from {self.low:.10g} to {self.high:.10g}"


_TIME = _Number(-MAX_DURATION_S, MAX_DURATION_S, unit=" of seconds")
_SEVEN_BITS = _Number(0, 127, whole=True)
_COUNT = _Number(0, 10**9, whole=True)
_RULES: dict[str, _Number | type | tuple[str, ...]] = {
    **dict.fromkeys(["time_s", "onset_s", "offset_s", "start_s", "end_s", "latency_s"], _TIME),
    **dict.fromkeys(["pitch", "velocity", "program"], _SEVEN_BITS),
    **dict.fromkeys(["take", "event", "staff", "n_taps", "n_strays"], _COUNT),
    "id": int,
    **dict.fromkeys(["drum", "mute", "solo", "click"], bool),
    **dict.fromkeys(["stem", "name", "track"], str),
    "duration_s": _Number(0, MAX_DURATION_S, unit=" of seconds"),
    "speed": _Number(MIN_SPEED, MAX_SPEED),
    "confidence": _Number(0, 1),
    **dict.fromkeys(["position", "favour", "pan"], _Number(-1, 1)),
    **dict.fromkeys(["count_in", "pre_roll"], _Number(0, MAX_LEAD_BARS, whole=True, unit=" of bars")),
    "semitones": _Number(-MAX_SEMITONES, MAX_SEMITONES, whole=True),
    "cents": _Number(-MAX_CENTS, MAX_CENTS),
    "shift_s": _Number(-MAX_DURATION_S, MAX_DURATION_S, unit=" of seconds"),
    "length": _Number(SHORTEST_LENGTH, LONGEST_LENGTH),
    "correct": _Number(0, 100, unit=" of percent"),
    "speed_step": _Number(0, 0.5),
    "bpm": _Number(SLOWEST_BPM, FASTEST_BPM),
    "number": _Number(1, 24, whole=True),
    "strength": _Number(0, MAX_STRENGTH),
    "gain_db": _Number(-MAX_GAIN_DB, MAX_GAIN_DB, unit=" of decibels"),
    "channel": _Number(0, 15, whole=True),
    "kind": get_args(TapKind),
    "layer": STEM_LAYERS,
    "origin": get_args(NoteOrigin),
}
_OWN_RULES: dict[tuple[type, str], _Number] = {
    (Grouping, "pitch"): _Number(0, 140),
    (SoundEdit, "semitones"): _Number(-MAX_RETUNING, MAX_RETUNING),
    (SoundEdit, "gain_db"): _Number(-MAX_GAIN_DB, MAX_NOTE_GAIN_DB, unit=" of decibels"),
}


def check_item(item: Item) -> None:
    """Refuse a value of the wrong type or out of range. Stem names are for `names.check_name`."""
    for field in fields(item):
        value = getattr(item, field.name)
        if (value is None and field.default is None) or (field.name == "position" and str(value) == WIDE):
            continue
        rule = _OWN_RULES.get((type(item), field.name)) or _RULES.get(field.name)
        if rule and (wanted := _unmet(rule, value)):
            name = field.name.removesuffix("_s").removesuffix("_db").replace("_", "-")
            raise InputError(f"a {_noun(item)}'s {name} cannot be {value!r:.40}: give {wanted}")
    if isinstance(item, Stem):
        _check_keys(item)
    elif isinstance(item, Note | SoundEdit):
        _check_order(item, item.onset_s, item.offset_s)
    elif isinstance(item, Veto | Paint):
        _check_order(item, item.start_s, item.end_s)
    elif isinstance(item, Playback) and item.loop is not None:
        _check_loop(item.loop)
    elif isinstance(item, Marker):
        _check_marker(item)
    elif isinstance(item, Beat):
        beats_in_bar(item.metre)
    elif isinstance(item, BeatHints):
        _check_hints(item)


def checked_number(value: Any, what: str) -> float:
    with suppress(TypeError, OverflowError):
        if math.isfinite(value):
            return float(value)
    raise InputError(f"{what} cannot be {value!r:.40}: give a finite number")


def checked_speed(speed: Any) -> float:
    """Of playing, or of a mix."""
    if not SLOWEST_PLAYING <= (pace := checked_number(speed, "the speed")) <= FASTEST_PLAYING:
        bounds = f"{SLOWEST_PLAYING} to {FASTEST_PLAYING}, which is {100 * SLOWEST_PLAYING:g} to {FASTEST_PLAYING:.0%}"
        raise InputError(f"the speed cannot be {pace:g} ({pace:.0%}): give one from {bounds}")
    return pace


def check_count(n_items: int, what: str) -> None:
    if n_items > MAX_NOTES:
        raise InputError(f"there are more than {MAX_NOTES:,} {what}, which is the limit: split the piece")


def _unmet(rule: _Number | type | tuple[str, ...], value: Any) -> str | None:
    if isinstance(rule, _Number):
        return None if rule.allows(value) else str(rule)
    if isinstance(rule, tuple):
        return None if value in rule else f"one of {', '.join(rule)}"
    if rule is bool:
        return None if value in (True, False) else "true or false"
    return None if isinstance(value, rule) else "text" if rule is str else "a whole number"


def _check_order(item: Item, start_s: float, end_s: float) -> None:
    if end_s < start_s:
        raise InputError(f"a {_noun(item)} ends at {end_s:g} s, before its start at {start_s:g} s: correct the times")


def _check_loop(loop: Any) -> None:
    if not (isinstance(loop, tuple) and len(loop) == 2 and all(map(_TIME.allows, loop)) and loop[0] < loop[1]):
        raise InputError(f"a loop cannot be {loop!r:.40}: give its start and its end in seconds")


def _check_marker(marker: Marker) -> None:
    if not (marker.name.strip() and marker.name.isprintable() and len(marker.name) <= MAX_MARKER_NAME):
        raise InputError(
            f"a marker cannot be named {marker.name!r:.40}: give 1 to {MAX_MARKER_NAME} letters on one line"
        )
    if marker.end_s is not None:
        _check_loop((marker.start_s, marker.end_s))


def _check_hints(hints: BeatHints) -> None:
    if hints.metre is not None:
        beats_in_bar(hints.metre)
    for times_s in (hints.downbeats_s, hints.taps_s):
        if not (isinstance(times_s, tuple) and all(map(_TIME.allows, times_s))):
            raise InputError(f"beats cannot be at {times_s!r:.40}: give a list of times in seconds")


def _check_keys(stem: Stem) -> None:
    keys = stem.key_range
    if keys is not None and not (_are_keys(keys) and len(keys) == 2 and keys[0] <= keys[1]):
        raise InputError(f"a stem's range cannot be {keys!r:.40}: give its lowest and highest key, from 0 to 127")
    if not _are_keys(stem.pitches):
        raise InputError(f"a stem's pitches cannot be {stem.pitches!r:.40}: give keys from 0 to 127")


def _are_keys(keys: Any) -> bool:
    return isinstance(keys, tuple) and all(map(_SEVEN_BITS.allows, keys))


def _noun(item: Item) -> str:
    return {Paint: "stroke", BeatHints: "beat", SoundEdit: "note"}.get(type(item), type(item).__name__.lower())
