"""The beats of one recording, kept for as long as what they follow from stays the same."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from isep._data.beats import Beat, Beats
from isep._data.document import Document, Marker
from isep._data.progress import Progress
from isep._errors import InputError
from isep._kernels.working import working
from isep._session.canonical import canonical
from isep._session.factory import MethodFactory

if TYPE_CHECKING:
    from isep._methods.beats.cues import CueListener


class BeatKeeper:
    """Threads may share one. `latest` is what was last found, which an edit may have outdated."""

    def __init__(self, factory: MethodFactory, changed: Callable[[], object]) -> None:
        self._factory, self._changed = factory, changed
        self._listeners: dict[str, CueListener] = {}
        self._found: tuple[Any, Beats | None] = None, None
        self._lock = threading.Lock()

    @property
    def latest(self) -> Beats | None:
        return self._found[1]

    @property
    def tuning_cents(self) -> float | None:
        return next((each.tuning_cents for each in tuple(self._listeners.values()) if each.has_begun), None)

    def of(self, document: Document, progress: Progress) -> Beats:
        from isep._methods.beats.finding import find_beats
        from isep._methods.beats.hinting import of_score

        grounds, beats = self._found
        if beats is None or grounds != _grounds(document):
            with working():
                if len(written := self._of_score(document, progress.part(0, 0.2))) > 1:
                    beats = of_score(written, document.beat_hints)
                else:
                    cues = self._listener(document).cues(progress.part(0.2, 0.9))
                    beats = find_beats(cues, document.beat_hints, progress.part(0.9, 1))
            self._found = _grounds(document), beats
            self._changed()
        progress(1.0)
        return beats

    def sections(self, document: Document, progress: Progress) -> tuple[Marker, ...]:
        from isep._methods.beats.sections import sections_of

        beats = self.of(document, progress.part(0, 0.8))
        with working():
            return sections_of(self._listener(document).cues(progress.part(0.8, 1)), beats)

    def has_listened(self, document: Document) -> bool:
        listener = self._listeners.get(document.settings.layers)
        return listener is not None and not listener.missing

    def is_stale(self, document: Document) -> bool:
        return self._found[0] != _grounds(document)

    def step(self, document: Document, progress: Progress) -> bool:
        """A brief part of the work. Returns False if none was left."""
        listener = self._listener(document)
        if self.is_stale(document) and (not listener.missing or _has_bars(document)):
            self.of(document, progress)
        elif missing := listener.missing:  # sections need them even where a score gives the bars
            with working():
                listener.listen(missing[0], progress)
        else:
            return False
        return True

    def listen_before(self, document: Document, time_s: float, progress: Progress) -> bool:
        """To one more piece that begins before this time, if the beats need one."""
        if _has_bars(document) or not self.is_stale(document):
            return False
        listener = self._listener(document)
        if missing := listener.missing_before(time_s):
            with working():
                listener.listen(missing[0], progress)
        return bool(missing)

    def is_quick(self, document: Document) -> bool:
        """A correction is waiting, and everything has been heard already."""
        found = self._found[0]
        return found is not None and found[0] != document.beat_hints and found[1:] == _grounds(document)[1:]

    def _of_score(self, document: Document, progress: Progress) -> tuple[Beat, ...]:
        score = canonical(document.guidance).score if _has_bars(document) else None
        with suppress(InputError):  # it cannot be aligned, which a render will say
            if score and not score.aligned:
                score = self._factory.alignment(score, progress).score
            return tuple(beat for beat in score.beats if beat.time_s < self._duration_s) if score else ()
        return ()

    @property
    def _duration_s(self) -> float:
        return self._factory.audio.n_samples / self._factory.audio.rate

    def _listener(self, document: Document) -> CueListener:
        from isep._methods.beats.cues import CueListener

        factory, source = self._factory, document.settings.layers
        with self._lock:
            if source not in self._listeners:
                self._listeners[source] = CueListener(factory.audio, factory.layers.usable(source), factory.analyses)
            return self._listeners[source]


def _has_bars(document: Document) -> bool:
    """Tapping the beat overrules a score."""
    score = document.guidance.score
    return bool(score and score.beats and score.notes and not document.beat_hints.taps_s)


def _grounds(document: Document) -> tuple[object, ...]:
    score = document.guidance.score if _has_bars(document) else None
    return document.beat_hints, score, document.settings.layers
