"""Changing the music, reading it, and dragging it away."""

import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint
from PySide6.QtGui import QDrag
from PySide6.QtTest import QTest

from tests.support.measures import sdr
from tests.support.pulse import hertz_of
from tests.support.studio import LEFT, MELODY, NONE, RATE, TRUE_MELODY, middle


def edits(musician):
    return [
        (each.pitch, each.semitones, round(each.shift_s, 1), round(each.length), each.mute)
        for each in musician.presenter.session.sound_edits
    ]


def test_the_same_drag_changes_the_music_with_one_tool_and_the_guidance_with_the_other(tapper):
    time_s, key = middle(MELODY[1])
    before = tapper.guidance
    tapper.press("Q")
    assert tapper.workspace.sound_bar.isVisible()
    tapper.drag((time_s, key), (time_s, key + 2))
    assert (edits(tapper), tapper.guidance is before) == ([(76, 2, 0, 1, False)], True)
    tapper.presenter.host.monitor = "solo"
    tapper.presenter.session.refine()
    tapper.presenter.host.seek(time_s - 0.15)
    tapper.press("Space")
    assert hertz_of(tapper.play(0.3)[RATE // 10 :], RATE) == pytest.approx(740, abs=4)
    tapper.press("Space", "Ctrl+Z", "V")
    assert not tapper.workspace.sound_bar.isVisible()
    tapper.drag((time_s, key), (time_s, key + 2))
    assert (edits(tapper), [note.pitch for note in tapper.guidance.notes]) == ([], [78])


def test_a_note_is_moved_stretched_nudged_muted_and_restored(tapper):
    (time_s, key), bar, before = middle(MELODY[2]), tapper.workspace.sound_bar, tapper.guidance
    tapper.press("Q")
    tapper.drag((time_s, key), (time_s + 0.2, key))
    (edit,) = tapper.workspace.sounds.selection
    tapper.drag((edit.new_times_s[1] - 0.005, key), (edit.new_times_s[1] + 0.5, key))
    tapper.press("Up", "Shift+Down", "Del", "N", "Ctrl+X")
    assert (edits(tapper), tapper.guidance is before) == ([(79, 0.95, 0.2, 2, True)], True)
    assert bar.dials["semitones"].value() == 0.95
    tapper.click(bar.restore)
    assert edits(tapper) == []


def test_every_note_has_its_curve_and_all_can_be_pulled_into_tune_in_one_step(tapper):
    sounds = tapper.workspace.sounds
    tapper.press("Q", "Ctrl+A")
    tapper.wait(lambda: len(sounds.curves) == len(MELODY))
    assert all(np.median(curve.pitches) == pytest.approx(note.pitch, abs=0.05) for note, curve in sounds.curves.items())
    for _ in range(3):
        tapper.workspace.sound_bar.dials["correct"].stepUp()
    assert [edit.correct for edit in tapper.presenter.session.sound_edits] == [30] * len(MELODY)
    tapper.click(tapper.workspace.sound_bar.compare)
    assert not tapper.presenter.host.edits_heard
    tapper.press("Ctrl+Z")
    assert edits(tapper) == []


def test_the_notation_follows_the_playhead_and_a_click_on_a_bar_goes_there(tapper):
    paper = tapper.workspace.sheet.paper
    tapper.press("Home", "Shift+N")
    tapper.wait(lambda: paper.engraving)
    first, last = paper.lit, max(paper.boxes)
    QTest.mouseClick(paper, LEFT, NONE, paper.boxes[last].center().toPoint())
    tapper.presenter.tick()
    assert tapper.presenter.host.position_s == pytest.approx(
        paper.engraving.notation.measures[last].times_s[0], abs=0.001
    )
    assert paper.lit == paper.boxes[last] and paper.lit.left() > first.left()
    picture = paper.grab().toImage()
    assert sum(picture.pixelColor(round(first.center().x()), y).value() < 200 for y in range(picture.height())) >= 5
    tapper.pick(tapper.workspace.sheet.key, "B♭")
    tapper.wait(lambda: paper.engraving.notation.parts[0].transposition[0] == 2)


def test_with_no_notes_the_notation_says_what_to_do(musician):
    musician.press("Shift+N")
    musician.wait(lambda: "tap along" in musician.workspace.sheet.paper.remark)


def test_a_part_is_saved_as_a_pdf_or_as_musicxml(tapper):
    for name, start in (("part.pdf", b"%PDF"), ("part.musicxml", b"<?xml")):
        tapper.window.commands["export-part"].trigger()
        tapper.name_file(tapper.folder / name)
        assert tapper.complaint is None
        assert (tapper.folder / name).read_bytes().startswith(start)
    if shutil.which("pdftotext"):
        assert b"target" in subprocess.run(["pdftotext", tapper.folder / "part.pdf", "-"], capture_output=True).stdout


def test_a_stem_is_dragged_out_as_a_file_that_is_never_replaced(tapper, monkeypatch):
    dropped = []
    monkeypatch.setattr(QDrag, "exec", lambda drag, *_: dropped.append(drag.mimeData().urls()[0].toLocalFile()))

    def drag():
        strip, count = tapper.stem_strip("target"), len(dropped)
        start = strip.mapTo(tapper.window, strip.detail.geometry().center())
        tapper.drag_pixels([start, start - QPoint(80, 0)])
        tapper.wait(lambda: len(dropped) > count)
        return dropped[-1]

    first = drag()
    assert drag() == first
    tapper.presenter.session.edit_sound(tapper.presenter.findings.notes[0], mute=True)
    assert sdr(soundfile.read(drag())[0], TRUE_MELODY) < 12 < sdr(soundfile.read(first)[0], TRUE_MELODY)
