"""One open recording as the widgets see it, with what the user has chosen in the window."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal

from isep._data.audio import Span
from isep._data.beats import Beats
from isep._data.document import Marker
from isep._data.findings import Doubt, Findings
from isep._data.guidance import DEFAULT_STEM, REST, UNGROUPED, Guidance, Note
from isep._errors import InputError
from isep._methods import spec_of
from isep._methods.spec import Spec
from isep._session.editing.edits import spare_name
from isep._session.editing.note_edits import as_placed, moved
from isep._session.listeners import Change
from isep._studio.look import theme, wording
from isep._studio.state import listening
from isep._studio.state.jobs import Job, Jobs, Sequel, Task
from isep._studio.state.marks import NOTE_KINDS, Mark, Marks, key_of_stem
from isep._studio.state.project import OpenProject, WantedDevices
from isep._studio.state.tracks import Tracks
from isep.live._playhead import SHORTEST_LOOP_S
from isep.live._practising import saved_as

_TICK_MS = 33
_TOOL_INPUTS = {"draw": ("notes",), "rest": ("notes",), "erase": ("notes", "paint")}


class Presenter(QObject):
    """The session and host change on other threads too. This looks at them on a timer, so widgets never do.

    `changed` is for the document, the findings and the selection, and `switched` for the state of the host.
    """

    changed = Signal()
    switched = Signal()
    ticked = Signal()
    said = Signal(str)
    complained = Signal(str)
    stem_added = Signal(str)
    requested = Signal(str)  # the name of a command, from a pad on the controller

    def __init__(self, work: OpenProject, devices: WantedDevices, jobs: Jobs) -> None:
        super().__init__()
        self.work, self.session, self.host, self.devices, self._jobs = work, work.session, work.host, devices, jobs
        self.duration_s = self.session.duration_s
        self.document, self.findings, self.status = self.session.document, Findings(), self.host.status()
        self.marks = Marks(self.guidance, self.findings, self.session.score_notes(self.guidance))
        self.beats: Beats | None = None
        self.backdrop = "recording"  # one of `wording.BACKDROPS`
        self.last_loop: tuple[float, float] | None = None
        self.refreshed: deque[Span | None] = deque()  # where the preview has changed, for the backdrop to take
        self._unsubscribe = self.session.subscribe(self._notice)
        self.selection: frozenset[Mark] = frozenset()
        self.copied: tuple[Mark, ...] = ()
        self.stem: str = self.host.stem
        self.stems: tuple[str, ...] = ()
        self.folders: dict[str, Path] = {}  # of the last export of each kind
        self.dragged: list[tuple[object, Path]] = []  # files of stems, with what each was made from
        self._colours: dict[str, str] = {}
        self._started: list[Job] = []
        self._tuning_cents: float | None = None
        self._hearing: Job | None = None
        self._problems: set[str | None] = set()
        self.host.on_save = lambda: self.requested.emit("save")
        self.host.on_export = lambda: self.requested.emit("export")
        self.host.on_practice = lambda: self.requested.emit("practice-set")
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self.tick)
        self._timer.start()
        self._catch_up()

    @property
    def guidance(self) -> Guidance:
        return self.document.guidance

    @property
    def method(self) -> str:
        return self.document.settings.method

    @property
    def spec(self) -> Spec:
        return spec_of(self.method)

    @property
    def key_range(self) -> tuple[int, int] | None:
        return self.guidance.key_range(self.stem)

    @property
    def doubts(self) -> list[Doubt]:
        return [doubt for doubt in self.findings.doubts if doubt.stem == self.stem]

    @property
    def saved_loop(self) -> Marker | None:
        """The one that is playing."""
        return saved_as(self.document.markers, self.status.loop)

    @property
    def jobs(self) -> list[Job]:
        return [job for job in self._started if not job.outcome.done()]

    def can(self, ability: str) -> bool:
        """Whether the method takes notice of a tool, or of one of its spec's inputs."""
        if ability == "sound":
            return bool(self.findings.all_notes or self.document.sound_edits)
        return ability == "select" or any(map(self.spec.takes, _TOOL_INPUTS.get(ability, (ability,))))

    def colour(self, stem: str | None) -> str:
        return self._colours.get(stem or REST, theme.UNGROUPED)

    def start(self, title: str, task: Task, then: Sequel, **details: Any) -> Job:
        """Starts a job that does not outlive this recording."""
        self._started = [job for job in self._started if job in self._jobs.running]
        self._started.append(self._jobs.start(title, task, then, **details))
        return self._started[-1]

    def close(self) -> list[Job]:
        """Returns the jobs that may still be using the session."""
        self._timer.stop()
        self._unsubscribe()
        self.host.on_save = self.host.on_export = self.host.on_practice = None
        self.host.pause()
        for job in self._started:
            job.cancelled.set()
        return self._started

    def tick(self) -> None:
        before, self.status = self.status, self.host.status()
        if before.playing and not self.status.playing and self.status.recording:
            self.host.recording = False
            self.status = self.host.status()
        if self.status.n_messages != before.n_messages:
            self.said.emit(self.status.message)
        self.last_loop = self.status.loop or self.last_loop
        self._pass_on_problems()
        self._catch_up()
        moving = {
            name: getattr(before, name) for name in ("position_s", "progress", "n_taps", "bar", "peaks", "limiting")
        }
        if replace(self.status, **moving) != before:
            self.switched.emit()
        self.ticked.emit()

    def do(self, action: Callable[[], object], step: Hashable | None = None) -> bool:
        """Runs something brief as one step of undo, and shows its result or why it was refused."""
        try:
            with self.session.step(step):
                action()
        except InputError as error:
            self.complained.emit(wording.problem(error))
            return False
        finally:
            self._catch_up()
        return True

    def edit(self, change: Callable[[Guidance], Guidance]) -> None:
        self.do(lambda: self.session.edit(lambda document: replace(document, guidance=change(document.guidance))))

    def add(self, *items: Any) -> None:
        self.do(lambda: self.session.add(*items))

    def select(self, marks: Iterable[Mark]) -> None:
        self.selection = self.marks.again(marks)
        self.changed.emit()

    def select_all(self) -> None:
        self.select(mark for mark in self.marks.all if mark.kind != "veto")

    def choose(self, stem: str) -> None:
        """What is ungrouped cannot be tapped or drawn, so it is selected instead."""
        if self.is_loose(stem):
            self.select(self.marks.of_stem(stem))
        else:
            self.host.stem = stem
            self._catch_up()

    def delete(self) -> None:
        self.do(lambda: self.session.delete_notes(self.marks.items_of(self.selection)))
        self.select(())

    def reject(self) -> None:
        self.do(lambda: self.session.reject_notes(self.marks.items_of(self.selection)))
        self.select(())

    def move(self, marks: Collection[Mark], by_s: float, end_by_s: float, semitones: int) -> None:
        shifts: dict[str, Any] = {"by_s": by_s, "end_by_s": end_by_s, "semitones": semitones}
        self._change(marks, lambda items: self.session.move_notes(items, **shifts))

    def assign(self, stem: str, marks: Collection[Mark] | None = None) -> None:
        self._change(self.selection if marks is None else marks, lambda items: self.session.assign(items, stem))

    def copy(self) -> None:
        self.copied = tuple(mark for mark in self.selection if mark.kind in NOTE_KINDS)

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        """Into the chosen stem, from the playhead on, for as far as the recording goes."""
        by_s = self.host.position_s - min(mark.start_s for mark in self.copied)
        copies = (note for note in moved([mark.item for mark in self.copied], by_s, by_s, 0) if isinstance(note, Note))
        notes = [replace(as_placed(note), stem=self.stem) for note in copies if note.onset_s < self.duration_s]
        self.add(*notes)
        self.select(Mark.of_note("placed", note) for note in notes)

    def add_stem(self, with_selection: bool = False) -> None:
        name = spare_name(self.stems)
        with self.session.step():
            if not (with_selection or self.stem in self.session.stems):
                self.session.add_stem(self.stem)  # or the new one would take the place of the one on show
            if self.do(lambda: self.session.add_stem(name)):
                self.choose(name)
                if with_selection:
                    self.assign(name)
                self.stem_added.emit(name)

    def rename_stem(self, old: str, new: str) -> None:
        """A stem that the method made up becomes the user's own, with the events or the pitch that it had."""
        if old in self.session.named_stems:
            self.do(lambda: self.session.rename_stem(old, new))
            return
        marks = self.marks.of_stem(old)
        with self.session.step():
            if self.do(lambda: self.session.add_stem(new)):
                self.assign(new, marks)
                self.choose(new)

    def remove_stem(self, stem: str) -> None:
        self.do(lambda: self.session.remove_stem(stem))

    def set_range(self, stem: str, key_range: tuple[int, int] | None) -> None:
        self.do(lambda: self.session.set_range(stem, key_range))

    def set_fader(self, stem: str, step: Hashable | None, **changes: Any) -> None:
        self.do(lambda: self.session.set_fader(stem, **changes), step)

    def set_method(self, name: str) -> None:
        """Importing a method takes long enough to be felt."""
        self.start("", lambda _: spec_of(name).load(), lambda _: self.do(lambda: self.session.configure(name)))

    def set_layer(self, stem: str, layer: str | None) -> None:
        self.do(lambda: self.session.set_layer(stem, layer))

    def add_layers(self) -> None:
        """The stem being tapped stays on show, since taps can take an instrument out of a layer."""
        self.do(self.session.add_layers)

    def use_layers(self, source: str | Path) -> None:
        """A folder is read and lined up with the recording first, which takes seconds."""
        self.start(
            "Reading the layers" if isinstance(source, Path) else "",
            lambda _: self.session.layer_names(source),
            lambda _: self.do(lambda: self.session.configure(layers=source)),
            cancellable=False,
        )

    def loop(self, start_s: float, end_s: float) -> None:
        start_s, end_s = max(start_s, 0.0), min(end_s, self.duration_s)
        if end_s - start_s >= SHORTEST_LOOP_S:
            self.host.loop = (start_s, end_s)
            if not start_s <= self.host.position_s < end_s:
                self.host.seek(start_s)

    def mark_sections(self) -> None:
        def mark(_: object) -> None:
            self.do(self.session.mark_sections)

        self.start("Finding the sections", lambda progress: self.session.sections(progress=progress), mark)

    def show_backdrop(self, backdrop: str) -> None:
        self.backdrop = backdrop
        self.changed.emit()

    def hear(self, marks: Iterable[Mark], time_s: float) -> None:
        """Plays marks alone, pitch tracks from `time_s` on. A click does not interrupt the music."""
        if self._hearing:
            self._hearing.cancelled.set()
        audible, tracks = [mark for mark in marks if mark.kind not in ("tap", "veto")], self.marks.tracks
        if audible and not self.host.playing:
            self._hearing = self.start(
                "",
                lambda progress: listening.sound_of(self.session, audible, time_s, tracks, progress),
                self.host.audition,
            )

    def hear_selection(self) -> None:
        self.host.pause()
        self.hear(self.selection, self.host.position_s)

    def _change(self, marks: Collection[Mark], edit: Callable[[list[Any]], Iterable[object]]) -> None:
        """What the marks become is selected."""
        changed: list[object] = []
        if self.do(lambda: changed.extend(edit(self.marks.items_of(marks)))):
            self.select([*self.marks.of_items(changed), *(mark for mark in marks if mark.kind in ("event", "track"))])

    def _notice(self, change: Change) -> None:
        if change.kind == "preview" and self.backdrop != "recording":
            self.refreshed.append(change.span)

    def _pass_on_problems(self) -> None:
        """Each is said once for as long as it lasts."""
        problems = {self.status.refine_problem, self.session.project.problem}
        for problem in filter(None, problems - self._problems):
            self.complained.emit(wording.sentence(problem))
        self._problems = problems
        while not self.work.remarks.empty():
            self.complained.emit(wording.sentence(self.work.remarks.get()))

    def _catch_up(self) -> None:
        document, findings, stems = self.session.document, self.session.findings, self._stems_to_show()
        if self.host.stem not in stems:
            self.host.stem = stems[0]
        beats, tuning_cents = self.session.known_beats, self.session.tuning_cents
        seen = document is self.document and findings is self.findings and beats is self.beats
        seen, self.beats, self._tuning_cents = seen and tuning_cents == self._tuning_cents, beats, tuning_cents
        if seen and stems == self.stems and self.host.stem == self.stem:
            return
        if document.guidance is not self.guidance or findings is not self.findings:
            same_roll = findings.roll is self.findings.roll
            tracks = self.marks.tracks if same_roll else Tracks(findings.roll) if findings.roll else None
            self.marks = Marks(document.guidance, findings, self.session.score_notes(document.guidance), tracks)
            self.selection = self.marks.again(self.selection)
        for message in findings.messages:
            if message not in self.findings.messages:
                self.said.emit(message)
        self.document, self.findings, self.stems, self.stem = document, findings, stems, self.host.stem
        self._give_colours()
        self.changed.emit()

    def _stems_to_show(self) -> tuple[str, ...]:
        """The first is always one that can be tapped, even before anything has named it."""
        stems = self.session.stems
        untappable = not stems or self.is_loose(stems[0]) or set(stems) <= set(self.session.guidance.whole_layers())
        return tuple(dict.fromkeys([DEFAULT_STEM, *stems])) if untappable else stems

    def is_loose(self, stem: str) -> bool:
        """It holds a pitch track, or the events, that nobody has grouped."""
        return stem == UNGROUPED or (key_of_stem(stem) is not None and stem not in self.session.named_stems)

    def _give_colours(self) -> None:
        """A stem keeps its colour while others come and go, and a new one takes the least used."""
        self._colours = {stem: shade for stem, shade in self._colours.items() if stem in self.stems}
        for stem in self.stems:
            if stem not in self._colours and not self.is_loose(stem):
                self._colours[stem] = min(theme.STEM_COLOURS, key=list(self._colours.values()).count)
