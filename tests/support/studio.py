"""A musician at the studio window. Events enter at the top-level window, so Qt decides which widget gets each."""

import numpy as np
import soundfile
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit

from isep._dsp.pitch import hz

RATE, DURATION_S = 16000, 5.0
MELODY = [(0.3 + 0.55 * index, 0.78 + 0.55 * index, key) for index, key in enumerate((72, 76, 79, 77, 74, 78, 79, 72))]
BASS = [(0.1 + 1.2 * index, 1.2 + 1.2 * index, key) for index, key in enumerate((55, 56, 52, 54))]
PATIENCE_MS = 120_000
LEFT, NONE, SHIFT = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier


def voice(notes, partials):
    times_s = np.arange(round(RATE * DURATION_S)) / RATE
    sound = np.zeros_like(times_s)
    for onset_s, offset_s, key in notes:
        envelope = np.clip(np.minimum(times_s - onset_s, offset_s - times_s) / 0.02, 0, 1)
        sound += envelope * sum(a * np.sin(2 * np.pi * n * hz(key) * times_s) for n, a in enumerate(partials, 1))
    return (0.15 * sound).astype(np.float32)


TRUE_MELODY, TRUE_BASS = voice(MELODY, (1, 0.5, 0.3, 0.15)), voice(BASS, (1, 0.6, 0.3))
MIX = TRUE_MELODY + TRUE_BASS


def energy(sound, start_s, end_s):
    return float(np.sum(sound[round(start_s * RATE) : round(end_s * RATE)] ** 2))


def middle(note):
    onset_s, offset_s, key = note
    return (onset_s + offset_s) / 2, key


class Musician:
    def __init__(self, window, qtbot, folder):
        self.window, self.qtbot, self.folder = window, qtbot, folder
        self.song = folder / "song.wav"
        if not self.song.exists():
            soundfile.write(self.song, MIX, RATE, "FLOAT")
        self._n_exports = 0

    @property
    def workspace(self):
        return self.window.workspace

    @property
    def presenter(self):
        return self.workspace.presenter

    @property
    def guidance(self):
        return self.presenter.session.guidance

    @property
    def frame(self):
        return self.workspace.view.picture.roll.frame

    @property
    def complaint(self):
        return self.window.banner.label.text() if self.window.banner.isVisible() else None

    def marks(self, kind):
        return sorted((mark for mark in self.presenter.marks.all if mark.kind == kind), key=lambda mark: mark.start_s)

    def stem_strip(self, stem):
        return self.workspace.mixer.strips[stem]

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def wait_for_jobs(self):
        self.wait(lambda: not self.window.jobs.running)

    def settle(self):
        """Until the window shows all that there is to find."""
        self.wait_for_jobs()
        self.wait(lambda: self.presenter.session.refined or self.presenter.status.refine_problem)
        self.presenter.tick()
        assert self.presenter.status.refine_problem is None, self.presenter.status.refine_problem
        QApplication.processEvents()

    def press(self, *shortcuts, at=None):
        for shortcut in shortcuts:
            keys = QKeySequence(shortcut)[0]
            QTest.keyClick((at or self.window).windowHandle(), keys.key(), keys.keyboardModifiers())

    def type(self, text):
        QTest.keyClicks(QApplication.focusWidget(), text)

    def click(self, widget, button=LEFT):
        QApplication.processEvents()
        assert widget.isVisible()
        top = widget.window()
        QTest.mouseClick(top.windowHandle(), button, NONE, widget.mapTo(top, widget.rect().center()))

    def double_click(self, widget):
        QTest.mouseDClick(self.window.windowHandle(), LEFT, NONE, widget.mapTo(self.window, widget.rect().center()))

    def at(self, time_s, pitch):
        """A place on the roll; or for a pitch of "ruler" or "lane", and a time of "keys", beside it."""
        view = self.workspace.view
        QApplication.processEvents()
        pixel = view.pixel(0 if time_s == "keys" else time_s, 60 if isinstance(pitch, str) else pitch)
        if time_s == "keys":
            pixel.setX(20)
        if isinstance(pitch, str):
            pixel.setY(round(getattr(view.picture, pitch).scenePos().y()) + 8)
        assert view.rect().contains(pixel)
        return view.mapTo(self.window, pixel)

    def click_roll(self, time_s, pitch, keys=NONE, button=LEFT):
        QTest.mouseClick(self.window.windowHandle(), button, keys, self.at(time_s, pitch))

    def drag(self, *places, meanwhile=lambda: None):
        self.drag_pixels([self.at(*place) for place in places], meanwhile=meanwhile)

    def drag_pixels(self, pixels, button=LEFT, meanwhile=lambda: None):
        handle = self.window.windowHandle()
        QTest.mousePress(handle, button, NONE, pixels[0])
        for pixel in pixels[1:]:
            QTest.mouseMove(handle, pixel)
        meanwhile()
        QTest.mouseRelease(handle, button, NONE, pixels[-1])

    def wheel(self, place, notches, keys=NONE):
        viewport = self.workspace.view.viewport()
        pixel, turn = QPointF(viewport.mapFrom(self.window, self.at(*place))), QPoint(0, 120 * notches)
        phase = Qt.ScrollPhase.NoScrollPhase
        event = QWheelEvent(pixel, pixel, QPoint(), turn, Qt.MouseButton.NoButton, keys, phase, False)
        QApplication.sendEvent(viewport, event)

    def pick(self, box, text):
        self.click(box)
        self.wait(lambda: box.findText(text, Qt.MatchFlag.MatchContains) >= 0)
        box.view().setCurrentIndex(box.model().index(box.findText(text, Qt.MatchFlag.MatchContains), 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        self.come_back()
        self.wait_for_jobs()

    def choose_from_menu(self, *titles):
        """Follows a path through the menu that is open."""
        for title in titles:
            self.wait(QApplication.activePopupWidget)
            menu = QApplication.activePopupWidget()
            menu.setActiveAction(next(action for action in menu.actions() if action.iconText().startswith(title)))
            QTest.keyClick(menu, Qt.Key.Key_Return)
        self.come_back()

    def dialog(self, kind=QDialog):
        return next(dialog for dialog in self.window.findChildren(kind) if dialog.isVisible())

    def name_file(self, path):
        field = self.dialog(QFileDialog).findChild(QLineEdit, "fileNameEdit")
        field.setText(str(path))
        QTest.keyClick(field, Qt.Key.Key_Return)
        self.come_back()
        self.wait_for_jobs()

    def come_back(self):
        """What a window manager does when a dialog closes."""
        QApplication.processEvents()
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)

    def drop(self, *paths):
        files = QMimeData()
        files.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        for kind in (QDragEnterEvent, QDropEvent):
            event = kind(QPointF(300, 300), Qt.DropAction.CopyAction, files, LEFT, NONE)
            QApplication.sendEvent(self.window.windowHandle(), event)
        self.wait_for_jobs()

    def use_method(self, title):
        self.pick(self.workspace.pickers.method, title)
        self.settle()
        self.press("F")

    def play(self, seconds):
        """Takes the place of the sound card, and returns what came out of it."""
        sound = self.presenter.host.process(round(seconds * RATE))
        self.presenter.tick()
        return sound[:, 0]

    def tap_along(self, notes=MELODY, keyed=True):
        """On a MIDI keyboard, or on the space bar."""
        host = self.presenter.host
        self.press("Home", "R")
        self.play(0.08)  # until the first sample is heard
        for onset_s, offset_s, key in notes:
            self.play(onset_s - host.position_s)
            if keyed:
                host.receive(bytes([0x90, key, 90]))
                self.play(offset_s - onset_s)
                host.receive(bytes([0x80, key, 0]))
            else:
                self.press("Space")
        self.play(0.1)
        self.press("R")
        self.play(0.1)

    def export(self, mix=MIX):
        """The stems by name, as they are on disk."""
        self._n_exports += 1
        folder = self.folder / f"stems {self._n_exports}"
        assert self.workspace, self.complaint
        self.press("Ctrl+E")
        dialog = self.dialog()
        dialog.folder.setText(str(folder))
        self.click(dialog.go)
        self.come_back()
        self.wait_for_jobs()
        assert self.complaint is None
        stems = {path.stem: soundfile.read(path, dtype="float32")[0] for path in folder.glob("*.wav")}
        np.testing.assert_allclose(sum(stems.values()), mix, atol=1e-5)
        return stems
