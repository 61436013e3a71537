"""What a method learnt about a recording, besides its stems."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from isep._data.audio import Floats
from isep._data.guidance import UNGROUPED, Note, TapKind

Quality = Literal["good", "fair", "poor"]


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


@dataclass(frozen=True, slots=True)
class Repeat:
    """A stretch where a stem plays again what was tapped from `source_s`, that many `semitones` higher."""

    stem: str
    start_s: float
    end_s: float
    source_s: float
    semitones: int


@dataclass(frozen=True, slots=True)
class Reading:
    """A player whom a stem's taps may mean. `traits` are the fields of its `Stem` that pick this one."""

    stem: str
    description: str
    traits: Mapping[str, Any]
    chosen: bool = False


@dataclass(frozen=True, slots=True)
class Verdict:
    """How well a stem has probably come out. `advice` is the one thing most likely to help, if it needs help."""

    stem: str
    quality: Quality
    reason: str
    advice: str | None = None

    def __str__(self) -> str:
        return f"{self.quality.title()}: {self.reason}.{f' {self.advice}.' if self.advice else ''}"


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
    velocity: int = 80

    @property
    def note(self) -> Note:
        return Note(self.onset_s, self.offset_s, round(self.pitch), self.stem or UNGROUPED, self.velocity)


@dataclass(frozen=True, eq=False)
class Roll:
    """How strongly each key sounds: `levels` is (n_keys, n_frames), from `lowest_key` up, in magnitude."""

    levels: Floats
    lowest_key: int
    hop_s: float


@dataclass(frozen=True, eq=False)
class Findings:
    """`messages` are whole sentences for the user; `pictures` are titled matrices for `--plot`.

    `layers` names the layer of each stem that draws on one. A stem has `readings` if its taps leave a choice. It has a
    verdict once most of the recording has been separated.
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
    readings: tuple[Reading, ...] = ()
    verdicts: tuple[Verdict, ...] = ()
    repeats: tuple[Repeat, ...] = ()

    @cached_property
    def all_notes(self) -> tuple[Note, ...]:
        """Its notes, or else its events on their nearest keys."""
        return self.notes or tuple(event.note for event in self.events)

    def readings_of(self, stem: str) -> list[Reading]:
        return [reading for reading in self.readings if reading.stem == stem]

    def verdict_on(self, stem: str) -> Verdict | None:
        return next((verdict for verdict in self.verdicts if verdict.stem == stem), None)
