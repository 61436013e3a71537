"""Makes methods for one recording, reading for them the files that their settings name."""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from operator import attrgetter
from typing import Any

from isep._data.audio import Audio
from isep._data.document import Document
from isep._data.guidance import Note, Score
from isep._data.progress import QUIET, Progress
from isep._data.settings import Settings
from isep._io.files import Warn
from isep._methods import NEEDS, method_class
from isep._methods.base import Method, Setup
from isep._session.layer_sources import LayerSources
from isep._session.options import checked_options

_place = attrgetter("onset_s", "offset_s", "pitch")


def uses(method: str, kind: str) -> bool:
    """Whether it takes notice of "taps", "a score" or "layers". Note events need no taps, but taps can group them."""
    if kind == "layers":
        return method_class(method).uses_layers
    return kind in NEEDS.get(method, ("taps",) if method == "events" else ())


def lacking(document: Document) -> str | None:
    """Why the document's method has nothing to work from, if that is so."""
    guidance, method = document.guidance, document.settings.method
    has = {"taps": guidance.taps or guidance.notes, "a score": guidance.score and guidance.score.notes}
    if uses(method, "layers") and guidance.whole_layers():
        return None
    if method not in NEEDS or any(has[kind] for kind in NEEDS[method]):
        return None
    return f"there is nothing to separate yet: the method {method} needs {' or '.join(NEEDS[method])}"


class Workshop:
    """Previews and renders share one, so each file is read and each analysis of the audio is made once."""

    def __init__(self, audio: Audio, warn: Warn) -> None:
        self.audio = audio
        self.layers = LayerSources(audio, warn)
        self._analyses: dict[Any, Any] = {}
        self._samples, self._pitch_model = cache(partial(_read_samples, warn=warn)), cache(_read_pitch_model)

    def aligned_notes(self, score: Score) -> tuple[Note, ...] | None:
        """All of a score as a method last aligned it, if one has. Its parts may have been renamed or removed since."""
        written, alignment = self._analyses.get("last alignment", (None, None))
        if written is None:
            return None
        by_id, by_value = {note.id: note for note in score.notes}, {note: note for note in score.notes}
        heirs = {
            note.id: heir
            for note in written.notes
            if (heir := by_id.get(note.id) or by_value.get(note)) and _place(heir) == _place(note)
        }
        if by_value.keys() != set(heirs.values()):
            return None
        kept = ((note, heirs[note.id]) for note in alignment.score.notes if note.id in heirs)
        return tuple(replace(note, stem=heir.stem, id=heir.id) for note, heir in kept)

    def method(self, settings: Settings, progress: Progress = QUIET) -> Method:
        kind = method_class(settings.method)
        options = checked_options(settings.method, settings.options)
        samples = {stem: self._samples(folder) for stem, folder in sorted(settings.samples.items())}
        model = self._pitch_model(settings.model) if kind.needs_pitch_model else None
        layers = self.layers.chosen_earlier(settings.layers, progress) if kind.uses_layers else None
        return kind(Setup(self.audio, settings.seed, options, samples, model, self._analyses, layers))


def _read_samples(folder: str, warn: Warn) -> dict[int, Audio]:
    from isep._io.samples import read_samples

    return read_samples(folder, warn=warn)


def _read_pitch_model(name: str) -> Any:
    from isep._io.pitch_model import read_pitch_model

    return read_pitch_model(name)
