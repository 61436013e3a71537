"""Listens to a virtual input and a controller, stamps their messages, and sounds their keys.

It polls, because a callback would run Python inside JACK's process cycle.
"""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Sequence
from typing import Any

from isep.live._children.link import Link, Problem, run
from isep.live._memory import attach
from isep.live._messages import APIS, is_useful, sound
from isep.live._processor import Deck

NAME = "isep"
POLL_S = 0.002
SCAN_S = 0.25  # for controllers: shorter than it takes to pull a plug and push it back
QUEUE_SIZE = 8192
_NOT_CONTROLLERS = re.compile(r"midi through|^isep\b", re.IGNORECASE)


class Stamper:
    """When a message came: between two polls, and there as near as possible to where the driver's delta puts it.

    The deltas keep a stamp true when this process is held up. They are never trusted beyond the polls, so they cannot
    accumulate an error.
    """

    def __init__(self, now_s: float) -> None:
        self.empty_s = now_s  # when the queue was last seen empty
        self._last_s: float | None = None

    def stamp(self, delta_s: float, now_s: float) -> float:
        expected_s = now_s if self._last_s is None else self._last_s + delta_s
        self._last_s = min(max(expected_s, self.empty_s), now_s)
        return self._last_s


class Port:
    def __init__(self, rtmidi: Any, api: int, client: str) -> None:
        self.input = rtmidi.MidiIn(api, client, QUEUE_SIZE)
        self.input.ignore_types(sysex=False, timing=False, active_sense=False)  # filtered messages spoil the deltas
        self._stamper = Stamper(time.perf_counter())

    def messages(self) -> Iterator[tuple[list[int], float]]:
        while True:
            asked_s = time.perf_counter()
            if not (found := self.input.get_message()):
                self._stamper.empty_s = asked_s
                return
            yield found[0], self._stamper.stamp(found[1], time.perf_counter())


class Finder:
    """Which port to listen to: the one asked for; else the one used before; else the only controller there is."""

    def __init__(self, wanted: str | None, api: str) -> None:
        self._wanted, self._api = wanted, api
        self._used: str | None = None

    def choose(self, names: Sequence[str]) -> str | None:
        if self._wanted:
            found = [name for name in names if name == self._wanted]
            found += [name for name in names if self._wanted.casefold() in name.casefold()]
            found += [name for name in names if self._lasting(self._wanted) == self._lasting(name)]
            return next(iter(found), None)
        found = [name for name in names if self._lasting(name) == self._used]
        candidates = controllers(names)
        if not found and len({self._device(name) for name in candidates}) == 1:
            found = candidates
        if found:
            self._used = self._lasting(found[0])
        return next(iter(found), None)

    def _lasting(self, name: str) -> str:
        """Without the numbers that the system gives anew at each plugging."""
        numbers = {"alsa": r" \d+:\d+$", "winmm": r"^\d+- | \d+$"}.get(self._api)
        return (re.sub(numbers, "", name) if numbers else name).casefold()

    def _device(self, name: str) -> str:
        """Many controllers have a second port, for a workstation's transport."""
        if self._api == "alsa":
            return name.partition(":")[0]
        return re.sub(r"^midiin\d+ \((.*)\)$", r"\1", self._lasting(name))


def controllers(names: Sequence[str]) -> list[str]:
    return [name for name in names if not _NOT_CONTROLLERS.search(name)]


def main(link: Link, api: str | None, port: str | None = None, deck: tuple[int | str, int] | None = None) -> None:
    """With no deck, it only lists the controllers."""
    rtmidi = _library()
    api, virtual = _first_working(rtmidi, api)
    if deck is None:
        link.send("inputs", api=api, inputs=controllers(virtual.input.get_ports()))
        virtual.input.delete()
        return
    direct = Port(rtmidi, _number(rtmidi, api), f"{NAME} controller")
    _listen(link, virtual, direct, Finder(port, api), attach(*deck))
    virtual.input.delete()
    direct.input.delete()


def _listen(link: Link, virtual: Port, direct: Port, finder: Finder, deck: Deck) -> None:
    seen, connected, scan_s = None, None, 0.0
    listed = direct.input.get_ports()
    while link.rest(POLL_S):
        for source, port in enumerate((virtual, direct)):
            for message, time_s in port.messages():
                if is_useful(message):
                    sound(deck, message)
                    link.send("message", message=message, time_s=time_s, source=source)
        if time.monotonic() < scan_s:
            continue
        scan_s, before, listed = time.monotonic() + SCAN_S, listed, direct.input.get_ports()
        # JACK lists a port before its client is ready, and connecting to it then fails without a word.
        ready = [name for name in listed if name in before]
        if connected not in ready:
            connected = _connect(direct, listed, finder.choose(ready))
        if seen != (seen := (connected, controllers(ready))):
            link.send("ports", connected=connected, inputs=seen[1])


def _connect(direct: Port, names: list[str], name: str | None) -> str | None:
    if direct.input.is_port_open():
        direct.input.close_port()
    if name is not None:
        try:
            direct.input.open_port(names.index(name), "controller")
        except Exception:  # it is in use, or has gone again: the next scan tries once more
            return None
    return name


def _library() -> Any:
    try:
        import rtmidi
    except ImportError as error:
        if "libasound" in str(error) or "libjack" in str(error):
            raise Problem("MIDI needs two libraries: sudo apt install libasound2 libjack-jackd2-0") from None
        raise Problem("MIDI needs the python-rtmidi package: pip install python-rtmidi") from None
    return rtmidi


def _number(rtmidi: Any, api: str) -> int:
    return int(getattr(rtmidi, APIS[api]))


def _first_working(rtmidi: Any, wanted: str | None) -> tuple[str, Port]:
    built = [api for api in APIS if _number(rtmidi, api) in rtmidi.get_compiled_api()]
    if wanted and wanted not in built:
        raise Problem(f"this system has no MIDI by {wanted}: choose from {', '.join(built)}")
    for api in [wanted] if wanted else built:
        try:
            port = Port(rtmidi, _number(rtmidi, api), NAME)
            if api != "winmm":  # which has no virtual ports; with JACK, only this shows whether there is a server
                port.input.open_virtual_port(NAME)
            return api, port
        except rtmidi.RtMidiError:
            continue
    remedies = {"alsa": "load the ALSA sequencer (sudo modprobe snd-seq)", "jack": "start a JACK server"}
    advice = [remedies[api] for api in ([wanted] if wanted else built) if api in remedies]
    raise Problem(f"no MIDI system is running: {' or '.join(advice) or 'check the system settings for MIDI'}")


if __name__ == "__main__":
    run(main)
