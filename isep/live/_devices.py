"""The host's side of the device processes: listing what there is, and keeping an output and an input open."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from isep._errors import InputError
from isep.live._child import Child, Event
from isep.live._messages import APIS, silence
from isep.live._player import Player

MIDI_RETRY_S = 5.0  # each try starts a process


@dataclass(frozen=True)
class Output:
    name: str
    api: str
    rate: int
    n_channels: int
    default: bool


@dataclass(frozen=True)
class Devices:
    """A problem says why a list is empty, and what to do about it."""

    outputs: tuple[Output, ...]
    inputs: tuple[str, ...]
    midi_api: str | None
    audio_problem: str | None
    midi_problem: str | None


def devices(midi_api: str | None = None) -> Devices:
    """The audio outputs and MIDI controllers that are there now."""
    midi = _ask("midi", {"api": checked_api(midi_api)})
    audio = _ask("audio", {})
    outputs = tuple(Output(**output) for output in audio.get("outputs", ()))
    return Devices(outputs, tuple(midi.get("inputs", ())), midi.get("api"), audio.get("text"), midi.get("text"))


def checked_api(name: str | None) -> str | None:
    if name is not None and name.lower() not in APIS:
        raise InputError(f"there is no MIDI system called {name!r}: choose one of {', '.join(APIS)}")
    return name and name.lower()


def _ask(module: str, arguments: Event) -> Event:
    events: list[Event] = []
    answered = threading.Event()

    def heard(event: Event) -> None:
        events.append(event)
        answered.set()

    child = Child(module, arguments, heard)
    try:
        answered.wait()  # a child that hangs ends itself
    finally:
        child.stop()
    return (
        {"text": "the system did not answer: restart its sound server"} if events[0]["event"] == "exit" else events[0]
    )


class _Device:
    """One child at a time. Any thread may ask for a new one, and the host's own starts it in `tend`."""

    module: str

    def __init__(self, player: Player, wanted: str | None) -> None:
        self.wanted, self._player = wanted, player
        self.name: str | None = None
        self.problem: str | None = None
        self.settled = threading.Event()  # it has opened, or cannot
        self._child: Child | None = None
        self._due_s: float | None = 0.0

    def use(self, wanted: str | None) -> None:
        self.settled.clear()
        self.wanted, self._due_s = wanted, 0.0

    def tend(self) -> None:
        if self._due_s is None or time.monotonic() < self._due_s:
            return
        self._due_s = None
        self.close()
        memory = self._player.memory
        arguments = {**self._arguments(), "deck": (memory.handle, self._player.rate)}
        try:
            self._child = Child(self.module, arguments, self._heard, memory.descriptors)
        except OSError as error:
            self._heard({"event": "problem", "text": f"no process could be started ({error}): close other programs"})

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.stop()
        self.name = None

    def _settle(self) -> None:
        if self._due_s != 0.0:  # or the news is of a child that is about to be replaced
            self.settled.set()

    def _arguments(self) -> Event:
        raise NotImplementedError

    def _heard(self, event: Event) -> None:
        raise NotImplementedError


class Speaker(_Device):
    """The audio output. When it fails the music is paused, and `use` tries again."""

    module = "audio"
    failed = False

    def _arguments(self) -> Event:
        self.failed = False
        return {"device": self.wanted}

    def _heard(self, event: Event) -> None:
        if event["event"] == "opened":
            self.name, self.problem = event["name"], None
        elif not self.failed:
            lost = f"the audio output {self.name} has stopped: check it or its server, then play again"
            self.problem = event.get("text", lost if self.name else "the audio system does not answer: restart it")
            self.name, self.failed = None, True
            self._player.update(playing=False, clip_size=0)
        self._settle()


class Controller(_Device):
    """The virtual input and the connected controller. `unplugged` is called when keys may have been left down."""

    module = "midi"

    def __init__(
        self,
        player: Player,
        wanted: str | None,
        api: str | None,
        say: Callable[[str], None],
        receive: Callable[[Sequence[int], float, int], None],
        unplugged: Callable[[], None],
    ) -> None:
        super().__init__(player, wanted)
        self._api, self._say, self._receive, self._unplugged = api, say, receive, unplugged
        self._refused = False

    def _arguments(self) -> Event:
        self._refused = False
        return {"api": self._api, "port": self.wanted}

    def _heard(self, event: Event) -> None:
        if event["event"] == "message":
            self._receive(event["message"], event["time_s"], event["source"])
            return
        if event["event"] == "ports":
            self.problem = None if event["connected"] else self._why_unconnected(event["inputs"])
        elif event["event"] == "problem":
            self.problem, self._refused = event["text"], True
        elif self._due_s is None:
            self._due_s = time.monotonic() + (MIDI_RETRY_S if self._refused or not self.name else 0.0)
        self._connect(event.get("connected"))
        self._settle()

    def _connect(self, name: str | None) -> None:
        before, self.name = self.name, name
        if before and name != before:
            silence(self._player.deck)
            self._unplugged()
        if name != before:
            self._say(f"Listening to {name}." if name else f"{before} has gone. Plug it in again to go on.")

    def _why_unconnected(self, inputs: Sequence[str]) -> str | None:
        there = ", ".join(map(repr, inputs))
        if self.wanted:
            return f"no free MIDI input is called {self.wanted!r}: plug it in" + f", or choose from {there}" * bool(
                there
            )
        return f"no controller is chosen: name one of {there}" if inputs else None
