"""The stems, each with its strip, and what of them is heard."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton, QScrollArea, QVBoxLayout, QWidget

from isep._data.guidance import REST
from isep._studio.look import widgets, wording
from isep._studio.side.strip import Strip
from isep._studio.state.marks import key_of_stem
from isep._studio.state.presenter import Presenter
from isep.live._monitor import MONITORS, Monitor


class Mixer(QWidget):
    def __init__(self, presenter: Presenter) -> None:
        super().__init__()
        self._presenter = presenter
        self.strips: dict[str, Strip] = {}
        self.add = widgets.button("+ New stem", "small")
        self.add.clicked.connect(lambda: presenter.add_stem())
        self.split = widgets.button("+ Layers", "small", toolTip="Make stems of the vocals, bass, drums and other")
        self.split.clicked.connect(lambda: presenter.add_layers())
        heading = QHBoxLayout()
        heading.addWidget(widgets.label("STEMS", "heading"), 1)
        heading.addWidget(self.split)
        heading.addWidget(self.add)
        shelf = QWidget()
        self._column = QVBoxLayout(shelf)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(5)
        self._column.addStretch()
        scroller = widgets.styled(
            QScrollArea(), widgetResizable=True, frameShape=QFrame.Shape.NoFrame, focusPolicy=Qt.FocusPolicy.NoFocus
        )
        scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroller.setWidget(shelf)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(heading)
        layout.addLayout(self._monitor_row())
        layout.addWidget(scroller, 1)
        presenter.changed.connect(self.refresh)
        presenter.switched.connect(self.refresh)
        presenter.stem_added.connect(lambda stem: self.strips[stem].begin_renaming())
        self.refresh()

    def refresh(self) -> None:
        presenter = self._presenter
        stems = tuple(sorted((*presenter.stems, REST), key=presenter.is_loose))
        if stems != tuple(self.strips):
            self._arrange(stems)
        levels = presenter.host.levels()
        for stem, strip in self.strips.items():
            strip.refresh(self._detail(stem), heard=levels.get(stem, 1.0) > 0)
        for monitor, button in self.monitors.items():
            button.setChecked(monitor == presenter.status.monitor)

    def _detail(self, stem: str) -> str:
        if stem == REST:
            return "all the other sound"
        if (key := key_of_stem(stem)) is not None:
            return wording.key_name(key)
        presenter = self._presenter
        if layer := presenter.guidance.whole_layers().get(stem):
            shared = list(presenter.findings.layers.values()).count(layer) > 1
            return f"what is left of the layer {layer}" if shared else f"the layer {layer}"
        contents = wording.contents(presenter.marks.of_stem(stem), presenter.guidance.key_range(stem)) or "nothing yet"
        return f"{contents} · in {layer}" if (layer := presenter.findings.layers.get(stem)) else contents

    def _arrange(self, stems: tuple[str, ...]) -> None:
        for stem, strip in self.strips.items():
            self._column.removeWidget(strip)
            if stem not in stems:
                strip.hide()
                strip.deleteLater()
        self.strips = {stem: self.strips.get(stem) or Strip(self._presenter, stem) for stem in stems}
        for index, strip in enumerate(self.strips.values()):
            self._column.insertWidget(index, strip)

    def _monitor_row(self) -> QHBoxLayout:
        row = QHBoxLayout()
        row.setSpacing(2)
        self.monitors: dict[str, QPushButton] = {}
        for monitor in MONITORS:
            label, tip = wording.MONITORS[monitor]
            button = self.monitors[monitor] = widgets.button(label, "segment", checkable=True, toolTip=tip)
            button.clicked.connect(partial(self._monitor, monitor))
            row.addWidget(button)
        return row

    def _monitor(self, monitor: Monitor, *_: object) -> None:
        self._presenter.host.monitor = monitor
        self._presenter.tick()
        self.refresh()
