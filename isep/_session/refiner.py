"""Brings the preview up to date with the document, a step at a time.

An edit is answered at once by amending the method in use. A study of the whole recording runs on a new method, as in
a render, and serves fresh edits and the look-ahead from inside its progress calls: neither can starve the other.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

from isep._data.audio import Span
from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import Note
from isep._data.progress import Progress
from isep._errors import Cancelled
from isep._methods.base import Method
from isep._session.agenda import Agenda, Job
from isep._session.aliases import Aliases
from isep._session.blas import one_blas_thread
from isep._session.canonical import canonical
from isep._session.changes import difference, only_renaming
from isep._session.grid import Grid
from isep._session.listeners import Change
from isep._session.methods import Workshop, lacking
from isep._session.preview import Preview
from isep._session.rendering import STUDY_FRACTION

STUDY_PATIENCE_S = 0.7  # how long a run of urgent jobs may keep a study from starting
STUDY_SHARE = 0.5  # a running study gets at least this much time for each second that it lends

Playhead = Callable[[], int | None]


@dataclass(frozen=True)
class Turn:
    """What the caller of a step says: where the music is, and whether to stop."""

    playhead: Playhead
    loop: Span | None
    progress: Progress


class Refiner:
    """One thread steps it at a time; others may read `findings`, `refined` and `fraction`."""

    def __init__(
        self, workshop: Workshop, preview: Preview, document: Callable[[], Document], notify: Callable[[Change], None]
    ) -> None:
        self._workshop, self._preview, self._document, self._notify = workshop, preview, document, notify
        self._agenda = Agenda(workshop.audio.n_samples, workshop.audio.rate)
        self._seen = Document()
        self._superseded = False  # an edit has made the running study useless
        self._studied: float | None = None  # how far the running study has come
        self._urgent_s = 0.0  # spent on urgent jobs while a study was owed
        self._busy = self._noticing = self._failed = False
        self.method: Method | None = None
        self._aliases, self._student_aliases = Aliases(), Aliases()  # of the method in use, and of a running study
        self.findings = Findings()
        self._recalled: tuple[Note, ...] = ()
        self.unnamed_stems: tuple[str, ...] = ()  # those that the method made up, such as pitch tracks

    @property
    def refined(self) -> bool:
        return self._idle and not self._failed

    @property
    def _idle(self) -> bool:
        return not self._edited() and not self._busy and self._agenda.empty

    @property
    def answered(self) -> bool:
        """Every edit can be heard. Another thread may still be polishing."""
        return not self._edited() and not self._noticing and self._agenda.answered and not self._failed

    @property
    def fraction(self) -> float:
        method, studied = self.method, self._studied
        if studied is not None:
            return STUDY_FRACTION * studied
        if self._edited() or self._agenda.study_owed or self._failed:
            return 0.0
        return 1 - (1 - STUDY_FRACTION) * len(self._agenda.cells) / len(Grid.of(method)) if method else 1.0

    def step(self, turn: Turn, *, only_edits: bool = False) -> bool:
        """Do the most pressing job, if there is one. After a failure there is none until the next edit."""
        if self._idle:
            return False
        self._busy = True
        try:
            with one_blas_thread():
                return self._step(turn, only_edits)
        except Cancelled:
            turn.progress(self.fraction)  # raises if it was the caller who cancelled, not an edit
            return True
        except Exception:
            self._failed = True
            self._start_over(None)
            raise
        finally:
            self._busy = False

    def recall(self, findings: Findings) -> None:
        """What was found when a project was last open stands in until it has been found again."""
        self.findings, self._recalled = findings, findings.notes

    def retry(self) -> None:
        """After a failure, start again without waiting for an edit."""
        if self._failed:
            self._seen = Document()

    def _step(self, turn: Turn, only_edits: bool) -> bool:
        self._notice_edits()
        if self._recalled:
            self._start_from_recalled(turn)
        if only_edits and self._agenda.answered:
            return False
        job = self._urgent(turn)
        if job and not (self._agenda.study_owed and self._urgent_s > STUDY_PATIENCE_S and not only_edits):
            spent_s = self._serve(job, turn)
            self._urgent_s += spent_s * self._agenda.study_owed
        elif self._agenda.study_owed:
            self._study(turn)
        elif self._agenda.cells:
            self._lay_cell(turn)
        else:
            return False
        turn.progress(self.fraction)
        return True

    def _start_from_recalled(self, turn: Turn) -> None:
        """Given as notes, they let what is about to be played be separated at once, without a study."""
        notes, self._recalled, guidance = self._recalled, (), self._seen.guidance
        stems, playhead = {tap.stem for tap in guidance.taps}, turn.playhead()
        if not (self.method and playhead is not None and self.method.spec.takes("notes")):
            return
        if guidance.score and not guidance.score.aligned:  # aligning is most of a study
            return
        given = replace(guidance, taps=(), notes=(*guidance.notes, *(note for note in notes if note.stem in stems)))
        self._agenda.sweep()
        self.method.amend(given, Span(playhead, playhead), Progress(cancelled=turn.progress.cancelled))
        self._adopt(self.method.stems(), [stem.name for stem in guidance.stems])
        self._agenda.look_ahead()

    def _edited(self) -> bool:
        document = self._document()
        return document.guidance is not self._seen.guidance or document.settings is not self._seen.settings

    def _notice_edits(self) -> None:
        if not self._edited():
            return
        self._noticing = True
        try:
            old, self._seen = self._seen, self._document()
            self._plan(old, self._seen)
        finally:
            self._noticing = False

    def _plan(self, old: Document, new: Document) -> None:
        failed, self._failed = self._failed, False
        if self.method and (names := only_renaming(old, new)) and names[1] not in self.unnamed_stems:
            self._rename(*names)
            return
        change = difference(old.guidance, new.guidance)
        for names in change.renamed:
            self._preview.store.rename(*names)
            self._agenda.stop_polishing()  # the method in use knows only the old name
        if lacking(new):
            self._start_over(None)
            self._adopt((), ())
            self._publish()
            return
        self._keep(tuple(stem for stem in self._preview.store.stems if stem not in change.removed))
        reset = failed or change.sweeping or old.settings != new.settings
        if self.method is None or old.settings != new.settings:
            self._start_over(self._workshop.method(new.settings))
        amendable = type(self.method).amend is not Method.amend  # type: ignore[union-attr]
        if reset or (change.stretches_s and not (amendable and self._agenda.add_edits(change.stretches_s))):
            self._agenda.sweep()
            # A method that cannot be amended finishes its study through a run of taps, or it would never end.
            self._superseded |= reset or amendable
        self._agenda.study_owed |= change.restudy

    def _rename(self, old: str, new: str) -> None:
        published = Aliases()  # the method is not asked again, since it may have studied nothing yet
        for renamed in (self._preview, self._aliases, self._student_aliases, published):
            renamed.rename(old, new)
        self._agenda.study_owed |= any(old in message for message in self.findings.messages)
        self.findings = published.findings(self.findings)
        self._notify(Change("findings"))
        self._notify(Change("preview"))

    def _start_over(self, method: Method | None) -> None:
        self._agenda.clear()
        self._agenda.study_owed = method is not None
        self.method, self._aliases, self._superseded = method, Aliases(), True

    def _urgent(self, turn: Turn) -> Job | None:
        return self._agenda.urgent(turn.playhead(), turn.loop) if self.method else None

    def _serve(self, job: Job, turn: Turn) -> float:
        """Answer an edit or refresh what is about to be played. Returns the seconds that it took."""
        assert self.method
        began, progress = time.monotonic(), Progress(cancelled=turn.progress.cancelled)
        if job.edited:
            self.method.amend(self._aliases.for_method(self._seen.guidance), job.span, progress)
            self._agenda.study_owed |= set(self._aliases.names(self.method.stems())) != set(self._preview.store.stems)
        span = job.span.widened(self._preview.margin).clipped(self.method.audio.n_samples)
        sounds = self._aliases.sounds(self.method.separate(span, progress))
        if job.edited:
            self._adopt(self.method.stems(), [stem.name for stem in self._seen.guidance.stems])
        self._preview.patch(sounds, span)
        self._agenda.done(job)
        self._notify(Change("preview", span))
        if job.edited:
            self._publish()
        return time.monotonic() - began

    def _study(self, turn: Turn) -> None:
        student, guidance = self._workshop.method(self._seen.settings), canonical(self._seen.guidance)
        resume_s = 0.0

        def lend_time(fraction: float) -> None:
            nonlocal resume_s
            self._studied = fraction
            turn.progress(self.fraction)
            self._notice_edits()
            if self._superseded:
                raise Cancelled
            if time.monotonic() >= resume_s and (job := self._urgent(turn)):
                resume_s = STUDY_SHARE * self._serve(job, turn) + time.monotonic()

        self._agenda.study_began()
        self._superseded, self._studied, self._urgent_s = False, 0.0, 0.0
        self._student_aliases = Aliases()
        try:
            student.study(guidance, Progress(lend_time, turn.progress.cancelled))
        except (Cancelled, KeyboardInterrupt):
            self._agenda.study_owed = self.method is not None
            raise
        finally:
            self._studied = None
        self.method, self._aliases, self._student_aliases = student, self._student_aliases, Aliases()
        self._agenda.study_ended(Grid.of(student))
        self._preview.forget_edges()
        self._adopt(student.stems(), self._aliases.names(stem.name for stem in guidance.stems))
        self._publish()

    def _lay_cell(self, turn: Turn) -> None:
        assert self.method
        grid, cancelled = Grid.of(self.method), turn.progress.cancelled
        index = self._agenda.next_cell(grid, turn.playhead())
        progress = Progress(cancelled=lambda: self._edited() or bool(cancelled and cancelled()))
        self._preview.lay(self._aliases.sounds(self.method.separate(grid.cell(index), progress)), grid, index)
        self._agenda.laid(grid, index)
        self._notify(Change("preview", grid.cell(index)))

    def _adopt(self, made: tuple[str, ...], named: Collection[str]) -> None:
        stems = self._aliases.names(made)
        self.unnamed_stems = tuple(stem for stem in stems if stem not in named)
        self._keep(stems)

    def _keep(self, stems: tuple[str, ...]) -> None:
        dropped = set(self._preview.store.stems) - set(stems)
        self._preview.store.keep(stems)
        if dropped:
            self._notify(Change("preview"))

    def _publish(self) -> None:
        self.findings = self._aliases.findings(self.method.findings()) if self.method else Findings()
        self._notify(Change("findings"))
