"""The host's side of the processor: the transport, and what was being heard when."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from isep._data.audio import Floats, Span
from isep.live import _processor
from isep.live._memory import DeckMemory
from isep.live._processor import Mark

CLIP_FADE_S = 0.01  # where a clip that is too long is cut
STALL_S = 0.2  # a tap in a shorter gap in the sound is still close to its note


@dataclass(frozen=True)
class Controls:
    """`isep_controls` of csrc/processor.h. `pages` gives each page's slot and its number of tracks."""

    end: int
    playing: bool = False
    speed: float = 1.0
    cue: int = 1
    seek_to: int = 0
    loop: Span | None = None
    last_round: int = 0
    clip_cue: int = 0
    clip_size: int = 0
    gains: tuple[float, ...] = (1.0,)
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
        self._lock = threading.RLock()
        self.controls = Controls(n_samples)
        self.update()

    def update(self, **changes: Any) -> int:
        """Publish changed controls. Returns their version."""
        with self._lock:
            self.controls = replace(self.controls, **changes)
            return self.deck.publish(self.controls)

    def seek(self, position: int) -> None:
        with self._lock:
            self.update(cue=self.controls.cue + 1, seek_to=min(max(position, 0), self.controls.end))

    def play(self) -> None:
        with self._lock:
            if self.head >= self.controls.end and not self.repeats:
                self.seek(self.controls.loop.start if self.controls.loop else 0)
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
        return self._within(mark.position) if mark.cue == controls.cue else controls.seek_to

    def has_ended(self, time_s: float) -> bool:
        mark = self.deck.heard(time_s)
        return mark.state == _processor.ENDED and mark.cue == self.controls.cue

    def moment(self, time_s: float) -> Moment:
        mark = self.deck.heard(time_s)
        position_s = min(self._within(mark.position), self.controls.end - 1) / self.rate
        return Moment(time_s, position_s, mark.state == _processor.PLAYING, mark.speed, (mark.cue, mark.lap))

    def had_stalled(self, time_s: float) -> bool:
        """The music was meant to play then, but the output had stopped asking for it."""
        before, then = self.deck.heard(time_s - STALL_S), self.deck.heard(time_s)
        playing = before.state == then.state == _processor.PLAYING
        return playing and (before.cue, before.lap, before.position) == (then.cue, then.lap, then.position)

    def audition(self, sound: Floats) -> int:
        """Pause the music and play a clip once. Returns its cue."""
        clip = stereo(sound[: self.deck.clip_size])
        with self._lock:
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


def stereo(sound: Floats) -> Floats:
    """Any channels as two, for monitoring only."""
    n_channels = sound.shape[1]
    if n_channels <= 2:
        return np.broadcast_to(sound, (len(sound), 2))
    if n_channels == 6:  # left, right, centre, bass, left and right surround
        weights = np.array([[1, 0], [0, 1], [0.7, 0.7], [0.5, 0.5], [0.7, 0], [0, 0.7]])
    else:  # the layout is unknown, so every channel is heard on both sides
        weights = np.vstack([np.eye(2), np.full((n_channels - 2, 2), 0.7)])
    return sound @ (weights / np.linalg.norm(weights, axis=0)).astype(np.float32)
