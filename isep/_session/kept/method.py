"""Stands in for a method whose study and stems were kept."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from isep._data.audio import Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance
from isep._data.progress import QUIET, Progress
from isep._io.kept_sounds import KeptSounds
from isep._methods.base import Method
from isep._methods.notes.spec import NOTES

if TYPE_CHECKING:
    from isep._methods.alignment import Alignment


@dataclass(frozen=True)
class Separated:
    """All that a finished separation has besides its sound."""

    stems: tuple[str, ...]
    leaves_nothing: bool
    findings: Findings
    alignment: Alignment | None = None

    @classmethod
    def of(cls, method: Method) -> Separated:
        return cls(method.stems(), method.leaves_nothing(), method.findings())


class KeptMethod(Method):
    """Edits go to the `fresh` method, which has studied nothing, and it answers for the spans that they touch."""

    spec = NOTES
    local = True

    def __init__(self, fresh: Method, sounds: KeptSounds, separated: Separated) -> None:
        super().__init__(fresh.setup)
        self._fresh, self._sounds, self._separated = fresh, sounds, separated
        self._amended: list[Span] = []

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        if alignment := self._separated.alignment:
            from isep._methods.alignment.aligner import LAST_ALIGNMENT

            self.setup.analyses.renewed(LAST_ALIGNMENT, guidance.score, lambda: alignment)
        progress(1.0)

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        self._fresh.amend(guidance, span, progress)
        self._amended.append(span)

    def stems(self) -> tuple[str, ...]:
        return self._fresh.stems() if self._amended else self._separated.stems

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        if any(span.start <= each.start and each.stop <= span.stop for each in self._amended):
            return self._fresh.separate(span, progress)
        progress(1.0)
        return self._sounds.read(span)

    def leaves_nothing(self) -> bool:
        return self._fresh.leaves_nothing() if self._amended else self._separated.leaves_nothing

    def findings(self) -> Findings:
        kept = self._separated.findings
        if not self._amended:
            return kept
        fresh, stems = self._fresh.findings(), self.stems()
        stretches_s = [span.seconds(self.audio.rate) for span in self._amended]

        def is_amended(time_s: float) -> bool:
            return any(start_s <= time_s < stop_s for start_s, stop_s in stretches_s)

        old = (note for note in kept.notes if note.origin != "given" and not is_amended(note.onset_s))
        new = (note for note in fresh.notes if note.origin == "given" or is_amended(note.onset_s))
        return replace(
            fresh,
            notes=(*new, *(note for note in old if note.stem in stems)),
            doubts=tuple(doubt for doubt in kept.doubts if doubt.stem in stems),
            repeats=tuple(repeat for repeat in kept.repeats if repeat.stem in stems),
        )
