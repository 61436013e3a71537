"""What the player hears of each stem, and which stem is in hand."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import DEFAULT_STEM, REST, Stem
from isep._data.layers import DRUMS
from isep._errors import InputError
from isep._session.layer_sources import stems_in
from isep._session.session import Session
from isep.live._feeder import Mix

Monitor = Literal["mix", "solo", "mute"]

MONITORS: tuple[Monitor, ...] = ("mix", "solo", "mute")
GUIDE_LEVEL = 0.35

_EMPTY_S = (1.5, 2.0)  # with no note behind and ahead. A rest that is shorter than both together stays silent


class _Lookup(NamedTuple):
    """What is worked out once from these `stems` and `findings`: the drums, and each stem's onsets and offsets."""

    stems: tuple[Stem, ...]
    findings: Findings
    drums: set[str]
    times_s: dict[str, np.ndarray]


class MonitorMix:
    def __init__(self, session: Session, changed: Callable[[], object], outdated: Callable[[], object]) -> None:
        self._session, self._changed, self._outdated = session, changed, outdated
        self._monitor: Monitor = "mix"
        self._edits_heard = True
        self._lookup: _Lookup | None = None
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

    @property
    def edits_heard(self) -> bool:
        return self._edits_heard

    @edits_heard.setter
    def edits_heard(self, heard: bool) -> None:
        self._edits_heard = bool(heard)
        self._outdated()
        self._changed()

    def read_edits(self, span: Span) -> dict[str, Floats]:
        return self._session.read_edits(span) if self._edits_heard else {}

    def feed(self, guided: bool) -> Mix:
        """While it is `guided`, the band is heard softly behind a stem that should be alone."""
        session, levels = self._session, self.levels()
        document, drums = session.document, None
        if guided:
            levels = dict.fromkeys(levels, GUIDE_LEVEL) | {self._stem: levels[self._stem]}
        if document.playback.transposition:
            drums = self._looked_up().drums
        return Mix(levels, document.pans(), drums, session.known_beats if document.playback.click else None)

    def is_empty_at(self, time_s: float) -> bool:
        """The stem is to be heard alone, but nothing has been found for it there, so there is nothing to tap to."""
        session = self._session
        if self._monitor != "solo" or not session.spec.takes("taps") or self._stem in session.findings.layers:
            return False
        onsets_s, offsets_s = self._looked_up().times_s.get(self._stem, np.zeros((2, 0)))
        return not np.any((onsets_s < time_s + _EMPTY_S[1]) & (offsets_s > time_s - _EMPTY_S[0]))

    def _looked_up(self) -> _Lookup:
        guidance, findings, lookup = self._session.guidance, self._session.findings, self._lookup
        if lookup is None or lookup.findings is not findings or lookup.stems is not guidance.stems:
            times_s: dict[str, list[tuple[float, float]]] = {}
            for note in findings.notes:
                times_s.setdefault(note.stem, []).append((note.onset_s, note.offset_s))
            arrays = {stem: np.array(each).T for stem, each in times_s.items()}
            lookup = self._lookup = _Lookup(guidance.stems, findings, stems_in(DRUMS, guidance, findings), arrays)
        return lookup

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
