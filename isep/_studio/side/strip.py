"""One stem on the mixer."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path

from PySide6.QtCore import QMimeData, QPointF, QSignalBlocker, Qt, QTimer, QUrl
from PySide6.QtGui import QContextMenuEvent, QDrag, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QGridLayout, QHBoxLayout, QLineEdit, QMenu, QToolButton, QWidget

from isep._data.guidance import REST
from isep._data.layers import NO_LAYERS
from isep._data.words import pan_text
from isep._studio.files import dialogs
from isep._studio.look import theme, widgets, wording
from isep._studio.state import dragging
from isep._studio.state.presenter import Presenter

_STEPS_PER_DB = 2
_PAN_STEPS, _PAN_PX = 10, 50
_LOWEST_DB, _HIGHEST_DB = -36, 12


class Strip(QWidget):
    """A click makes it the stem that is tapped and drawn, a double click renames it, and a drag takes its file."""

    def __init__(self, presenter: Presenter, stem: str) -> None:
        super().__init__()
        self._presenter, self.stem = presenter, stem
        self._drag, self._heard = object(), True
        self._pressed_at: QPointF | None = None
        self.name = widgets.styled(QLineEdit(), "name", accessibleName="Name of the stem")
        self.name.editingFinished.connect(self._rename)
        self.detail = widgets.label(look="muted", indent=3)
        self.quality = widgets.label(indent=4, alignment=Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.solo, self.mute = self._switch("solo"), self._switch("mute")
        self.gain = widgets.Slider(_LOWEST_DB * _STEPS_PER_DB, _HIGHEST_DB * _STEPS_PER_DB, 3 * _STEPS_PER_DB)
        self.gain.setAccessibleName(f"Gain of {stem}")
        self.gain.valueChanged.connect(self._set_gain)
        self.gain.sliderPressed.connect(lambda: setattr(self, "_drag", object()))
        self._gain_db = widgets.label(look="muted", fixedWidth=self.fontMetrics().horizontalAdvance("−35.5 dB"))
        self.pan = widgets.styled(widgets.Slider(-_PAN_STEPS, _PAN_STEPS, 5), accessibleName=f"Pan of {stem}")
        self.pan.setFixedWidth(_PAN_PX)
        self.pan.valueChanged.connect(self._set_pan)
        self.pan.sliderPressed.connect(lambda: setattr(self, "_drag", object()))
        layout = QGridLayout(self)
        layout.setContentsMargins(12, 6, 8, 7)
        layout.setSpacing(3)
        for column, widget in enumerate((self.name, self.quality, self.solo, self.mute)):
            layout.addWidget(widget, 0, column)
        layout.addWidget(self.detail, 1, 0, 1, 4)
        faders = QHBoxLayout()
        faders.setSpacing(6)
        faders.addWidget(self.gain, 1)
        faders.addWidget(self._gain_db)
        faders.addWidget(self.pan)
        layout.addLayout(faders, 2, 0, 1, 4)
        self._end_renaming()

    def refresh(self, detail: str, heard: bool) -> None:
        self._heard = heard
        fader = self._presenter.document.fader(self.stem)
        self.solo.setChecked(fader.solo)
        self.mute.setChecked(fader.mute)
        with QSignalBlocker(self.gain):
            self.gain.setValue(round(fader.gain_db * _STEPS_PER_DB))
        with QSignalBlocker(self.pan):
            self.pan.setValue(round(fader.pan * _PAN_STEPS))
        self.pan.setToolTip(f"Pan: {pan_text(fader.pan)}")
        self.detail.setToolTip(escape(detail))
        self._gain_db.setText(wording.decibels(fader.gain_db))
        self.detail.setText(self.fontMetrics().elidedText(detail, Qt.TextElideMode.ElideRight, theme.SIDE_PX - 56))
        verdict = self._presenter.findings.verdict_on(self.stem)
        self.quality.setText(verdict.quality if verdict else "")
        self.quality.setToolTip(str(verdict or ""))
        self.quality.setStyleSheet(f"color: {theme.QUALITIES[verdict.quality]}" if verdict else "")
        self.update()

    def begin_renaming(self) -> None:
        if self.stem != REST:
            self._let_type(True)
            self.name.setFocus()
            self.name.selectAll()

    def paintEvent(self, event: QPaintEvent) -> None:
        shade, chosen = self._presenter.colour(self.stem), self.stem == self._presenter.stem
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.colour(shade) if chosen else Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour(theme.RAISED, 1.0 if chosen else 0.55))
            painter.drawRoundedRect(self.rect().toRectF().adjusted(0.5, 0.5, -0.5, -0.5), 5, 5)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour(shade, 1.0 if self._heard else 0.25))
            painter.drawRoundedRect(4, 6, 4, self.height() - 12, 2, 2)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position()
        if self.stem != REST:
            self._presenter.choose(self.stem)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        far = (
            self._pressed_at
            and (event.position() - self._pressed_at).manhattanLength() > 2 * QApplication.startDragDistance()
        )
        if far and event.buttons() & Qt.MouseButton.LeftButton:
            self._pressed_at = None
            self._presenter.do(self._drag_out)

    def _drag_out(self) -> None:
        files, drag = QMimeData(), QDrag(self)
        files.setUrls([QUrl.fromLocalFile(dragging.file_of(self._presenter, self.stem))])
        drag.setMimeData(files)
        drag.setPixmap(self.grab())
        QTimer.singleShot(0, drag, lambda: drag.exec(Qt.DropAction.CopyAction))  # outside the step of undo

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.begin_renaming()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and not self.name.isReadOnly():
            self._end_renaming()
        else:
            event.ignore()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        presenter, stem = self._presenter, self.stem
        if stem == REST:
            return
        menu = QMenu(self.window())
        menu.addAction("Rename", self.begin_renaming)
        menu.addAction("Select all of it", lambda: presenter.select(presenter.marks.of_stem(stem)))
        if presenter.guidance.key_range(stem):
            menu.addAction("Let it use any key", partial(presenter.set_range, stem, None))
        if (
            presenter.can("layers")
            and not presenter.session.layers_problem
            and (names := presenter.session.layer_names())
        ):
            self._list_layers(menu.addMenu("Layer"), names)
        if stem in presenter.session.parts:
            self._list_for_a_part(menu)
        menu.addAction("Remove", partial(presenter.remove_stem, stem))
        menu.aboutToHide.connect(menu.deleteLater)
        menu.popup(event.globalPos())

    def _list_for_a_part(self, menu: QMenu) -> None:
        presenter, session, stem = self._presenter, self._presenter.session, self.stem
        menu.addAction("Split into hands", partial(presenter.do, partial(session.split_hands, stem)))
        if others := [part for part in session.parts if part != stem]:
            menu.addAction("Keep only this part", partial(presenter.do, partial(session.keep_parts, stem)))
            merging = menu.addMenu("Merge into")
            for other in others:
                merge = partial(session.merge_parts, other, stem, into=other)
                merging.addAction(other.replace("&", "&&"), partial(presenter.do, merge))
        if presenter.can("samples"):
            menu.addAction("Isolated notes…", self._ask_for_samples)
            if stem in session.settings.samples:
                menu.addAction(
                    "Forget its isolated notes", partial(presenter.do, partial(session.set_samples, stem, None))
                )

    def _ask_for_samples(self) -> None:
        presenter, stem = self._presenter, self.stem

        def use(folder: Path) -> None:
            presenter.do(lambda: presenter.session.set_samples(stem, folder))

        dialogs.ask_for_folder(self.window(), f"Choose a folder with a file for each note of {stem}", Path.home(), use)

    def _list_layers(self, menu: QMenu, names: tuple[str, ...]) -> None:
        for layer in (None, *names, NO_LAYERS):
            text = layer.title() if layer else "Let the taps decide"
            action = menu.addAction(text, partial(self._presenter.set_layer, self.stem, layer))
            action.setCheckable(True)
            action.setChecked(layer == self._presenter.guidance.layer(self.stem))

    def _switch(self, field: str) -> QToolButton:
        button = widgets.styled(QToolButton(), "switch", text=field[0].upper(), checkable=True, toolTip=field.title())
        button.setAccessibleName(f"{field.title()} {self.stem}")
        button.setFixedSize(27, 20)
        button.clicked.connect(lambda on: self._presenter.set_fader(self.stem, None, **{field: on}))
        return button

    def _set_gain(self, steps: int) -> None:
        self._presenter.set_fader(
            self.stem, self._drag if self.gain.isSliderDown() else None, gain_db=steps / _STEPS_PER_DB
        )

    def _set_pan(self, steps: int) -> None:
        self._presenter.set_fader(self.stem, self._drag if self.pan.isSliderDown() else None, pan=steps / _PAN_STEPS)

    def _rename(self) -> None:
        name, renaming = self.name.text().strip(), not self.name.isReadOnly()
        self._end_renaming()
        if renaming and name and name != self.stem:
            self._presenter.rename_stem(self.stem, name)

    def _end_renaming(self) -> None:
        self._let_type(False)
        self.name.setText(self.stem)
        self.name.setCursorPosition(0)
        self.name.clearFocus()

    def _let_type(self, typing: bool) -> None:
        self.name.setReadOnly(not typing)
        self.name.setFocusPolicy(Qt.FocusPolicy.StrongFocus if typing else Qt.FocusPolicy.NoFocus)
        self.name.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents, not typing)
