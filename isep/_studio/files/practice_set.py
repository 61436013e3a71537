"""Asking for a practice set, and writing it."""

from __future__ import annotations

from typing import Any

from PySide6.QtWidgets import QCheckBox, QGridLayout, QLineEdit

from isep._data.progress import Progress
from isep._data.words import transposed
from isep._errors import InputError
from isep._session.results.export import Export
from isep._session.results.practice import speeds_from
from isep._session.stem_texts import speeds_in
from isep._studio.files.exporting import FolderForm
from isep._studio.look import widgets, wording
from isep._studio.workspace import Workspace

_STEMS_IN_A_ROW = 4


class PracticeDialog(FolderForm):
    """It starts from what is being heard."""

    def __init__(self, workspace: Workspace) -> None:
        presenter = workspace.presenter
        super().__init__(workspace, "Export a practice set", "practice")
        heard, filled = presenter.host.as_heard(), {mark.stem for mark in presenter.marks.all}
        filled |= presenter.guidance.whole_layers().keys()
        stems = [each for each in presenter.session.stems if each in filled and not presenter.is_loose(each)]
        self.stems = {stem: QCheckBox(stem.replace("&", "&&")) for stem in stems}
        grid = QGridLayout()
        for index, (stem, box) in enumerate(self.stems.items()):
            box.setChecked(stem == presenter.stem or presenter.stem not in stems)
            grid.addWidget(box, *divmod(index, _STEMS_IN_A_ROW))
        speeds = speeds_from(heard["speed"])
        self.speeds = widgets.styled(QLineEdit(", ".join(f"{speed:.0%}" for speed in speeds)), accessibleName="Speeds")
        self.form.insertRow(
            0, widgets.label("MP3s for a phone: each stem alone, left out and louder, at each speed.", "muted")
        )
        self.form.insertRow(1, "Stems", grid)
        self.form.insertRow(2, "Speeds", self.speeds)
        saved, loop = presenter.saved_loop, heard["span"]
        where = saved.name if saved else "–".join(map(wording.clock, loop or ()))
        offers = {
            "span": (f"Only the loop: {where}", saved.name if saved else loop),
            "count_in": (f"Count in {wording.count(heard['count_in'] or 1, 'bar')}", heard["count_in"] or 1),
            "click": ("With a click", True),
            "transpose": (f"Transposed {transposed(heard['transpose'])}", heard["transpose"]),
            "pan": (
                "Panned as in the mixer",
                {stem: pan for stem, pan in heard["pan"].items() if stem in presenter.session.faders},
            ),
        }
        self.options: dict[str, tuple[QCheckBox, Any]] = {}
        for name, (text, value) in offers.items():
            if value:
                self.options[name] = QCheckBox(text.replace("&", "&&")), value
                self.options[name][0].setChecked(bool(heard[name]))
                self.form.insertRow(2 + len(self.options), "", self.options[name][0])

    def submit(self) -> None:
        presenter, overwrite = self.presenter, self.overwrite.isChecked()
        if not (stems := [stem for stem, box in self.stems.items() if box.isChecked()]):
            raise InputError("choose at least one stem")
        if not (speeds := speeds_in(self.speeds.text())):
            raise InputError("give at least one speed")
        shape = {name: value for name, (box, value) in self.options.items() if box.isChecked()}
        folder = self.checked_folder()

        def export(progress: Progress) -> Export:
            chosen: dict[str, Any] = {"stems": stems, "speeds": speeds, "overwrite": overwrite}
            return presenter.session.export_practice(folder, progress=progress, **chosen, **shape)

        def report(done: Export) -> None:
            presenter.said.emit(f"Exported {wording.count(len(done.files), 'track')} to {done.folder}")

        presenter.start("Making the practice set", export, report)


def ask(workspace: Workspace) -> None:
    PracticeDialog(workspace).open()
