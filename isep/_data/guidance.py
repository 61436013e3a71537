"""What the user has said about a recording. Guidance is the truth; stems are derived from it."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Final, Literal

from isep._data.beats import Beat
from isep._data.layers import NO_LAYERS
from isep._errors import InputError

DEFAULT_STEM = "target"
REST = "rest"
UNGROUPED = "ungrouped"  # the stem of the note events that have none, so that `rest` never holds an event

WIDE: Final = "wide"
Seat = float | Literal["wide"]
TapKind = Literal["keys", "pad", "drums"]
NoteOrigin = Literal["given", "tapped", "followed"]

# An id tells equal notes or taps apart, and follows one through edits. It lasts as long as the process.
new_id = count(1).__next__


@dataclass(frozen=True, slots=True)
class Tap:
    """One press of a key or pad, at the position in the recording that the player was hearing.

    `pitch` is a MIDI number: the key, or for drums the pad. `kind` says how to read it; with None, the audio decides
    between keys and pad. A `take` is one pass at one playback `speed`, with a latency of its own.
    """

    time_s: float
    pitch: int | None = None
    duration_s: float | None = None
    velocity: int | None = None
    stem: str = DEFAULT_STEM
    take: int = 0
    speed: float = 1.0
    kind: TapKind | None = None
    id: int = field(default_factory=new_id, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Note:
    """A note of a score, one placed on the piano roll, or one that a method found.

    `offset_s` is when the sound is released, so it includes the sustain pedal. `staff` counts from 1 at the top.
    """

    onset_s: float
    offset_s: float
    pitch: int
    stem: str = DEFAULT_STEM
    velocity: int = 80
    drum: bool = False
    staff: int | None = None
    confidence: float = 1.0
    origin: NoteOrigin = "given"
    id: int = field(default_factory=new_id, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True, slots=True)
class Part:
    """One instrument of a score. Its notes carry its `name` as their stem.

    `track` is what the score's file calls it, where that could not serve as the name of a stem.
    """

    name: str
    channel: int = 0
    program: int = 0
    track: str | None = None


@dataclass(frozen=True, slots=True)
class Score:
    """Notes in parts. `aligned` says that their times are already those of the recording.

    It has `beats` if its file gave bars that its notes keep to.
    """

    parts: tuple[Part, ...]
    notes: tuple[Note, ...]
    aligned: bool = False
    beats: tuple[Beat, ...] = ()


@dataclass(frozen=True, slots=True)
class Veto:
    """ "Not playing here" or, with a pitch, "not this note"."""

    start_s: float
    end_s: float
    pitch: int | None = None
    stem: str = DEFAULT_STEM


@dataclass(frozen=True, slots=True)
class Paint:
    """A penalty on one pitch track for a while. Strokes add up; strength 1 is a firm one."""

    start_s: float
    end_s: float
    pitch: int
    strength: float = 1.0


@dataclass(frozen=True, slots=True)
class Grouping:
    """Puts a note event into a stem. The onset and pitch, where known, find it again if events are renumbered."""

    event: int
    stem: str
    onset_s: float | None = None
    pitch: float | None = None


@dataclass(frozen=True, slots=True)
class Stem:
    """A stem that the user has named, the keys that it stays within, and the pitch tracks grouped into it.

    `layer` is the one that holds it; with None its taps decide. A stem with a layer and no notes is all of that layer.
    `position` is where it sits, from -1 on the left to 1 on the right, or `WIDE` for a part that is doubled or
    spread across both. `favour` gives up a clean rest for a clean stem toward -1, and the reverse toward 1.
    """

    name: str
    key_range: tuple[int, int] | None = None
    pitches: tuple[int, ...] = ()
    layer: str | None = None
    position: Seat | None = None
    favour: float = 0.0

    def has(self, traits: Mapping[str, object]) -> bool:
        return all(getattr(self, name) == value for name, value in traits.items())


@dataclass(frozen=True, slots=True)
class Guidance:
    """All guidance for one recording. The order within each field means nothing, except that of `stems`."""

    stems: tuple[Stem, ...] = ()
    taps: tuple[Tap, ...] = ()
    notes: tuple[Note, ...] = ()
    score: Score | None = None
    vetoes: tuple[Veto, ...] = ()
    paint: tuple[Paint, ...] = ()
    groups: tuple[Grouping, ...] = ()

    def stem(self, name: str) -> Stem:
        """What has been said of it, which may be nothing."""
        return next((named for named in self.stems if named.name == name), None) or Stem(name)

    def key_range(self, stem: str) -> tuple[int, int] | None:
        return self.stem(stem).key_range

    def layer(self, stem: str) -> str | None:
        return self.stem(stem).layer

    def whole_layers(self) -> dict[str, str]:
        """The layer of each stem that is nothing else."""
        layered = {stem.name: stem.layer for stem in self.stems if stem.layer and stem.layer != NO_LAYERS}
        if not layered:
            return {}
        played: tuple[Tap | Note, ...] = (*self.taps, *self.notes, *(self.score.notes if self.score else ()))
        guided = {item.stem for item in played}
        return {stem: layer for stem, layer in layered.items() if stem not in guided}

    def check_layers(self, names: Collection[str]) -> None:
        """A stem with taps or notes can do without its layer, but one that is nothing else cannot."""
        for stem, layer in self.whole_layers().items():
            if layer not in names:
                remedy = "remove that stem, or choose other layers"
                raise InputError(f"the stem {stem} is the layer {layer}, which these layers lack: {remedy}")
