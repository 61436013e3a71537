"""The host's side of the processor: the transport, and what was being heard when."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.beats import CountIn
from isep._dsp.panning import stereo
from isep.live import _processor
from isep.live._memory import DeckMemory
from isep.live._processor import Mark

CLIP_FADE_S = 0.01  # where a clip that is too long is cut
EARLY_S = 0.2  # how long before the end of a count-in or a pre-roll a tap may be meant for the first note
STALL_S = 0.2  # a tap in a shorter gap in the sound is still close to its note


def silent_gains() -> Floats:
    """By bus and track, a matrix from the track's sides to the bus's."""
    return np.zeros((2, _processor.N_TRACKS, 2, 2), np.float32)


@dataclass(frozen=True)
class Controls:
    """`isep_controls` of csrc/processor.h. `pages` gives each page's slot and its number of tracks.

    `gains` are the bytes of `silent_gains()`. Each of `clicks` is a position, and whether it begins a bar.
    """

    end: int
    playing: bool = False
    speed: float = 1.0
    next_speed: float = 1.0
    speed_lap: int = 0
    ratio: float = 1.0
    seek_count: CountIn | None = None
    loop_count: CountIn | None = None
    clicks: tuple[tuple[int, bool], ...] = ()
    cue: int = 1
    seek_to: int = 0
    loop: Span | None = None
    last_round: int = 0
    clip_cue: int = 0
    clip_size: int = 0
    gains: bytes = silent_gains().tobytes()
    tones: bytes = b""
    pages: Mapping[int, tuple[int, int]] = field(default_factory=dict)


class Moment(NamedTuple):
    """What was heard at `time_s` on the host's clock. `run` changes at each seek and each jump back."""

    time_s: float
    position_s: float
    playing: bool
    speed: float
    run: tuple[int, int]


class Player:
    """Safe from any thread. It works with no processor too, and then stands still."""

    def __init__(self, rate: int, n_samples: int) -> None:
        self.rate, self.memory = rate, DeckMemory(rate)
        self.deck = deck = self.memory.deck
        shape = (_processor.N_SLOTS, _processor.N_TRACKS, deck.page_size, 2)
        self.slots: Floats = np.ndarray(shape, np.float32, self.memory.buffer, _processor.SLOTS_OFFSET)
        self._clips: Floats = np.ndarray((2, deck.clip_size, 2), np.float32, self.memory.buffer, deck.clips_offset)
        self.lock = threading.RLock()
        self.controls = Controls(n_samples)
        self.update()

    def update(self, **changes: Any) -> int:
        """Publish changed controls. Returns their version."""
        with self.lock:
            self.controls = replace(self.controls, **changes)
            return self.deck.publish(self.controls)

    def seek(self, position: int, count: CountIn | None = None) -> None:
        with self.lock:
            self.update(cue=self.controls.cue + 1, seek_to=min(max(position, 0), self.controls.end), seek_count=count)

    def rewind_if_over(self) -> None:
        with self.lock:
            if self.head >= self.controls.end and not self.repeats:
                self.seek(self.controls.loop.start if self.controls.loop else 0)

    def play(self) -> None:
        with self.lock:
            self.rewind_if_over()
            self.update(playing=True, clip_size=0)

    @property
    def repeats(self) -> int:
        return max(0, self.controls.last_round - self.deck.newest().round)

    @repeats.setter
    def repeats(self, count: int) -> None:
        self.update(last_round=self.deck.newest().round + count)

    @property
    def head(self) -> int:
        """Where the processor reads, which is a little ahead of what is heard."""
        return self.position(self.deck.newest())

    @property
    def n_dropouts(self) -> int:
        counts = self.deck.counts()
        return counts.n_starvations + counts.n_underflows

    def position(self, mark: Mark) -> int:
        """Where a mark lies, or where the music is going if a seek came after it."""
        controls = self.controls
        return self._within(max(mark.position, mark.entry)) if mark.cue == controls.cue else controls.seek_to

    def has_ended(self, time_s: float) -> bool:
        mark = self.deck.heard(time_s)
        return mark.state == _processor.ENDED and mark.cue == self.controls.cue

    def moment(self, time_s: float) -> Moment:
        mark = self.deck.heard(time_s)
        position_s = min(self._within(mark.position), self.controls.end - 1) / self.rate
        playing = mark.state == _processor.PLAYING and mark.position > mark.entry - EARLY_S * self.rate
        return Moment(time_s, position_s, playing, mark.speed, (mark.cue, mark.lap))

    def had_stalled(self, time_s: float) -> bool:
        """The music was meant to play then, but the output had stopped asking for it."""
        before, then = self.deck.heard(time_s - STALL_S), self.deck.heard(time_s)
        playing = before.state == then.state == _processor.PLAYING
        return playing and (before.cue, before.lap, before.position) == (then.cue, then.lap, then.position)

    def audition(self, sound: Floats) -> int:
        """Pause the music and play a clip once. Returns its cue."""
        clip = stereo(sound[: self.deck.clip_size])
        with self.lock:
            cue = self.controls.clip_cue + 1
            buffer = self._clips[cue % 2, : len(clip)]
            buffer[:] = clip
            if len(clip) < len(sound):
                fade = np.linspace(1, 0, round(CLIP_FADE_S * self.rate))
                buffer[-len(fade) :] *= fade[:, None]
            self.update(playing=False, clip_cue=cue, clip_size=len(clip))
        return cue

    def clip_position_s(self, cue: int, time_s: float) -> float | None:
        """How much of a clip had been heard, or None if it had not begun."""
        mark = self.deck.heard(time_s)
        return mark.clip_position / self.rate if mark.clip_cue == cue else None

    def _within(self, position: float) -> int:
        return min(max(round(position), 0), self.controls.end)
