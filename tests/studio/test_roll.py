"""Editing and finding one's way on the piano roll."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor

from isep._data.guidance import Note, Tap, Veto
from isep._studio.look import theme
from tests.support.studio import BASS, DURATION_S, MELODY, NONE, SHIFT, TRUE_MELODY, energy, middle

CONTROL = Qt.KeyboardModifier.ControlModifier


@pytest.fixture
def drawer(musician):
    """With one note drawn. Nothing is separated, so nothing else appears."""
    musician.presenter.host.refining = False
    musician.press("D")
    musician.drag((1.0, 72), (1.6, 72))
    musician.press("V")
    return musician


def placed(musician):
    return sorted((note.onset_s, note.offset_s, note.pitch, note.stem) for note in musician.guidance.notes)


def near(onset_s, offset_s, pitch, stem="target"):
    return pytest.approx(onset_s, abs=0.015), pytest.approx(offset_s, abs=0.015), pitch, stem


def colour_at(musician, time_s, pitch):
    return musician.window.grab().toImage().pixelColor(musician.at(time_s, pitch))


def distance(colour, name):
    return max(abs(a - b) for a, b in zip(colour.getRgb(), QColor(name).getRgb(), strict=True))


def test_a_note_is_drawn_moved_stretched_and_deleted_and_each_step_undoes(drawer):
    states = [[], [near(1.0, 1.6, 72)], [near(2.0, 2.6, 75)], [near(2.0, 3.0, 75)], []]
    assert placed(drawer) == states[1]
    drawer.drag((1.3, 72), (1.8, 73), (2.3, 75))
    assert placed(drawer) == states[2]
    drawer.drag((2.595, 75), (2.995, 75))
    assert placed(drawer) == states[3]
    drawer.press("Del")
    for state in reversed(states):
        assert placed(drawer) == state
        drawer.press("Ctrl+Z")
    assert not drawer.window.commands["undo"].isEnabled()


def test_arrows_nudge_and_a_copy_lands_at_the_playhead(drawer):
    drawer.click_roll(1.3, 72)
    drawer.press("Up", "Shift+Down", "Shift+Right", "Ctrl+C")
    drawer.click_roll(3.0, "ruler")
    drawer.press("Ctrl+V")
    assert placed(drawer) == [near(1.1, 1.7, 61), near(3.0, 3.6, 61)]


def test_escape_abandons_a_drag(drawer):
    drawer.drag((1.3, 72), (3.0, 60), meanwhile=lambda: drawer.press("Esc"))
    assert placed(drawer) == [near(1.0, 1.6, 72)]


def test_a_right_click_moves_a_note_to_another_stem_whose_colour_it_takes(drawer):
    assert distance(colour_at(drawer, 1.4, 72), theme.STEM_COLOURS[0]) < 25
    drawer.press("Ctrl+N")
    drawer.click_roll(1.3, 72, button=Qt.MouseButton.RightButton)
    drawer.choose_from_menu("Put into", "stem 1")
    drawer.press("Esc")
    assert placed(drawer) == [near(1.0, 1.6, 72, "stem 1")]
    assert distance(colour_at(drawer, 1.4, 72), theme.STEM_COLOURS[1]) < 25


def test_a_doubtful_note_is_hollow(drawer):
    sure = Note(2.0, 2.8, 60)
    drawer.presenter.add(sure, replace(sure, pitch=64, confidence=0.2))
    assert distance(colour_at(drawer, 2.5, 60), theme.STEM_COLOURS[0]) < 25
    assert distance(colour_at(drawer, 2.5, 64), theme.STEM_COLOURS[0]) > 100


def test_shift_click_and_a_band_select(drawer):
    drawer.presenter.add(Note(2.0, 2.5, 60), Note(3.0, 3.5, 62))
    drawer.drag((1.8, 65), (3.2, 58))
    assert {mark.pitch for mark in drawer.presenter.selection} == {60, 62}
    drawer.click_roll(1.3, 72, keys=SHIFT)
    drawer.click_roll(2.2, 60, keys=SHIFT)
    assert {mark.pitch for mark in drawer.presenter.selection} == {72, 62}
    drawer.click_roll(4.0, 80)
    assert not drawer.presenter.selection


def test_a_deleted_note_and_a_rest_leave_the_stem(tapper):
    tapper.click_roll(*middle(MELODY[2]))
    tapper.press("Del", "X")
    tapper.drag((MELODY[5][0] - 0.03, 60), (MELODY[6][1] + 0.03, 60))
    assert len(tapper.guidance.taps) == len(MELODY) - 1
    stem = tapper.export()["target"]
    kept = [energy(stem, *note[:2]) / energy(TRUE_MELODY, *note[:2]) for note in MELODY]
    assert max(kept[index] for index in (2, 5, 6)) < 0.1
    assert min(kept[index] for index in (0, 1, 3, 4, 7)) > 0.7


def test_the_brush_has_the_strength_of_its_slider(musician):
    musician.presenter.host.refining = False
    assert not musician.window.commands["paint"].isEnabled()
    musician.pick(musician.workspace.pickers.method, "A track for each pitch")
    musician.press("B")
    musician.window.toolbar.strength.setFocus()
    musician.press("Left", "Left")
    musician.drag((1.0, 60), (2.0, 60), (1.5, 60), (1.5, 62))
    assert sorted((dab.pitch, dab.strength) for dab in musician.guidance.paint) == [(60, 0.5), (61, 0.5), (62, 0.5)]


def test_the_ruler_seeks_and_loops(musician):
    musician.click_roll(3.0, "ruler")
    assert musician.presenter.host.position_s == pytest.approx(3.0, abs=0.01)
    musician.drag((1.0, "ruler"), (2.0, "ruler"))
    musician.press("Space")
    musician.play(2.5)
    assert musician.presenter.status.position_s == pytest.approx(1.5, abs=0.05)
    assert musician.window.commands["loop"].isChecked()
    musician.press("L")
    assert musician.presenter.host.loop is None


def test_zoom_holds_the_place_under_the_pointer_and_the_view_follows_the_playhead(musician):
    before = musician.frame
    musician.wheel((1.0, 60), 6, CONTROL)
    assert musician.frame.pixel_s < before.pixel_s / 3
    assert musician.frame.x(1.0) == pytest.approx(before.x(1.0), abs=3)
    musician.press("Home", "Space")
    for _ in range(12):
        musician.play(0.25)
    assert musician.frame.start_s <= musician.presenter.status.position_s <= musician.frame.end_s
    start, shown = musician.at(musician.presenter.status.position_s, 60), musician.frame
    musician.press("Space")
    musician.drag_pixels([start, start + QPoint(50, 0)], Qt.MouseButton.MiddleButton)
    assert musician.frame.start_s == pytest.approx(shown.start_s - 50 * shown.pixel_s)
    musician.press("F")
    assert (musician.frame.start_s, musician.frame.end_s) == pytest.approx((0, DURATION_S))


def test_the_spectrogram_is_bright_on_the_keys_that_sound(musician):
    musician.window.grab()
    musician.wait(lambda: musician.workspace.view.picture.spectrogram.complete)
    musician.presenter.tick()
    for time_s, key in map(middle, MELODY[:2]):
        assert colour_at(musician, time_s, key).lightness() > colour_at(musician, time_s, key - 2).lightness() + 60


def test_a_view_that_was_scrolled_looks_like_one_drawn_afresh(drawer):
    picture = drawer.workspace.view.picture

    def pixels():
        drawer.window.grab()
        drawer.wait(lambda: picture.spectrogram.complete)
        drawer.presenter.tick()
        image = drawer.workspace.view.grab().toImage()
        return np.frombuffer(image.constBits(), np.uint8).astype(int)

    drawer.presenter.add(*(Note(*note) for note in MELODY + BASS), Tap(2.5, 74), Veto(2.2, 3.4), Veto(2.0, 2.4, 65))
    drawer.press("+", "+")
    first = pixels()
    for notches, keys in ((-1, SHIFT), (-2, SHIFT), (-1, NONE), (-5, SHIFT), (2, NONE), (-3, SHIFT), (1, SHIFT)):
        drawer.wheel(("keys", 66), notches, keys)
        scrolled = pixels()
    picture.refresh()
    assert np.mean(np.abs(scrolled - pixels()) > 24) < 1e-4 < np.mean(np.abs(scrolled - first) > 24)
