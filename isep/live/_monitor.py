"""What the player hears of each stem, and which stem is in hand."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

from isep._data.guidance import DEFAULT_STEM, REST
from isep._errors import InputError
from isep._session.session import Session

Monitor = Literal["mix", "solo", "mute"]

MONITORS: tuple[Monitor, ...] = ("mix", "solo", "mute")


class MonitorMix:
    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session, self._changed = session, changed
        self._monitor: Monitor = "mix"
        self._named, taps = session.named_stems, session.guidance.taps
        self._stem = taps[-1].stem if taps else self._first_stem()

    @property
    def stem(self) -> str:
        return self._stem

    @stem.setter
    def stem(self, name: str) -> None:
        if name not in self.stems and name != DEFAULT_STEM:
            self._session.add_stem(name)
            name = self._session.named_stems[-1]
        self._stem = name
        self._changed()

    @property
    def stems(self) -> tuple[str, ...]:
        """The session's stems, and the one being tapped even before its first tap."""
        return tuple(dict.fromkeys((*self._session.stems, self._stem)))

    @property
    def monitor(self) -> Monitor:
        return self._monitor

    @monitor.setter
    def monitor(self, monitor: Monitor) -> None:
        if monitor not in MONITORS:
            raise InputError(f"there is no monitor {monitor!r}: choose one of {', '.join(MONITORS)}")
        self._monitor = monitor
        self._changed()

    def levels(self) -> dict[str, float]:
        """The factor by which each stem and `rest` is heard, from the session's faders and the monitor."""
        document, stem = self._session.document, self._stem
        levels = document.gains((*self.stems, REST))
        if self._monitor == "solo":
            return dict.fromkeys(levels, 0.0) | {stem: 10 ** (document.fader(stem).gain_db / 20)}
        return levels | {stem: 0.0} if self._monitor == "mute" else levels

    def follow_stem(self) -> None:
        """Through a rename; after a removal, to the first that is left."""
        before, self._named = self._named, self._session.named_stems
        if self._stem not in self._named and self._named != before:
            renamed = self._stem in before and len(before) == len(self._named)
            self._stem = self._named[before.index(self._stem)] if renamed else self._first_stem()

    def _first_stem(self) -> str:
        """Not a whole layer: taps are more likely meant to take an instrument out of one."""
        layers = self._session.guidance.whole_layers()
        return next((stem for stem in self._named if stem not in layers), DEFAULT_STEM)
