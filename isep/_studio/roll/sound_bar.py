"""The controls for the selected notes' sound, which show while that tool is in hand."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QDoubleSpinBox, QFrame, QGridLayout, QHBoxLayout, QSizePolicy

from isep._data.sound_edits import SoundEdit
from isep._io.limits import LONGEST_LENGTH, MAX_NOTE_GAIN_DB, MAX_RETUNING, SHORTEST_LENGTH
from isep._studio.look import widgets, wording
from isep._studio.state.presenter import Presenter
from isep._studio.state.sounds import NoteSounds


class _Dial(NamedTuple):
    """It shows its field times `scale`."""

    title: str
    unit: str
    bounds: tuple[float, float]
    step: float
    decimals: int = 0
    scale: float = 1


_DIALS = {
    "semitones": _Dial("Semitones", "", (-MAX_RETUNING, MAX_RETUNING), 0.05, 2),
    "correct": _Dial("Into tune", "%", (0, 100), 10),
    "shift_s": _Dial("Later by", " ms", (-99_999, 99_999), 10, scale=1000),
    "length": _Dial("Length", "%", (100 * SHORTEST_LENGTH, 100 * LONGEST_LENGTH), 5, scale=100),
    "gain_db": _Dial("Gain", " dB", (-60, MAX_NOTE_GAIN_DB), 1, 1),
}
_BLANK = SoundEdit(0, 1, 60)


class SoundBar(QFrame):
    def __init__(self, presenter: Presenter, sounds: NoteSounds) -> None:
        super().__init__()
        self._presenter, self._sounds = presenter, sounds
        widgets.styled(self, "sound")
        self._title = widgets.label()
        self._title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.mute = widgets.button("Mute", "switching", checkable=True)
        self.mute.clicked.connect(lambda muted: sounds.change(lambda edit: replace(edit, mute=muted)))
        self.restore = widgets.button("Restore", "small", toolTip="Take every edit off the selected notes")
        self.restore.clicked.connect(lambda: sounds.change(lambda edit: SoundEdit.of(edit.note)))
        self.compare = widgets.button("Hear as played", "switching", checkable=True, toolTip="Without any edit  (\\)")
        self.compare.clicked.connect(lambda: presenter.host.perform("compare"))
        layout, top = QGridLayout(self), QHBoxLayout()
        layout.setContentsMargins(10, 4, 8, 5)
        layout.setSpacing(5)
        for widget in (self._title, self.mute, self.restore, self.compare):
            top.addWidget(widget, widget is self._title)
        layout.addLayout(top, 0, 0, 1, 2 * len(_DIALS))
        self.dials = {name: self._add_dial(layout, index, name) for index, name in enumerate(_DIALS)}
        presenter.changed.connect(self.refresh)
        presenter.switched.connect(self.refresh)

    def refresh(self) -> None:
        selection = self._sounds.selection
        self.setVisible(self._sounds.active)
        what = wording.count(len(selection), "note") if selection else "the music: select a note"
        self._title.setText(f"Changing the sound of {what}")
        for name, box in self.dials.items():
            with QSignalBlocker(box):
                if (value := getattr(selection[0] if selection else _BLANK, name) * _DIALS[name].scale) != box.value():
                    box.setValue(value)
        for widget in (*self.dials.values(), self.mute, self.restore):
            widget.setEnabled(bool(selection))
        self.mute.setChecked(bool(selection) and all(edit.mute for edit in selection))
        self.compare.setChecked(not self._presenter.status.edits_heard)

    def _add_dial(self, layout: QGridLayout, index: int, name: str) -> QDoubleSpinBox:
        title, unit, bounds, step, decimals, _ = _DIALS[name]
        box = widgets.styled(QDoubleSpinBox(), accessibleName=title, decimals=decimals, suffix=unit, singleStep=step)
        box.setRange(*bounds)
        box.setMinimumWidth(40)
        box.setKeyboardTracking(False)
        box.valueChanged.connect(partial(self._set, name))
        box.editingFinished.connect(box.clearFocus)  # so that the space bar plays again
        layout.addWidget(widgets.label(title, "muted"), 1, 2 * index, Qt.AlignmentFlag.AlignRight)
        layout.addWidget(box, 1, 2 * index + 1)
        return box

    def _set(self, name: str, shown: float) -> None:
        value, notes = shown / _DIALS[name].scale, tuple(edit.note for edit in self._sounds.selection)
        self._sounds.change(lambda edit: replace(edit, **{name: value}), (name, notes))  # type: ignore[arg-type]
