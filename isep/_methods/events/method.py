"""Note events as the session sees them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.findings import Event, Findings
from isep._data.guidance import UNGROUPED, Guidance
from isep._data.progress import QUIET, Progress
from isep._dsp.pitch import midi_pitch
from isep._errors import InputError
from isep._methods.analyses import Analysis
from isep._methods.base import Method, Setup
from isep._methods.events.clustering import cluster
from isep._methods.events.extraction import Extraction, extract
from isep._methods.events.grouping import by_hand, by_taps
from isep._methods.events.sounds import Sounds, add_piece
from isep._methods.events.spec import EVENTS
from isep._methods.sinusoids.contours import Contour
from isep._methods.sinusoids.residual import ToneGrid

Kept = TypeVar("Kept")

_NONE_FOUND = (
    "No note events were found: no pitched note stands clear of the sound around it. "
    "For a full band, first split it with 'isep layers', and give one of those stems."
)
_FOUND, _SOUNDS = Analysis[Extraction]("events"), Analysis[Sounds]("events' sounds")
_LISTED, _SOURCES = Analysis[list[Event]]("list of events"), Analysis[list[int]]("events' sources")


class NoteEvents(Method):
    """Events follow from the audio and the options alone. Guidance only groups them, so an edit costs no analysis."""

    spec = EVENTS
    overlap_s = 0.0  # a sound is the same in whichever span it is asked for

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._grid = ToneGrid.of(self.audio)
        self._contours: list[Contour] = []
        self._sounds = Sounds(self.audio, [], jointly=True)
        self._stems: tuple[str, ...] = ()
        self._findings = Findings()

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        max_events, divide, refit, n_sources = (self.options[o] for o in ("max_events", "divide", "refit", "sources"))
        source_names = [f"source-{number + 1}" for number in range(n_sources)]
        searching = progress.part(0, 0.9 if n_sources else 1)
        found = self._kept(_FOUND, (), lambda: extract(self.audio, max_events, searching, divide=divide))
        sounds = self._kept(_SOUNDS, (refit,), lambda: Sounds(self.audio, found.contours, jointly=refit))
        events = self._kept(_LISTED, (), lambda: self._events(found.contours, sounds))
        owners = dict(enumerate(source_names[label] for label in self._sources(found, progress.part(0.9, 1))))
        tapped, takes = by_taps(events, [float(contour.gain.max()) for contour in found.contours], guidance)
        chosen, lost = by_hand(events, guidance.groups)
        owners |= tapped | chosen

        messages = [] if events else [_NONE_FOUND]
        if lost:
            listed = ", ".join(str(group.event) for group in lost[:8]) + " and more" * (len(lost) > 8)
            messages.append(f"The groups name events that were not found ({listed}): use the options that listed them.")
        named = [
            *source_names,
            *(item.stem for items in (guidance.groups, guidance.taps, guidance.notes) for item in items),
        ]
        self._contours, self._sounds = found.contours, sounds
        self._stems = tuple(dict.fromkeys([*named, *[UNGROUPED] * (len(owners) < len(events))]))
        grouped = tuple(replace(event, stem=owners.get(index)) for index, event in enumerate(events))
        self._findings = Findings(events=grouped, takes=takes, messages=tuple(messages))

    def stems(self) -> tuple[str, ...]:
        return self._stems

    def findings(self) -> Findings:
        return self._findings

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        stems: dict[str, Floats] = {}
        for index, piece in self._sounds.pieces(span, progress):
            stem = self._findings.events[index].stem or UNGROUPED
            if stem not in stems:
                stems[stem] = np.zeros((span.n_samples, self.audio.n_channels), np.float32)
            add_piece(stems[stem], span, piece)
        return stems

    def sound(self, number: int, progress: Progress = QUIET) -> Floats:
        """One event alone, as (n_samples, n_channels) from its `start` on. Any thread may ask at any time."""
        if not 1 <= number <= len(self._contours):
            raise InputError(f"there is no event {number}: the recording has {len(self._contours)}, numbered from 1")
        return self._sounds.of(number - 1, progress)

    def span(self, number: int) -> Span:
        return self._sounds.span(number - 1)

    def _kept(self, kind: Analysis[Kept], depends_on: tuple[Any, ...], make: Callable[[], Kept]) -> Kept:
        grounds = self.options["max_events"], self.options["divide"], *depends_on
        return self.setup.analyses.renewed(kind, grounds, make)

    def _sources(self, found: Extraction, progress: Progress) -> list[int]:
        n_sources, seed = self.options["sources"], self.setup.seed
        if not n_sources:
            return []
        return self._kept(
            _SOURCES,
            (n_sources, seed),
            lambda: cluster(found.contours, found.traits, n_sources, self._grid, seed, progress),
        )

    def _events(self, contours: list[Contour], sounds: Sounds) -> list[Event]:
        hop_s, duration_s = self._grid.hop_s, self.audio.n_samples / self.audio.rate
        events, loudest = [], max((contour.gain.max() for contour in contours), default=1)
        for index, contour in enumerate(contours):
            velocity = max(round(110 * float(np.sqrt(contour.gain.max() / loudest))), 1)
            played = contour.played
            pitches = midi_pitch(contour.f0_hz[played.start - contour.first : played.stop - contour.first])
            points = np.column_stack([np.multiply(played, hop_s), pitches]).astype(np.float32)
            times_s = played.start * hop_s, min(played.stop * hop_s, duration_s)
            events.append(Event(index + 1, sounds.span(index).start, *times_s, contour.pitch, points, None, velocity))
        return events
