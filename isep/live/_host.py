"""The live host: a transport that also listens to the player."""

from __future__ import annotations

import contextlib
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Self

from isep._data.guidance import TapKind
from isep._errors import InputError
from isep._io.cells import clock, note_name
from isep._session.session import Session
from isep.live._actions import KINDS, action_named
from isep.live._calibration import Calibration
from isep.live._devices import Controller, checked_api
from isep.live._messages import NOTE_ON, is_useful, sound
from isep.live._recorder import Key, Recorder
from isep.live._status import Status
from isep.live._surface import SPACE_BAR, Echoes, Surface
from isep.live._transport import Transport

TEND_S = 0.05
SPACE_BAR_VELOCITY = 90  # of its tone only


class Host(Transport):
    """Plays a session and records taps into it, while its preview is refined in the background. It starts paused.

    `device` and `midi` are parts of the names of an audio output and a controller. Both open in the background, and
    `status()` says if they cannot. Every call but `wait_for_devices` and `close` returns at once, on any thread.

    With `offline`, no device is opened: `process` plays, and `receive` stands for the controller.
    """

    def __init__(
        self,
        session: Session,
        *,
        device: str | None = None,
        midi: str | None = None,
        midi_api: str | None = None,
        latency_s: float | None = None,
        tapped: TapKind | None = None,
        stem: str | None = None,
        offline: bool = False,
    ) -> None:
        self._tapped, self._tones, midi_api = _checked_kind(tapped), False, checked_api(midi_api)
        super().__init__(session, device, latency_s, offline)
        self.recording: bool = True
        self.on_save: Callable[[], object] | None = None
        self.on_export: Callable[[], object] | None = None
        self._lock = threading.RLock()
        self._recorder, self._echoes = Recorder(session), Echoes()
        self._surface = Surface(self._preferences, self.perform, self.say)
        self._calibration: Calibration | None = None
        self._controller = Controller(self._player, midi, midi_api, self.say, self._hear, self._let_go)
        self._closed = threading.Event()
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(self._player.memory.close)
            self.stem = stem or self.stem
            cleanup.callback(session.subscribe(self._notice))
            self._worker = session.refine_in_background(lambda: self._player.head, lambda: self._player.controls.loop)
            cleanup.callback(self._worker.stop)
            self._cleanup = cleanup.pop_all()
        if self._preferences.problem:
            self._complain(self._preferences.problem)
        self._thread = threading.Thread(target=self._run, name="isep host", daemon=True)
        if not offline:
            self._thread.start()

    def close(self) -> None:
        """Stop the sound and the refinement. Every tap is then in the session, which stays open."""
        self.pause()
        self._closed.set()
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join()
        self._controller.close()
        self._let_go()
        with self._guarded():
            self._recorder.end_veto(self.position_s)
        self._speaker.close()
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wait_for_devices(self) -> Status:
        """Wait until the output and the MIDI inputs have opened, or have failed to."""
        for device in (self._speaker, self._controller):
            while self._thread.is_alive() and not self._fault and not device.settled.wait(TEND_S):
                pass
        return self.status()

    def status(self) -> Status:
        message, n_messages = self._message
        learning = self._surface.learning
        return Status(
            position_s=self.position_s,
            duration_s=self.session.duration_s,
            playing=self.playing,
            ended=self._ended,
            loop=self.loop,
            speed=self.speed,
            stem=self.stem,
            tapped=self.tapped,
            monitor=self.monitor,
            recording=self.recording,
            n_taps=len(self.session.guidance.taps),
            n_dropouts=self._player.n_dropouts,
            device=self._speaker.name,
            controller=self._controller.name,
            audio_problem=self._speaker.problem or self._fault,
            midi_problem=self._controller.problem,
            refine_problem=self._worker.problem,
            refined=self.session.refined,
            progress=self.session.refined_fraction,
            learning=learning.name if learning else None,
            calibrating=self._calibration is not None,
            vetoing=self._recorder.veto_began is not None,
            message=message,
            n_messages=n_messages,
        )

    @property
    def refining(self) -> bool:
        """Set to False, the preview stands still."""
        return not self._worker.paused

    @refining.setter
    def refining(self, refining: bool) -> None:
        self._worker.paused = not refining

    @property
    def tapped(self) -> TapKind | None:
        """What is being tapped on. With None, the drum channel is a pad, and for the others the audio decides."""
        return self._tapped

    @tapped.setter
    def tapped(self, tapped: TapKind | None) -> None:
        self._tapped = _checked_kind(tapped)
        self._tune()

    @property
    def tones(self) -> bool:
        """Whether each key sounds a soft tone."""
        return self._tones

    @tones.setter
    def tones(self, tones: bool) -> None:
        self._tones = tones
        self._tune()

    def use_midi(self, name: str | None) -> None:
        """Listen to the controller with this in its name, or to the only one there is."""
        self._controller.use(name)
        self._wake.set()

    def tap(self, time: float | None = None) -> None:
        """A tap with no pitch, now or at an earlier `time` on the clock of `now`."""
        time = self.now() if time is None else time
        self._player.deck.press(SPACE_BAR, SPACE_BAR_VELOCITY)
        self._player.deck.press(SPACE_BAR, 0)
        with self._guarded():
            self._press(None, None, time)

    def receive(self, message: Sequence[int], time: float | None = None) -> None:
        """Take the bytes of one MIDI message, as if a controller had sent them."""
        time = self.now() if time is None else time
        if is_useful(message):
            sound(self._player.deck, message)
            self._receive(message, time, source=0)

    def perform(self, action: str, fraction: float | None = None) -> None:
        """Do what a key or a button would. A knob takes the `fraction` to which it is turned."""
        found = action_named(action)
        if found.turn and not (fraction is not None and 0 <= fraction <= 1):
            raise InputError(f"{action} is a knob: give a fraction from 0 to 1")
        with self._guarded():
            found.turn(self, fraction or 0.0) if found.turn else found.press and found.press(self)

    def learn(self, action: str | None) -> None:
        """Give the action to the next pad, button or knob that is touched, and save that. None calls it off."""
        self._surface.learning = found = action_named(action) if action else None
        if found:
            self.say(f"{'Turn a knob' if found.turn else 'Press a pad, button or pedal'} for: {found.label}.")

    def forget(self, action: str) -> None:
        """Leave an action with no MIDI control."""
        found = action_named(action)
        with self._guarded():
            self._preferences.bind(action, None)
            self.say(f"No control is mapped to: {found.label}.")
        self._tune()

    @property
    def mapping(self) -> dict[str, str]:
        """The MIDI control of each action that has one, in words."""
        return {action: str(control) for action, control in self._preferences.mapping.items()}

    def undo_tap(self) -> None:
        with self._guarded():
            tap = self._recorder.undo_tap(self.stem)
            self.say(f"Removed the tap at {clock(tap.time_s)}." if tap else f"{self.stem} has no taps.")

    def undo_pass(self) -> None:
        with self._guarded():
            count = self._recorder.undo_pass(self.stem)
            self.say(f"Removed a pass of {count} tap{'s' * (count > 1)}." if count else f"{self.stem} has no taps.")

    def not_this_note(self) -> None:
        """The note of the stem that was just heard is not the instrument's."""
        with self._guarded():
            note = self._recorder.reject_note(self._moment(), self.stem)
            gone = note and f"{note_name(note.pitch)} at {clock(note.onset_s)} is no longer in {self.stem}."
            self.say(gone or f"{self.stem} has no note here.")

    def not_playing_here(self) -> None:
        """The instrument rests from now until the next call, or until the music jumps back or ends."""
        with self._guarded():
            if self._recorder.veto_began:
                self._end_veto(self.position_s)
            else:
                self._recorder.begin_veto(self._moment()._replace(position_s=self.position_s), self.stem)
                self.say(f"{self.stem} is not playing from here. Say so again where it comes back.")

    def calibrate(self) -> None:
        """Play clicks for 16 s. How late the taps on them come is saved as this output's latency."""
        with self._guarded():
            self._calibration = Calibration(self._player)
            self._tune()
            self._revive()
            self.say("Listen to four high clicks, then tap on each of the low ones.")

    def _hear(self, message: Sequence[int], time_s: float, source: int) -> None:
        """On the controller's thread, which must outlive any fault to bring the next tap."""
        try:
            self._receive(message, time_s, source)
        except Exception as error:
            self._complain(_fault("a MIDI message", error))

    def _receive(self, message: Sequence[int], time_s: float, source: int) -> None:
        with self._guarded():
            if self._echoes.is_echo(message, source, time_s):
                return
            learning = self._surface.learning
            if self._surface.takes(message, time_s):
                if learning:
                    self._tune()
            elif message[0] & 0xF0 == NOTE_ON and message[2]:
                self._press((message[0] & 0x0F, message[1]), message[2], time_s)
            else:
                self._recorder.lift(self._moment(time_s), message)

    def _press(self, key: Key | None, velocity: int | None, time_s: float) -> None:
        if self._calibration:
            self._calibration.tap(time_s)
        elif self.recording and (self._offline or self._speaker.name) and (moment := self._moment(time_s)).playing:
            if self._player.had_stalled(moment.time_s):
                self.say("The sound has stalled, so taps are not recorded: check the audio output or its server.")
                return
            turn_s, circumstances = self._turn_s(moment.position_s), (self._speaker.name, self.latency_s)
            self._recorder.press(moment, key, velocity, self.stem, self.tapped, turn_s, circumstances)

    def _turn_s(self, position_s: float) -> float:
        """Where the music will next jump back or stop."""
        loop = self.loop
        return loop[1] if loop and position_s < loop[1] else self.session.duration_s

    def _let_go(self) -> None:
        with self._guarded():
            self._recorder.release_all(self._moment())

    def _end_veto(self, position_s: float) -> None:
        veto = self._recorder.end_veto(position_s)
        marked = veto and f"{veto.stem} rests from {clock(veto.start_s)} to {clock(veto.end_s)}."
        self.say(marked or "Nothing was marked.")

    def _tune(self) -> None:
        self._player.update(tones=self._surface.tones(self._tapped) if self._tones and not self._calibration else b"")

    def _reopen(self) -> None:
        super()._reopen()
        self._controller.use(self._controller.wanted)  # it may have lived on the same server

    def _run(self) -> None:
        while not self._closed.is_set():
            self._wake.clear()
            busy = not self._fault and self._survived(lambda: self._feeder.step(self.levels()))
            for chore in (self._speaker.tend, self._controller.tend, self._tend):
                self._survived(chore)
            if not busy:
                self._wake.wait(TEND_S)

    def _survived(self, chore: Callable[[], bool | None]) -> bool | None:
        """A fault pauses the music and is told as a failed output is. Playing again tries again."""
        try:
            return chore()
        except (InputError, OSError) as error:
            self._fault = f"the recording cannot be played: {error}"
        except Exception as error:
            self._fault = _fault("playback", error)
        self.pause()
        return None

    def _tend(self) -> None:
        if not (self._calibration or self._recorder.veto_began):
            return
        with self._guarded():
            began = self._recorder.veto_began
            if began and (self._moment().run[1] != began.run[1] or self._ended):
                self._end_veto(self._turn_s(began.position_s))
            if (run := self._calibration) and (run.interrupted or run.is_over(self.now())):
                self._end_calibration(run)

    def _end_calibration(self, run: Calibration) -> None:
        self._calibration = None
        self._tune()
        if run.interrupted:
            self.say("The calibration was called off.")
            return
        self._latency_s = latency_s = run.latency_s()
        if self._speaker.name:
            self._preferences.set_latency(self._speaker.name, latency_s)
            self._latency_s = None
        self.say(f"This output adds {1000 * latency_s:.0f} ms, which is now allowed for.")

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        """A player's hands are busy, so a refusal becomes a message."""
        with self._lock:
            try:
                yield
            except InputError as error:
                self._complain(str(error))

    def _complain(self, problem: str) -> None:
        self.say(f"{problem[:1].upper()}{problem[1:]}.")


def _fault(what: str, error: Exception) -> str:
    logging.getLogger("isep").debug("%s failed", what, exc_info=True)
    return f"{what} failed with {type(error).__name__}: {error}"


def _checked_kind(tapped: TapKind | None) -> TapKind | None:
    if tapped not in KINDS:
        raise InputError(f"taps cannot be of the kind {tapped!r}: choose keys, pad or drums")
    return tapped
