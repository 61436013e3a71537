"""The half of the host that plays: the transport, the monitor, the output and the clock."""

from __future__ import annotations

import threading
import time
from contextlib import suppress
from numbers import Integral

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.guidance import DEFAULT_STEM, REST
from isep._errors import InputError
from isep._io.checks import checked_number
from isep._session.listeners import Change
from isep._session.session import Session
from isep.live._actions import MONITORS, SHORTEST_LOOP_S, SPEEDS, Monitor
from isep.live._devices import Speaker
from isep.live._feeder import Feeder
from isep.live._player import Moment, Player
from isep.live._preferences import LONGEST_LATENCY_S, Preferences
from isep.live._processor import Processor

OFFLINE_BLOCK = 1024  # the most frames that an offline host plays between two visits of the feeder
MOST_REPEATS = 1_000_000


class Transport:
    def __init__(self, session: Session, device: str | None, latency_s: float | None, offline: bool) -> None:
        self.session: Session = session
        self._latency_s = _checked_latency(latency_s)
        self._message = "", 0
        self._fault: str | None = None  # why the host itself cannot play
        self._monitor: Monitor = "mix"
        self._named = session.named_stems
        taps = session.guidance.taps
        self._stem = taps[-1].stem if taps else self._first_stem()
        self._wake = threading.Event()
        self._preferences = Preferences()
        self._player = Player(session.rate, session.audio.n_samples)
        self._feeder = Feeder(self._player, session.audio, session.read_preview)
        self._speaker = Speaker(self._player, device)
        self._offline = Processor(self._player.deck, session.rate, 2) if offline else None
        self._n_processed = 0

    def now(self) -> float:
        """The clock that taps are stamped on: `time.perf_counter`, or offline the seconds that were processed."""
        return self._n_processed / self.session.rate if self._offline else time.perf_counter()

    def say(self, message: str) -> None:
        """Put a sentence in the status."""
        self._message = message, self._message[1] + 1

    def play(self) -> None:
        """Play on, or from the start after the end. An output that has failed is tried again."""
        self._player.play()
        self._revive()

    def pause(self) -> None:
        self._player.update(playing=False, clip_size=0)

    def toggle(self) -> None:
        self.pause() if self.playing else self.play()

    def seek(self, time_s: float) -> None:
        time_s = self.session.within(time_s, "the position")
        if self._ended:
            self.pause()  # as it seemed to be
        self._player.seek(round(time_s * self.session.rate))
        self._wake.set()

    @property
    def playing(self) -> bool:
        return self._player.controls.playing and not self._ended

    @property
    def position_s(self) -> float:
        """What is being heard."""
        return self._player.position(self._player.deck.heard(self.now() - self.latency_s)) / self.session.rate

    @property
    def loop(self) -> tuple[float, float] | None:
        loop = self._player.controls.loop
        return loop.seconds(self.session.rate) if loop else None

    @loop.setter
    def loop(self, ends_s: tuple[float, float] | None) -> None:
        span = None
        if ends_s is not None:
            try:
                start_s, end_s = (self.session.within(time_s, "an end of the loop") for time_s in ends_s)
            except (TypeError, ValueError):
                raise InputError(f"a loop cannot be {ends_s!r:.40}: give its start and its end in seconds") from None
            span = Span.from_seconds(start_s, end_s, self.session.rate).clipped(self.session.audio.n_samples)
            if span.n_samples < SHORTEST_LOOP_S * self.session.rate - 1:
                raise InputError(
                    f"a loop must end at least {SHORTEST_LOOP_S:g} s after it starts, within the recording"
                )
        self._player.update(loop=span)
        self.session.note_playback(loop=self.loop)
        self._wake.set()

    @property
    def speed(self) -> float:
        return self._player.controls.speed

    @speed.setter
    def speed(self, speed: float) -> None:
        if not SPEEDS[0] <= checked_number(speed, "the speed") <= 1:
            raise InputError(f"the speed cannot be {speed}: give one from {SPEEDS[0]} to 1")
        self._player.update(speed=float(speed))
        self.session.note_playback(speed=float(speed))

    def restore_playback(self) -> None:
        """Take up the loop and the speed with which the project was left, and go to the start of that loop."""
        playback = self.session.document.playback
        self.speed = min(max(playback.speed, SPEEDS[0]), 1.0)
        with suppress(InputError):  # another recording may be too short for it
            self.loop = playback.loop
        if self.loop:
            self.seek(self.loop[0])

    @property
    def repeats(self) -> int:
        """How many more times the recording starts again when it ends."""
        return self._player.repeats

    @repeats.setter
    def repeats(self, count: int) -> None:
        if count not in range(MOST_REPEATS):
            raise InputError(f"the recording cannot be repeated {count} times: give 0 to {MOST_REPEATS - 1:,}")
        self._player.repeats = int(count)

    @property
    def stem(self) -> str:
        """The stem that is tapped, and that the monitor solos or mutes. A new name adds a stem."""
        return self._stem

    @stem.setter
    def stem(self, name: str) -> None:
        if name not in self.stems and name != DEFAULT_STEM:
            self.session.add_stem(name)
            name = self.session.named_stems[-1]
        self._stem = name
        self._wake.set()

    @property
    def stems(self) -> tuple[str, ...]:
        """The session's stems, and the one being tapped even before its first tap."""
        return tuple(dict.fromkeys((*self.session.stems, self._stem)))

    @property
    def monitor(self) -> Monitor:
        return self._monitor

    @monitor.setter
    def monitor(self, monitor: Monitor) -> None:
        if monitor not in MONITORS:
            raise InputError(f"there is no monitor {monitor!r}: choose one of {', '.join(MONITORS)}")
        self._monitor = monitor
        self._wake.set()

    def levels(self) -> dict[str, float]:
        """The factor by which each stem and `rest` is heard, from the session's faders and the monitor."""
        document, stem = self.session.document, self._stem
        levels = document.gains((*self.stems, REST))
        if self._monitor == "solo":
            return dict.fromkeys(levels, 0.0) | {stem: 10 ** (document.fader(stem).gain_db / 20)}
        return levels | {stem: 0.0} if self._monitor == "mute" else levels

    def audition(self, sound: Floats) -> None:
        """Pause the music, and play up to 16 s of a sound at the recording's rate."""
        if len(sound):
            self._player.audition(np.nan_to_num(np.asarray(sound, np.float32).reshape(len(sound), -1)))
            self._revive()

    @property
    def latency_s(self) -> float:
        """The delay that the output adds without reporting it. Set to None, it is the output's calibrated one."""
        if self._latency_s is not None:
            return self._latency_s
        return self._preferences.latencies_s.get(self._speaker.name or "", 0.0)

    @latency_s.setter
    def latency_s(self, latency_s: float | None) -> None:
        self._latency_s = _checked_latency(latency_s)

    def use_device(self, name: str | None) -> None:
        """Move to the audio output with this in its name, or to the default one."""
        self._speaker.use(name)
        self._wake.set()

    def process(self, n_frames: int) -> Floats:
        """Offline, play the next frames: (n_frames, 2) at the recording's rate."""
        if not self._offline:
            raise InputError("this host plays through a device: make one with offline=True to process blocks yourself")
        if not (isinstance(n_frames, Integral) and n_frames >= 0):
            raise InputError(f"{n_frames!r:.40} frames cannot be played: give a whole number from 0 up")
        sound = np.empty((n_frames, 2), np.float32)
        for start in range(0, n_frames, OFFLINE_BLOCK):
            while self._feeder.step(self.levels()):
                pass
            block = sound[start : start + OFFLINE_BLOCK]
            self._offline.process(block, self.now())
            self._n_processed += len(block)
            self._tend()
        return sound

    @property
    def _ended(self) -> bool:
        return self._player.has_ended(self.now() - self.latency_s)

    def _moment(self, time_s: float | None = None) -> Moment:
        return self._player.moment((self.now() if time_s is None else time_s) - self.latency_s)

    def _revive(self) -> None:
        self._fault = None
        if self._speaker.failed:
            self._reopen()
        self._wake.set()

    def _reopen(self) -> None:
        self._speaker.use(self._speaker.wanted)

    def _tend(self) -> None:
        """Whatever falls due as time passes."""

    def _notice(self, change: Change) -> None:
        if change.kind == "preview":
            self._feeder.invalidate(change.span)
        elif change.kind == "document":
            self._follow_stem()
        self._wake.set()

    def _follow_stem(self) -> None:
        """Through a rename; after a removal, to the first that is left."""
        before, self._named = self._named, self.session.named_stems
        if self._stem not in self._named and self._named != before:
            renamed = self._stem in before and len(before) == len(self._named)
            self._stem = self._named[before.index(self._stem)] if renamed else self._first_stem()

    def _first_stem(self) -> str:
        """Not a whole layer: taps are more likely meant to take an instrument out of one."""
        layers = self.session.guidance.whole_layers()
        return next((stem for stem in self._named if stem not in layers), DEFAULT_STEM)


def _checked_latency(latency_s: float | None) -> float | None:
    if latency_s is not None and not 0 <= checked_number(latency_s, "the latency") <= LONGEST_LATENCY_S:
        raise InputError(f"the latency cannot be {1000 * latency_s:g} ms: give 0 to {1000 * LONGEST_LATENCY_S:.0f} ms")
    return latency_s
