"""From a recording to its events: the loop, then a second look at each."""

from __future__ import annotations

from dataclasses import dataclass

from isep._data.audio import Audio
from isep._data.progress import Progress
from isep._methods.events.handovers import divided
from isep._methods.events.octaves import hidden_notes
from isep._methods.events.peel import peel
from isep._methods.events.survey import Survey, survey
from isep._methods.events.traits import Traits, traits
from isep._methods.sinusoids.contours import Contour, Timeline
from isep._methods.sinusoids.residual import Residual, ToneGrid


@dataclass(frozen=True, eq=False)
class Extraction:
    """The events in order of extraction, and what each sounds like."""

    contours: list[Contour]
    traits: list[Traits]


def extract(audio: Audio, max_events: int, progress: Progress, *, divide: bool) -> Extraction:
    if not audio.rms > 0:
        return Extraction([], [])
    grid = ToneGrid.of(audio)
    residual = Residual(audio, grid, progress.part(0, 0.05))
    contours = peel(residual, max_events, progress.part(0.05, 0.85))
    mixture = residual.whole()
    timeline = Timeline(contours)

    def look(contour: Contour) -> Survey:
        return survey(contour, mixture, timeline, grid)

    if divide:
        peeled, contours = contours, []
        for contour in progress.part(0.85, 0.95).over(peeled):
            seen = look(contour)
            hidden = hidden_notes(contour, seen, timeline, grid)
            for note in hidden:
                timeline.add(note)
            contours += [*divided(contour, look(contour) if hidden else seen, grid), *hidden]
        contours = contours[: max_events or None]
        timeline = Timeline(contours)
    return Extraction(contours, [traits(c, look(c), audio, grid) for c in progress.part(0.95, 1).over(contours)])
