"""Everything that a project stores. The user can undo all of it but the playback."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from isep._data.beats import BeatHints
from isep._data.guidance import Guidance
from isep._data.settings import Settings
from isep._data.sound_edits import SoundEdit


@dataclass(frozen=True, slots=True)
class Fader:
    """A stem's strip on the mixer. It changes what is heard and the mixdown, never the stems themselves."""

    gain_db: float = 0.0
    mute: bool = False
    solo: bool = False
    pan: float = 0.0


@dataclass(frozen=True, slots=True)
class Playback:
    """How the recording was being played. `loop` is a start and an end in seconds.

    `count_in` and `pre_roll` are in bars, and `speed_step` is added to the speed at each pass of the loop.
    """

    loop: tuple[float, float] | None = None
    speed: float = 1.0
    semitones: int = 0
    cents: float = 0.0
    click: bool = False
    count_in: int = 0
    pre_roll: int = 0
    speed_step: float = 0.0

    @property
    def transposition(self) -> float:
        return self.semitones + self.cents / 100


@dataclass(frozen=True, slots=True)
class Marker:
    """A named place. One with an end is a saved loop."""

    name: str
    start_s: float
    end_s: float | None = None


@dataclass(frozen=True)
class Document:
    """`faders` goes by stem name, `rest` included, and need not hold those that are untouched."""

    guidance: Guidance = field(default_factory=Guidance)
    settings: Settings = field(default_factory=Settings)
    faders: Mapping[str, Fader] = field(default_factory=dict)
    playback: Playback = field(default_factory=Playback)
    beat_hints: BeatHints = field(default_factory=BeatHints)
    markers: tuple[Marker, ...] = ()
    sound_edits: tuple[SoundEdit, ...] = ()

    def fader(self, stem: str) -> Fader:
        return self.faders.get(stem, Fader())

    def pans(self) -> dict[str, float]:
        return {stem: fader.pan for stem, fader in self.faders.items() if fader.pan}

    def gains(self, stems: Iterable[str]) -> dict[str, float]:
        """The factor by which each stem enters the mix. A solo among them silences the others; mute beats solo."""
        faders = {stem: self.fader(stem) for stem in stems}
        any_solo = any(fader.solo for fader in faders.values())
        return {
            stem: 0.0 if fader.mute or (any_solo and not fader.solo) else 10 ** (fader.gain_db / 20)
            for stem, fader in faders.items()
        }
