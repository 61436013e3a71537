"""Where the music is, and how it moves: playing, seeking, the loop and the speed."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from isep._data.audio import Floats, Span
from isep._errors import InputError
from isep._io.checks import checked_number
from isep._session.session import Session
from isep.live._output import SoundOutput
from isep.live._player import Moment, Player

SPEEDS = (0.25, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
SHORTEST_LOOP_S = 0.1
MOST_REPEATS = 1_000_000


class Playhead:
    def __init__(self, session: Session, player: Player, output: SoundOutput) -> None:
        self._session, self._player, self._output = session, player, output

    def play(self) -> None:
        self._player.play()
        self._output.revive()

    def pause(self) -> None:
        self._player.update(playing=False, clip_size=0)

    def toggle(self) -> None:
        self.pause() if self.playing else self.play()

    def seek(self, time_s: float) -> None:
        time_s = self._session.within(time_s, "the position")
        if self.ended:
            self.pause()  # as it seemed to be
        self._player.seek(round(time_s * self._session.rate))
        self._output.wake.set()

    def rewind(self) -> None:
        self.seek(self.loop[0] if self.loop else 0.0)

    def audition(self, sound: Floats) -> None:
        """Pause the music, and play up to 16 s of a sound at the recording's rate."""
        if len(sound):
            self._player.audition(np.nan_to_num(np.asarray(sound, np.float32).reshape(len(sound), -1)))
            self._output.revive()

    @property
    def playing(self) -> bool:
        return self._player.controls.playing and not self.ended

    @property
    def ended(self) -> bool:
        return self._player.has_ended(self._heard_s())

    @property
    def position_s(self) -> float:
        return self._player.position(self._player.deck.heard(self._heard_s())) / self._session.rate

    def moment(self, time_s: float | None = None) -> Moment:
        """What is being heard, or was at that time on the output's clock."""
        return self._player.moment(self._heard_s(time_s))

    def turn_s(self, position_s: float) -> float:
        """Where the music will next jump back or stop."""
        loop = self.loop
        return loop[1] if loop and position_s < loop[1] else self._session.duration_s

    @property
    def loop(self) -> tuple[float, float] | None:
        loop = self._player.controls.loop
        return loop.seconds(self._session.rate) if loop else None

    @loop.setter
    def loop(self, ends_s: tuple[float, float] | None) -> None:
        self._player.update(loop=None if ends_s is None else self._span(ends_s))
        self._session.note_playback(loop=self.loop)
        self._output.wake.set()

    @property
    def speed(self) -> float:
        return self._player.controls.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        if not SPEEDS[0] <= checked_number(speed, "the speed") <= 1:
            raise InputError(f"the speed cannot be {speed}: give one from {SPEEDS[0]} to 1")
        self._player.update(speed=float(speed))
        self._session.note_playback(speed=float(speed))

    @property
    def repeats(self) -> int:
        return self._player.repeats

    @repeats.setter
    def repeats(self, count: int) -> None:
        if count not in range(MOST_REPEATS):
            raise InputError(f"the recording cannot be repeated {count} times: give 0 to {MOST_REPEATS - 1:,}")
        self._player.repeats = int(count)

    def restore(self) -> None:
        playback = self._session.document.playback
        self.speed = min(max(playback.speed, SPEEDS[0]), 1.0)
        with suppress(InputError):  # another recording may be too short for it
            self.loop = playback.loop
        if self.loop:
            self.rewind()

    def _heard_s(self, time_s: float | None = None) -> float:
        return (self._output.now() if time_s is None else time_s) - self._output.latency_s

    def _span(self, ends_s: tuple[float, float]) -> Span:
        session = self._session
        try:
            start_s, end_s = (session.within(time_s, "an end of the loop") for time_s in ends_s)
        except (TypeError, ValueError):
            raise InputError(f"a loop cannot be {ends_s!r:.40}: give its start and its end in seconds") from None
        span = Span.from_seconds(start_s, end_s, session.rate).clipped(session.audio.n_samples)
        if span.n_samples < SHORTEST_LOOP_S * session.rate - 1:
            raise InputError(f"a loop must end at least {SHORTEST_LOOP_S:g} s after it starts, within the recording")
        return span
