import numpy as np
import pytest
from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction, QContextMenuEvent

from isep._data.document import Fader
from isep._data.guidance import Note, Part, Score
from isep._studio.look import theme
from isep.live._actions import ACTIONS
from tests.support.studio import BASS, MELODY, MIX, TRUE_BASS, TRUE_MELODY, energy

# Machado, Oliveira and Fernandes's matrices for full colour blindness, in linear RGB.
EYES = {
    "usual": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
XYZ_OVER_WHITE = np.array([[0.434, 0.376, 0.190], [0.213, 0.715, 0.072], [0.018, 0.109, 0.873]])


def heard(musician):
    musician.press("Home", "Space")
    sound = musician.play(3)
    musician.press("Space")
    musician.play(0.1)
    return energy(sound, 0.5, 2.9)


def test_solo_mute_and_the_monitor_change_what_is_heard(tapper):
    whole, tune, band = (pytest.approx(energy(s, 0.5, 2.9), rel=0.15) for s in (MIX, TRUE_MELODY, TRUE_BASS))
    tapper.click(tapper.stem_strip("target").solo)
    assert heard(tapper) == tune
    tapper.press("S", "M")
    assert heard(tapper) == band
    tapper.press("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert heard(tapper) == whole
    tapper.click(tapper.workspace.mixer.monitors["solo"])
    assert heard(tapper) == tune
    tapper.presenter.host.receive([0xB0, 20, 127])
    assert heard(tapper) == band
    assert tapper.workspace.mixer.monitors["mute"].isChecked()


def test_a_drag_of_a_fader_is_one_step_of_undo(musician):
    gain = musician.stem_strip("rest").gain
    handle = gain.mapTo(musician.window, QPoint(round(6 + 0.75 * (gain.width() - 12)), gain.height() // 2))
    musician.drag_pixels([handle - QPoint(step, 0) for step in range(0, 60, 10)])
    assert musician.presenter.document.fader("rest").gain_db < -6
    musician.press("Ctrl+Z")
    assert (musician.presenter.document.fader("rest"), gain.value()) == (Fader(), 0)


def test_renaming_keeps_the_taps_and_the_colour_and_typing_is_not_taken_for_shortcuts(musician):
    musician.presenter.host.refining = False
    musician.press("Ctrl+N", "Return")
    musician.tap_along(MELODY[:2])
    musician.double_click(musician.stem_strip("stem 1").name)
    musician.type("bass drum 2\r")
    assert {tap.stem for tap in musician.guidance.taps} == {"bass drum 2"}
    assert musician.presenter.colour("bass drum 2") == theme.STEM_COLOURS[1]
    assert (musician.presenter.stem, musician.presenter.host.playing, musician.presenter.document.faders) == (
        "bass drum 2",
        False,
        {},
    )
    musician.press("1")
    assert musician.presenter.stem == "target"


def test_a_name_that_cannot_be_used_is_refused(musician):
    musician.press("Ctrl+N", "Esc")
    for name in ("Rest", "../up", "TARGET"):
        musician.press("F2")
        musician.type(f"{name}\r")
        assert name.lower() in musician.complaint.lower()
        assert musician.stem_strip("stem 1").name.text() == "stem 1"


@pytest.mark.parametrize("eye", EYES)
def test_stems_differ_in_colour_for_every_kind_of_eye(eye):
    shades = np.array([list(bytes.fromhex(name[1:])) for name in (*theme.STEM_COLOURS, theme.UNGROUPED)]) / 255
    x, y, z = np.cbrt(XYZ_OVER_WHITE @ np.clip(EYES[eye] @ (((shades + 0.055) / 1.055) ** 2.4).T, 0, 1))
    lab = np.stack([116 * y, 500 * (x - y), 200 * (y - z)], axis=1)
    distances = np.linalg.norm(lab[:, None] - lab, axis=2)[np.triu_indices(len(lab), 1)]
    assert distances.min() > 20


def test_a_part_is_merged_split_and_given_isolated_notes_from_its_strip(musician):
    def choose(stem, *titles):
        musician.stem_strip(stem).contextMenuEvent(
            QContextMenuEvent(QContextMenuEvent.Reason.Mouse, QPoint(), QPoint())
        )
        musician.choose_from_menu(*titles)

    session, lines = musician.presenter.session, {"tune": MELODY, "low": BASS}
    musician.presenter.host.refining = False
    notes = tuple(Note(*note, stem) for stem, line in lines.items() for note in line)
    musician.presenter.do(lambda: session.set_score(Score(tuple(map(Part, lines)), notes, aligned=True)))
    choose("low", "Merge into", "tune")
    assert session.parts == ("tune",)
    choose("tune", "Split into hands")
    assert {note.pitch for note in session.guidance.score.notes if note.stem == "left"} == {key for *_, key in BASS}
    musician.presenter.do(lambda: session.configure("gctf-aligned"))
    choose("left", "Isolated notes")
    musician.name_file(musician.folder)
    choose("left", "Keep only")
    assert (session.parts, session.settings.samples) == (("left",), {"left": str(musician.folder)})


def test_every_action_is_in_a_menu_and_has_the_terminals_key_where_that_is_free(musician):
    actions = [musician.window.commands[action.name] for action in ACTIONS if action.press]
    assert all(action.associatedObjects() for action in actions)
    keys = [key.toString() for action in musician.window.findChildren(QAction) for key in action.shortcuts()]
    assert len(keys) == len(set(keys))
    musician.press(",", "T", "Shift+A")
    assert (musician.presenter.host.speed, musician.presenter.host.tones, "drums" in musician.presenter.stems) == (
        0.9,
        True,
        True,
    )
    musician.press("Z", "S")
    assert "drums" not in musician.presenter.stems and musician.presenter.document.fader("target").solo
