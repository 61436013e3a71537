"""Bars, loops, the speed and the key, and taking them away."""

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from tests.support.pulse import give_beats, hertz_of
from tests.support.studio import LEFT, NONE, RATE


@pytest.fixture
def counter(musician):
    """With two beats a second, and bars at 0.25, 2.25 and 4.25 s."""
    musician.presenter.host.refining = False
    give_beats(musician.presenter.session)
    musician.presenter.tick()
    return musician


def drag_with(musician, keys, start, end):
    handle = musician.window.windowHandle()
    QTest.mousePress(handle, LEFT, keys, musician.at(*start))
    QTest.mouseMove(handle, musician.at(*end))
    QTest.mouseRelease(handle, LEFT, keys, musician.at(*end))


def test_a_loop_snaps_to_bars_unless_a_modifier_is_held(counter):
    assert counter.window.practice_bar.beat.text() == "4/4 at 120 bpm"
    counter.drag((0.5, "ruler"), (2.6, "ruler"))
    assert counter.presenter.host.loop == (0.25, 2.25)
    drag_with(counter, Qt.KeyboardModifier.AltModifier, (0.5, "ruler"), (2.6, "ruler"))
    assert counter.presenter.host.loop == pytest.approx((0.5, 2.6), abs=0.01)


def test_the_loop_key_switches_the_same_loop_off_and_on(counter):
    counter.drag((2.2, "ruler"), (4.2, "ruler"))
    counter.press("L")
    assert counter.presenter.host.loop is None
    counter.press("L")
    assert counter.presenter.host.loop == (2.25, 4.25)


def test_repeated_notes_are_drawn_on_the_grid_and_stay_apart(counter):
    counter.press("D")
    for start_s in (1.26, 1.74, 2.24):
        counter.drag((start_s, 72), (start_s + 0.52, 72))
    drawn = [(note.onset_s, note.offset_s) for note in counter.guidance.notes]
    assert sorted(drawn) == [(1.25, 1.75), (1.75, 2.25), (2.25, 2.75)]


def test_a_saved_loop_is_named_and_a_click_on_its_name_loops_it(counter):
    counter.drag((2.2, "ruler"), (4.2, "ruler"))
    counter.press("Ctrl+M")
    dialog = counter.dialog()
    dialog.name.setText("<b>Chorus")
    counter.click(dialog.go)
    counter.come_back()
    counter.press("L", "Home")
    overview = counter.workspace.overview
    name = overview.mapTo(counter.window, QPoint(round(overview.x_of(3)), 8))
    QTest.mouseClick(counter.window.windowHandle(), LEFT, NONE, name)
    counter.presenter.tick()
    assert (counter.presenter.saved_loop.name, counter.presenter.host.position_s) == ("<b>Chorus", 2.25)
    assert counter.window.toolbar.bar.text() == "bar 2.1"


def test_the_mix_as_heard_has_the_loop_the_speed_and_the_key(musician):
    musician.presenter.session.configure(layers="none")
    musician.presenter.loop(0.3, 0.75)
    musician.pick(musician.window.practice_bar.speed, "60%")
    musician.pick(musician.window.practice_bar.key, "12 semitones down")
    musician.press("Ctrl+Shift+E")
    musician.name_file(musician.folder / "heard.wav")
    sound, _ = soundfile.read(musician.folder / "heard.wav")
    assert len(sound) == 0.75 * RATE
    assert min(abs(hertz_of(sound, RATE) - np.array([98, 261.6]))) < 1


def test_one_button_writes_a_practice_set_of_what_is_being_heard(tapper):
    tapper.presenter.session.add_stem("empty")
    tapper.presenter.loop(1, 2)
    tapper.pick(tapper.window.practice_bar.speed, "70%")
    tapper.click(tapper.window.toolbar.practice)
    dialog = tapper.dialog()
    assert (list(dialog.stems), dialog.speeds.text()) == (["target"], "70%, 85%, 100%")
    tapper.click(dialog.go)
    tapper.come_back()
    tapper.wait_for_jobs()
    assert len(list((tapper.folder / "song practice").glob("*.mp3"))) == 9
    assert soundfile.info(tapper.folder / "song practice" / "song - target alone 70%.mp3").duration < 1.5


def test_the_picture_can_be_the_stems_or_what_it_leaves(tapper):
    def brightness(shortcut, time_s, key):
        tapper.press(shortcut)
        tapper.window.grab()
        tapper.wait(lambda: tapper.workspace.view.picture.spectrogram.complete)
        tapper.presenter.tick()
        return tapper.window.grab().toImage().pixelColor(tapper.at(time_s, key)).value()

    of_the_bass = [brightness(shortcut, 0.6, 55) for shortcut in ("Alt+1", "Alt+2", "Alt+3")]
    assert of_the_bass[1] + 40 < min(of_the_bass[0], of_the_bass[2])


def test_a_low_take_comes_into_view(musician):
    musician.presenter.host.refining = False
    musician.tap_along([(0.5, 0.8, 28), (1.0, 1.3, 31)])
    assert musician.frame.low < 28


def test_a_narrow_window_keeps_the_key_the_meter_and_export_in_view(musician):
    musician.tap_along()
    musician.settle()
    assert musician.window.toolbar.export.isVisible() and musician.window.toolbar.practice.isVisible()
    musician.window.resize(860, 600)
    musician.wait(lambda: not musician.window.practice_bar.cents.isVisible())
    bar = musician.window.practice_bar
    musician.qtbot.wait(50)
    assert all(each.isVisible() for each in (bar.key, bar.meter, musician.window.toolbar.export))
