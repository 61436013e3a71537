"""Everything that a project stores. The user can undo all of it but the playback."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from isep._data.guidance import Guidance
from isep._data.settings import Settings


@dataclass(frozen=True, slots=True)
class Fader:
    """A stem's strip on the mixer. It changes what is heard and the mixdown, never the stems themselves."""

    gain_db: float = 0.0
    mute: bool = False
    solo: bool = False


@dataclass(frozen=True, slots=True)
class Playback:
    """How the recording was being played. `loop` is a start and an end in seconds."""

    loop: tuple[float, float] | None = None
    speed: float = 1.0


@dataclass(frozen=True)
class Document:
    """`faders` goes by stem name, `rest` included, and need not hold those that are untouched."""

    guidance: Guidance = field(default_factory=Guidance)
    settings: Settings = field(default_factory=Settings)
    faders: Mapping[str, Fader] = field(default_factory=dict)
    playback: Playback = field(default_factory=Playback)

    def fader(self, stem: str) -> Fader:
        return self.faders.get(stem, Fader())

    def gains(self, stems: Iterable[str]) -> dict[str, float]:
        """The factor by which each stem enters the mix. A solo among them silences the others; mute beats solo."""
        faders = {stem: self.fader(stem) for stem in stems}
        any_solo = any(fader.solo for fader in faders.values())
        return {
            stem: 0.0 if fader.mute or (any_solo and not fader.solo) else 10 ** (fader.gain_db / 20)
            for stem, fader in faders.items()
        }
