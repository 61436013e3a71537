from PySide6.QtCore import QPoint
from PySide6.QtGui import QContextMenuEvent

from isep._studio.state.project import Opening
from tests.support.measures import sdr
from tests.support.song import write_layers
from tests.support.studio import MELODY, RATE, TRUE_BASS, TRUE_MELODY


def folder_of_layers(musician):
    return write_layers(musician.folder / "layers", {"vocals.wav": TRUE_MELODY, "bass.wav": TRUE_BASS}, RATE)


def test_one_click_makes_the_layers_stems_and_leaves_a_stem_to_tap(musician):
    musician.click(musician.workspace.mixer.split)
    musician.settle()
    assert musician.presenter.stem == "target"
    assert musician.stem_strip("drums").detail.text() == "the layer drums"
    assert musician.export().keys() == {"vocals", "bass", "drums", "other"}
    musician.press("Ctrl+Z")
    assert musician.presenter.stems == ("target",)


def test_a_folder_is_picked_taps_choose_in_it_and_the_strip_can_overrule_them(musician):
    musician.pick(musician.workspace.pickers.layers, "From a folder")
    musician.name_file(folder_of_layers(musician))
    assert musician.workspace.pickers.layers.currentText() == "layers"
    musician.tap_along(MELODY)
    musician.settle()
    strip = musician.stem_strip("target")
    assert strip.detail.text().endswith("in vocals")
    assert sdr(musician.export()["target"], TRUE_MELODY) > 25
    strip.contextMenuEvent(QContextMenuEvent(QContextMenuEvent.Reason.Mouse, QPoint(), QPoint()))
    musician.choose_from_menu("Layer", "None")
    assert musician.guidance.layer("target") == "none"


def test_a_project_whose_layers_have_moved_opens_and_asks_for_them(newcomer):
    layers = folder_of_layers(newcomer)
    newcomer.window.opener.begin(Opening(newcomer.song, layers=str(layers), layer=["lead=vocals"]))
    newcomer.settle()
    newcomer.press("Ctrl+W")
    newcomer.wait_for_jobs()
    moved = layers.rename(newcomer.folder / "moved")
    newcomer.drop(newcomer.song)
    newcomer.wait(lambda: newcomer.presenter.status.refine_problem and newcomer.complaint)
    assert "has moved" in newcomer.complaint and "--layers" not in newcomer.complaint
    newcomer.click(newcomer.window.banner.remedy)
    newcomer.name_file(moved)
    newcomer.wait(lambda: not newcomer.presenter.status.refine_problem)
    assert sdr(newcomer.export()["lead"], TRUE_MELODY) > 60
