"""Everything that a key of the terminal, a pad, a button or a knob can do."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, Literal, TypeVar

from isep._data.guidance import REST, TapKind
from isep._errors import InputError

if TYPE_CHECKING:
    from isep.live._host import Host

Choice = TypeVar("Choice")
Monitor = Literal["mix", "solo", "mute"]

MONITORS: tuple[Monitor, ...] = ("mix", "solo", "mute")
KINDS: tuple[TapKind | None, ...] = (None, "keys", "pad", "drums")
SPEEDS = (0.25, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
SKIP_S = 5.0
SHORTEST_LOOP_S = 0.1
GAIN_STEP_DB, LOWEST_GAIN_DB, HIGHEST_GAIN_DB = 3.0, -48.0, 12.0


@dataclass(frozen=True)
class Action:
    """An action is either pressed, or is a knob that is turned to a fraction. `keys` are the terminal's."""

    name: str
    label: str
    keys: tuple[str, ...] = ()
    press: Callable[[Host], object] | None = None
    turn: Callable[[Host, float], object] | None = None


def _set(name: str, value: Callable[[Host], object]) -> Callable[[Host], None]:
    return lambda host: setattr(host, name, value(host))


def _after(choices: Sequence[Choice], present: Choice) -> Choice:
    return choices[(choices.index(present) + 1) % len(choices)] if present in choices else choices[0]


def _at(choices: Sequence[Choice], fraction: float) -> Choice:
    return choices[min(int(fraction * len(choices)), len(choices) - 1)]


def _start_loop(host: Host) -> None:
    start_s, end_s = host.position_s, host.loop[1] if host.loop else 0.0
    host.loop = (start_s, end_s if end_s - start_s >= SHORTEST_LOOP_S else host.session.duration_s)


def _end_loop(host: Host) -> None:
    host.loop = (host.loop[0] if host.loop else 0.0, host.position_s)
    host.seek(host.loop[0])


def _add_stem(host: Host) -> None:
    taken = {stem.casefold() for stem in (*host.session.stems, host.stem)}
    host.stem = next(name for number in count(2) if (name := f"stem {number}") not in taken)


def _set_gain(host: Host, stem: str, gain_db: float) -> None:
    with host.session.step(("gain", stem)):
        host.session.set_fader(stem, gain_db=min(max(round(gain_db, 1), LOWEST_GAIN_DB), HIGHEST_GAIN_DB))


def _nudge(step_db: float, stem: str | None = None) -> Callable[[Host], None]:
    def nudge(host: Host) -> None:
        _set_gain(host, stem or host.stem, host.session.document.fader(stem or host.stem).gain_db + step_db)

    return nudge


def _fader_db(fraction: float) -> float:
    """Unity has a notch about the middle, where a knob rests."""
    beyond = max(0.0, abs(2 * fraction - 1) - 0.04) / 0.96
    return HIGHEST_GAIN_DB * beyond if fraction > 0.5 else LOWEST_GAIN_DB * beyond**2


def _undo(host: Host) -> None:
    host.say("Undone." if host.session.undo() else "There is nothing to undo.")


def _redo(host: Host) -> None:
    host.say("Redone." if host.session.redo() else "There is nothing to redo.")


_slower = _set("speed", lambda host: max((speed for speed in SPEEDS if speed < host.speed), default=SPEEDS[0]))
_faster = _set("speed", lambda host: min((speed for speed in SPEEDS if speed > host.speed), default=1.0))
_next_stem = _set("stem", lambda host: _after(host.stems, host.stem))
_next_monitor = _set("monitor", lambda host: _after(MONITORS, host.monitor))
_next_kind = _set("tapped", lambda host: _after(KINDS, host.tapped))

ACTIONS = (
    Action("play", "play or pause", ("p", "enter"), lambda host: host.toggle()),
    Action("back", "back 5 s", ("left",), lambda host: host.seek(host.position_s - SKIP_S)),
    Action("forward", "on 5 s", ("right",), lambda host: host.seek(host.position_s + SKIP_S)),
    Action("restart", "to the start", ("0", "home"), lambda host: host.seek(host.loop[0] if host.loop else 0.0)),
    Action("loop-start", "loop from here", ("[",), _start_loop),
    Action("loop-end", "loop to here", ("]",), _end_loop),
    Action("loop-off", "no loop", ("l",), _set("loop", lambda host: None)),
    Action("slower", "slower", (",", "<"), _slower),
    Action("faster", "faster", (".", ">"), _faster),
    Action("next-stem", "next stem", ("tab",), _next_stem),
    Action("add-stem", "add a stem", ("a",), _add_stem),
    Action("tapped", "keys, pad or drums", ("k",), _next_kind),
    Action("tones", "tones on or off", ("t",), _set("tones", lambda host: not host.tones)),
    Action("record", "record or rehearse", ("r",), _set("recording", lambda host: not host.recording)),
    Action("next-monitor", "mix, solo or mute", ("m",), _next_monitor),
    Action("mix", "hear the mix", ("1",), _set("monitor", lambda host: "mix")),
    Action("solo", "hear the stem alone", ("2",), _set("monitor", lambda host: "solo")),
    Action("mute", "hear all but the stem", ("3",), _set("monitor", lambda host: "mute")),
    Action("louder", "stem louder", ("up",), _nudge(GAIN_STEP_DB)),
    Action("softer", "stem softer", ("down",), _nudge(-GAIN_STEP_DB)),
    Action("rest-louder", "rest louder", ("+", "="), _nudge(GAIN_STEP_DB, REST)),
    Action("rest-softer", "rest softer", ("-",), _nudge(-GAIN_STEP_DB, REST)),
    Action("undo-tap", "undo a tap", ("u", "bksp"), lambda host: host.undo_tap()),
    Action("undo-pass", "undo the pass", ("U",), lambda host: host.undo_pass()),
    Action("undo", "undo the last change", ("z",), _undo),
    Action("redo", "redo", ("Z",), _redo),
    Action("not-this-note", "not this note", ("x",), lambda host: host.not_this_note()),
    Action("not-playing", "not playing here", ("n",), lambda host: host.not_playing_here()),
    Action("calibrate", "calibrate latency", ("c",), lambda host: host.calibrate()),
    Action("save", "save", ("s",), lambda host: host.on_save and host.on_save()),
    Action("export", "export", ("e",), lambda host: host.on_export and host.on_export()),
    Action("monitor", "monitor knob", turn=lambda host, fraction: setattr(host, "monitor", _at(MONITORS, fraction))),
    Action("gain", "stem's gain knob", turn=lambda host, fraction: _set_gain(host, host.stem, _fader_db(fraction))),
    Action("rest-gain", "rest's gain knob", turn=lambda host, fraction: _set_gain(host, REST, _fader_db(fraction))),
    Action("speed", "speed knob", turn=lambda host, fraction: setattr(host, "speed", _at(SPEEDS, fraction))),
    Action("position", "position knob", turn=lambda host, fraction: host.seek(fraction * host.session.duration_s)),
)
BY_NAME = {action.name: action for action in ACTIONS}


def action_named(name: str) -> Action:
    if name not in BY_NAME:
        raise InputError(f"there is no action {name!r}: choose one of {', '.join(BY_NAME)}")
    return BY_NAME[name]
