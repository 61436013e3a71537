"""Opening, keeping and closing, also when something is wrong."""

import threading

import pytest
import soundfile
from PySide6.QtWidgets import QLabel

from isep._session.session import Session
from isep._studio.state.project import WantedDevices
from tests.support.measures import sdr
from tests.support.studio import MELODY, MIX, RATE, TRUE_MELODY


@pytest.fixture
def sketcher(musician):
    """With two taps, and nothing being separated."""
    musician.presenter.host.refining = False
    musician.tap_along(MELODY[:2])
    return musician


@pytest.fixture
def endless_export(sketcher, monkeypatch):
    """An export that is under way, and ends only when it is cancelled."""
    began = threading.Event()

    def blocks(rendering, progress):
        began.set()
        while True:
            progress(0.5)
            threading.Event().wait(0.005)

    monkeypatch.setattr("isep._session.rendering.Rendering.blocks", blocks)
    sketcher.press("Ctrl+E")
    sketcher.click(sketcher.dialog().go)
    sketcher.come_back()
    sketcher.wait(lambda: began.is_set() and sketcher.window.status.button.text() == "Cancel")


def test_the_empty_window_says_what_to_do_and_ignores_editing_keys(newcomer):
    assert "Open a recording" in [label.text() for label in newcomer.window.welcome.findChildren(QLabel)]
    newcomer.press("R", "Del", "Ctrl+Z", "Ctrl+E", "Ctrl+S", "G", "1", "Left")
    assert (newcomer.workspace, newcomer.complaint) == (None, None)


def test_no_two_commands_share_a_shortcut(newcomer):
    actions = [action for menu in newcomer.window.menuBar().actions() for action in menu.menu().actions()]
    shortcuts = [keys.toString() for action in actions for keys in action.shortcuts()]
    assert len(shortcuts) == len(set(shortcuts)) > 30
    newcomer.press("F1")
    assert any("Tap along" in label.text() for label in newcomer.dialog().findChildren(QLabel))


def test_looking_at_a_recording_leaves_nothing_beside_it(musician):
    musician.presenter.loop(1.0, 2.0)
    musician.press("Ctrl+W")
    musician.wait_for_jobs()
    assert musician.window.welcome.isVisible()
    assert not list(musician.folder.glob("*song.isep*"))


def test_work_is_kept_without_being_saved_and_comes_back_with_the_recording(sketcher):
    taps = sketcher.guidance.taps
    sketcher.press("Ctrl+W")
    sketcher.drop(sketcher.song)
    assert sketcher.guidance.taps == taps
    assert "song.isep" in sketcher.window.status.line.text()


def test_the_loop_and_the_speed_come_back_too(sketcher):
    sketcher.presenter.loop(1.0, 2.0)
    sketcher.presenter.host.speed = 0.5
    sketcher.press("Ctrl+W")
    sketcher.drop(sketcher.song)
    assert (sketcher.presenter.host.loop, sketcher.presenter.host.speed) == ((1.0, 2.0), 0.5)


def test_after_save_as_the_first_project_stands_still(sketcher):
    sketcher.press("Ctrl+Shift+S")
    sketcher.name_file(sketcher.folder / "other.isep")
    sketcher.press("U", "Ctrl+S")
    sketcher.wait_for_jobs()
    assert sketcher.window.windowTitle().startswith("other.isep")
    for name, n_taps in (("song.isep", 2), ("other.isep", 1)):
        with Session.open(sketcher.folder / name) as saved:
            assert len(saved.guidance.taps) == n_taps


def test_a_bad_file_is_named_and_the_open_work_stays(sketcher):
    document = sketcher.presenter.document
    for name in ("noise.wav", "noise.isep", "noise.mid", "[50%] ノイズ.pdf"):
        (sketcher.folder / name).write_bytes(b"\x00\x01 not what it claims to be")
        sketcher.drop(sketcher.folder / name)
        assert name in sketcher.complaint
        assert sketcher.presenter.session.document is document
        assert not sketcher.window.banner.remedy.isVisible()


def test_the_demo_opens_with_its_first_bars_tapped(newcomer, monkeypatch):
    monkeypatch.setattr(Session, "_step", lambda *_, **__: False)
    newcomer.click(newcomer.window.welcome.demo_button)
    newcomer.wait_for_jobs()
    assert newcomer.presenter.stem == "melody"
    assert 0 < newcomer.marks("tap")[-1].start_s < newcomer.presenter.duration_s / 2


def test_a_score_needs_its_recording_first(newcomer):
    newcomer.drop(newcomer.folder / "piece.mid")
    assert "recording first" in newcomer.complaint


def test_a_recording_that_has_moved_can_be_found_again(sketcher):
    sketcher.press("Ctrl+W")
    sketcher.wait_for_jobs()
    (sketcher.folder / "far" / "away").mkdir(parents=True)
    moved = sketcher.song.rename(sketcher.folder / "far" / "away" / "tune.wav")
    sketcher.drop(sketcher.folder / "song.isep")
    assert "song.wav" in sketcher.complaint
    sketcher.click(sketcher.window.banner.remedy)
    sketcher.name_file(moved)
    assert len(sketcher.guidance.taps) == 2


def test_a_project_that_is_open_elsewhere_is_refused(sketcher, new_window):
    second = new_window()
    second.drop(sketcher.song)
    assert second.workspace is None
    assert "song.isep" in second.complaint


def test_another_recording_takes_the_place_of_the_first(sketcher):
    soundfile.write(sketcher.folder / "blip.flac", MIX[: RATE // 10], RATE)
    sketcher.drop(sketcher.folder / "blip.flac")
    assert (sketcher.presenter.duration_s, sketcher.guidance.taps) == (0.1, ())
    assert not sketcher.window.grab().isNull()
    assert (sketcher.folder / "song.isep").exists()


def test_editing_goes_on_during_an_export_and_cancelling_leaves_no_files(sketcher, endless_export):
    sketcher.press("U")
    assert len(sketcher.guidance.taps) == 1
    sketcher.click(sketcher.window.status.button)
    sketcher.wait_for_jobs()
    assert "cancelled" in sketcher.window.status.line.text()
    assert not list(sketcher.folder.glob("song stems/*"))


def test_quitting_during_an_export_asks_first(sketcher, endless_export):
    sketcher.press("Ctrl+Q")
    assert "Exporting stems has not finished" in sketcher.complaint
    sketcher.click(sketcher.window.banner.remedy)
    sketcher.wait_for_jobs()
    assert not sketcher.window.isVisible()
    assert (sketcher.folder / "song.isep").exists()


def test_an_earlier_export_is_replaced_only_on_request(sketcher):
    sketcher.export()
    sketcher.press("Ctrl+E")
    dialog = sketcher.dialog()
    dialog.format.setCurrentText("FLAC, 24-bit")
    sketcher.click(dialog.go)
    assert dialog.refusal.isVisible()
    assert "--" not in dialog.refusal.text()
    dialog.overwrite.click()
    sketcher.click(dialog.go)
    sketcher.wait_for_jobs()
    assert {path.name for path in sketcher.folder.glob("stems 1/target.*")} == {"target.flac"}


def test_separation_can_be_paused_and_resumed(sketcher):
    sketcher.wait(lambda: sketcher.window.status.button.text() == "Resume")
    assert not sketcher.marks("found")
    sketcher.click(sketcher.window.status.button)
    sketcher.settle()
    assert sketcher.marks("found")


def test_the_method_s_options_are_edited_and_undone(sketcher):
    sketcher.press("Ctrl+,")
    dialog = sketcher.dialog()
    dialog.fields["only_tapped"].click()
    sketcher.click(dialog.go)
    sketcher.come_back()
    assert sketcher.presenter.session.settings.options == {"only_tapped": True}
    sketcher.press("Ctrl+Z")
    assert sketcher.presenter.session.settings.options == {}


def test_with_no_audio_device_editing_and_export_still_work(new_window):
    musician = new_window(WantedDevices(output="no such output", midi="no such controller"))
    musician.drop(musician.song)
    musician.wait(lambda: musician.presenter.status.audio_problem)
    assert musician.workspace.pickers.trouble.isVisible()
    musician.press("Space", "D")
    for onset_s, offset_s, key in MELODY:
        musician.drag((onset_s, key), (offset_s, key))
    assert sdr(musician.export()["target"], TRUE_MELODY) > 15
