"""The notes as the tool that changes their sound sees them, with a selection that guidance never uses."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

from isep._data.guidance import Note
from isep._data.progress import Progress
from isep._data.sound_edits import SoundEdit
from isep._session.retouching.matching import followed
from isep._studio.state import listening
from isep._studio.state.jobs import Job
from isep._studio.state.presenter import Presenter

if TYPE_CHECKING:
    from isep._methods.retouching.curves import Curve

Reshaping = Callable[[SoundEdit], SoundEdit]

_CHANGES = [field.name for field in fields(SoundEdit)[4:]]
_MOST_CURVES, _CURVES_AT_ONCE = 400, 24


class NoteSounds:
    """Every note has an edit here, though most are idle. `active` says that the tool is in hand."""

    def __init__(self, presenter: Presenter) -> None:
        self._presenter, self.active = presenter, False
        self.edits: dict[Note, SoundEdit] = {}
        self.curves: dict[Note, Curve] = {}
        self._selected: list[Note] = []
        self._seen: tuple[object, ...] = ()
        self._measured: set[Note] = set()
        self._job: Job | None = None
        presenter.changed.connect(self._catch_up)
        presenter.switched.connect(self._catch_up)
        self._catch_up()

    @property
    def selection(self) -> list[SoundEdit]:
        return [self.edits[note] for note in self._selected if note in self.edits]

    def activate(self, active: bool) -> None:
        self.active = active
        self.select(())

    def select(self, edits: Iterable[SoundEdit]) -> None:
        self._selected = list(dict.fromkeys(edit.note for edit in edits))
        self._presenter.changed.emit()

    def select_all(self) -> None:
        """Of the chosen stem, if that has any."""
        own = [edit for edit in self.edits.values() if edit.stem == self._presenter.stem]
        self.select(own or self.edits.values())

    def during(self, start_s: float, end_s: float) -> list[SoundEdit]:
        """Those that sound then, or did."""
        return [
            edit
            for edit in self.edits.values()
            if any(
                on_s <= end_s and off_s >= start_s for on_s, off_s in (edit.new_times_s, (edit.onset_s, edit.offset_s))
            )
        ]

    def within(self, start_s: float, end_s: float, low: float, high: float) -> list[SoundEdit]:
        """As they sound now."""
        near = (edit for edit in self.during(start_s, end_s) if low - 0.5 <= edit.pitch + edit.semitones <= high + 0.5)
        return [edit for edit in near if edit.new_times_s[0] <= end_s and edit.new_times_s[1] >= start_s]

    def change(self, reshape: Reshaping, step: Hashable | None = None) -> None:
        """Changes each of the selected notes, and has the edits heard."""
        presenter, alike = self._presenter, dict[tuple[object, ...], list[SoundEdit]]()
        for new in map(reshape, self.selection):
            alike.setdefault(tuple(getattr(new, name) for name in _CHANGES), []).append(new)

        def edit() -> None:
            for edits in alike.values():
                presenter.session.edit_sound(edits, **{name: getattr(edits[0], name) for name in _CHANGES})

        if presenter.do(edit, step) and not presenter.host.edits_heard:
            presenter.host.edits_heard = True
        presenter.changed.emit()

    def hear(self, edit: SoundEdit) -> None:
        presenter = self._presenter
        if not presenter.host.playing:
            presenter.host.audition(listening.edited_sound(presenter.session, edit))

    def measure(self, start_s: float, end_s: float) -> None:
        """Finds some of the curves that are missing there, on a job."""
        presenter = self._presenter
        if self.active and self._job not in presenter.jobs and len(near := self.during(start_s, end_s)) <= _MOST_CURVES:
            near.sort(key=lambda edit: (edit.stem != presenter.stem, edit.stem, edit.onset_s))
            if notes := [edit.note for edit in near if edit.note not in self._measured][:_CURVES_AT_ONCE]:
                self._measured.update(notes)
                self._job = presenter.start("", lambda progress: self._curves_of(notes, progress), self._keep)

    def _curves_of(self, notes: Sequence[Note], progress: Progress) -> dict[Note, Curve]:
        return {note: self._presenter.session.curve_of(note) for note in progress.over(notes)}

    def _keep(self, curves: dict[Note, Curve]) -> None:
        self.curves = {note: curve for note, curve in (self.curves | curves).items() if note in self.edits}
        self._presenter.changed.emit()

    def _catch_up(self) -> None:
        presenter, before = self._presenter, self._seen
        findings, stored = presenter.findings, presenter.document.sound_edits
        self._seen = findings, presenter.status.refined, stored, self.active
        if self._seen[:2] != before[:2]:
            self._measured = set()
        if self._seen != before:
            idle = map(SoundEdit.of, findings.all_notes if self.active else ())
            self.edits = {edit.note: edit for edit in (*idle, *followed(stored, findings))}
            self._selected = [edit.note for edit in followed(list(map(SoundEdit.of, self._selected)), findings)]
