"""What a method learnt about a recording, besides its stems."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from isep._data.audio import Floats
from isep._data.guidance import Note, TapKind


@dataclass(frozen=True, slots=True)
class TakeReport:
    """How a take was read. A positive latency means that its taps came late."""

    stem: str
    take: int
    kind: TapKind
    latency_s: float
    n_taps: int
    n_strays: int


@dataclass(frozen=True, slots=True)
class Doubt:
    """A stretch where more taps would help a stem. `weight` ranks it against the others."""

    stem: str
    start_s: float
    end_s: float
    weight: float


@dataclass(frozen=True, eq=False)
class Event:
    """A note event. `contour` is (n_points, 2): seconds and fractional MIDI pitch. Its sound begins at `start`."""

    number: int
    start: int
    onset_s: float
    offset_s: float
    pitch: float
    contour: Floats
    stem: str | None = None


@dataclass(frozen=True, eq=False)
class Roll:
    """How strongly each key sounds: `levels` is (n_keys, n_frames), from `lowest_key` up, in magnitude."""

    levels: Floats
    lowest_key: int
    hop_s: float


@dataclass(frozen=True, eq=False)
class Findings:
    """`messages` are whole sentences for the user; `pictures` are titled matrices for `--plot`.

    `layers` names the layer of each stem that draws on one.
    """

    notes: tuple[Note, ...] = ()
    events: tuple[Event, ...] = ()
    roll: Roll | None = None
    takes: tuple[TakeReport, ...] = ()
    doubts: tuple[Doubt, ...] = ()
    tuning_cents: float | None = None
    messages: tuple[str, ...] = ()
    pictures: Mapping[str, Floats] = field(default_factory=dict)
    layers: Mapping[str, str] = field(default_factory=dict)
