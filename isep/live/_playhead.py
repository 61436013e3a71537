"""Where the music is, and how it moves: playing, seeking, the loop, the speed, the key and the count-in."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.beats import Beats, CountIn
from isep._data.document import Marker
from isep._errors import InputError
from isep._io.checks import checked_speed
from isep._io.limits import FASTEST_PLAYING, SLOWEST_PLAYING
from isep._session.session import Session
from isep.live._output import SoundOutput
from isep.live._player import EARLY_S, Moment, Player
from isep.live._processor import Mark

KNOB_SPEEDS = (0.25, 0.35, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)  # stored mappings rely on these
SPEEDS = (*KNOB_SPEEDS, 1.1, 1.25, 1.5)
SHORTEST_LOOP_S = 0.1
MOST_REPEATS = 1_000_000

_USUAL_BAR_S = 2.0  # for music with no bars
_NO_PRE_ROLL = Span(-1, -1)


class Playhead:
    def __init__(self, session: Session, player: Player, output: SoundOutput) -> None:
        self._session, self._player, self._output = session, player, output
        self._pre_roll, self._pre_roll_lap = _NO_PRE_ROLL, 0

    def play(self, taking: bool = False) -> None:
        """A take begins with the pre-roll, and anything with the count-in."""
        session, player = self._session, self._player
        with player.lock:
            if not self.playing:
                player.rewind_if_over()
                start = position = player.head
                if taking and (n_bars := session.document.playback.pre_roll):
                    if not self._pre_roll.start <= position <= self._pre_roll.stop:  # or each try would go further back
                        self._pre_roll = Span(self._bars_before(position, n_bars), position)
                    start, self._pre_roll_lap = self._pre_roll.start, player.deck.newest().lap
                elif not taking:
                    self._pre_roll = _NO_PRE_ROLL
                if (count := self._count_in(start)) or start != position:
                    player.seek(start, count)
            player.play()
        self._output.revive()

    def pause(self) -> None:
        self._player.update(playing=False, clip_size=0)

    def is_in_pre_roll(self, position_s: float) -> bool:
        """A loop may come round to the same bars, which then count."""
        start_s, stop_s = self._pre_roll.seconds(self._session.rate)
        return start_s <= position_s < stop_s - EARLY_S and self.mark.lap == self._pre_roll_lap

    def seek(self, time_s: float) -> None:
        time_s = self._session.within(time_s, "the position")
        if self.ended:
            self.pause()  # as it seemed to be
        self._pre_roll = _NO_PRE_ROLL
        self._player.seek(round(time_s * self._session.rate))
        self._output.wake.set()

    def rewind(self) -> None:
        self.begin_at(self.loop[0] if self.loop else 0.0)

    def begin_at(self, time_s: float) -> None:
        """As `seek`, but music that is playing is counted in again."""
        with self._player.lock:
            self.seek(time_s)
            position = self._player.controls.seek_to
            if self.playing and (count := self._count_in(position)):
                self._player.seek(position, count)

    def visit(self, marker: Marker) -> None:
        """A saved loop becomes the loop, and a place ends any."""
        self.loop = None if marker.end_s is None else (marker.start_s, marker.end_s)
        self.begin_at(marker.start_s)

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

    @property
    def mark(self) -> Mark:
        return self._player.deck.heard(self._heard_s())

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
        self.change(loop=self.loop)
        self._output.wake.set()

    @property
    def speed(self) -> float:
        controls = self._player.controls
        return controls.next_speed if self._player.deck.newest().lap > controls.speed_lap else controls.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        speed = checked_speed(speed)
        self._player.update(speed=speed, next_speed=speed)
        self.change(speed=speed)

    @property
    def semitones(self) -> int:
        return self._session.document.playback.semitones

    def tend(self) -> None:
        """Brings the processor up to date with the settings, the beats, and the passes that have been played."""
        with self._player.lock:
            controls, playback = self._player.controls, self._session.document.playback
            lap = self._player.deck.newest().lap
            speed = controls.next_speed if lap > controls.speed_lap else controls.speed
            step = playback.speed_step if controls.loop else 0
            wanted = {
                "speed": speed,
                "next_speed": max(min(round(speed + step, 4), 1.0), speed) if step else speed,
                "speed_lap": lap,
                "ratio": 2 ** (playback.transposition / 12),
                "loop_count": self._count_in(controls.loop.start) if controls.loop else None,
            }
            if any(getattr(controls, name) != value for name, value in wanted.items()):
                self._player.update(**wanted)
        if speed != controls.speed:
            self._session.note_playback(speed=speed)

    def change(self, **settings: Any) -> None:
        self._session.note_playback(**settings)
        self.tend()

    def _count_in(self, position: int) -> CountIn | None:
        beats = self._session.known_beats or Beats()
        return beats.count_in(position / self._session.rate, self._session.document.playback.count_in)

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
        self.speed = min(max(playback.speed, SLOWEST_PLAYING), FASTEST_PLAYING)
        with suppress(InputError):  # another recording may be too short for it
            self.loop = playback.loop
        if self.loop:
            self.rewind()

    def _bars_before(self, position: int, n_bars: int) -> int:
        beats, time_s = self._session.known_beats, position / self._session.rate
        start_s = beats.bars_before_s(time_s, n_bars) if beats else max(time_s - n_bars * _USUAL_BAR_S, 0)
        return round(start_s * self._session.rate)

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
