"""Note events for the user: one to listen to, or as files a sound for each, a table and a numbered plot."""

from __future__ import annotations

from isep._data.audio import Floats
from isep._data.guidance import Guidance
from isep._data.progress import Progress
from isep._data.settings import Settings
from isep._errors import InputError
from isep._io.audio.writing import AudioFormat
from isep._io.files import check_room
from isep._io.results.folder import OutputFolder
from isep._io.tables.writing import table_csv
from isep._methods import spec_of
from isep._methods.events.method import NoteEvents
from isep._session.factory import MethodFactory
from isep._session.rendering import Rendering

_HEADER = ("event", "start", "onset", "offset", "pitch", "file")


def event_sound(factory: MethodFactory, settings: Settings, number: int, progress: Progress) -> tuple[int, Floats]:
    if not spec_of(settings.method).takes("groups"):
        raise InputError(f"the method {settings.method} has no note events: use the method events")
    method = factory.method(settings)
    assert isinstance(method, NoteEvents)
    method.study(Guidance(), progress.part(0, 0.5))  # grouping changes no sound, and the analysis is shared
    sound = method.sound(number, progress.part(0.5, 1))
    return method.span(number).start, sound


class EventFiles:
    """Writes each event as the stems pass its end, while the method still holds its sound."""

    def __init__(self, out: OutputFolder, rendering: Rendering, format: AudioFormat) -> None:
        assert isinstance(rendering.method, NoteEvents)
        self._out, self._rendering, self._method, self._format = out, rendering, rendering.method, format
        self._events = rendering.findings.events
        self._spans = {event.number: self._method.span(event.number) for event in self._events}
        self._waiting = sorted(self._spans, key=lambda number: -self._spans[number].stop)
        audio = rendering.audio
        lengths = [*(span.n_samples for span in self._spans.values()), *[audio.n_samples] * len(rendering.stems)]
        check_room(out.folder, sum(format.n_bytes(n_samples, audio.n_channels) for n_samples in lengths))

    def write_until(self, sample: int) -> None:
        while self._waiting and self._spans[self._waiting[-1]].stop <= sample:
            number = self._waiting.pop()
            self._out.write_audio(self._name(number), self._method.sound(number), self._method.audio.rate, self._format)

    def write_lists(self, *, plot: bool) -> None:
        """The table has a `stem` column once anything is grouped, so that it can be edited and given back."""
        grouped = any(event.stem for event in self._events)
        rows = [
            (
                *(event.number, event.start, round(event.onset_s, 3), round(event.offset_s, 3), round(event.pitch, 2)),
                self._name(event.number) + self._format.suffix,
                *[event.stem] * grouped,
            )
            for event in self._events
        ]
        self._out.write("events.csv", table_csv((*_HEADER, *["stem"] * grouped), rows))
        if plot:
            from isep._session.results.event_plot import draw_events

            draw_events(self._out.stage("events.png"), self._events, self._rendering.stems)

    def _name(self, number: int) -> str:
        return f"events/{number:0{max(len(str(len(self._events))), 3)}}"
