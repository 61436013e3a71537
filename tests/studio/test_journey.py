"""Whole jobs, done with the mouse and keys, and judged by the audio that they export."""

import mido
import numpy as np
import pytest
import soundfile

from tests.support.measures import sdr
from tests.support.studio import BASS, MELODY, MIX, RATE, SHIFT, TRUE_BASS, TRUE_MELODY, energy, middle


def test_open_tap_save_reopen_and_export(newcomer, new_window):
    newcomer.click(newcomer.window.welcome.open_button)
    newcomer.name_file(newcomer.song)
    newcomer.tap_along()
    newcomer.settle()
    assert [mark.pitch for mark in newcomer.marks("found")] == [key for *_, key in MELODY]
    newcomer.press("F2")
    newcomer.type("flute\r")
    before = newcomer.export()
    assert sdr(before["flute"], TRUE_MELODY) > 15
    newcomer.press("Ctrl+Shift+M")
    newcomer.name_file(newcomer.folder / "tune")
    messages = mido.MidiFile(newcomer.folder / "tune.mid")
    assert [m.note for m in messages if m.type == "note_on" and m.velocity] == [key for *_, key in MELODY]

    newcomer.press("Ctrl+Shift+S")
    newcomer.name_file(newcomer.folder / "my take")
    newcomer.press("Ctrl+Q")
    assert not newcomer.window.isVisible()
    newcomer.wait_for_jobs()

    later = new_window()
    assert later.window.welcome.links[0].text() == "my take.isep"
    later.click(later.window.welcome.links[0])
    later.wait_for_jobs()
    np.testing.assert_array_equal(later.export()["flute"], before["flute"])


def test_the_space_bar_taps_where_the_music_was(musician):
    musician.drag(("keys", 66), ("keys", 86))
    musician.tap_along(keyed=False)
    assert musician.guidance.key_range("target") == (66, 86)
    assert [tap.time_s for tap in musician.guidance.taps] == pytest.approx([note[0] for note in MELODY], abs=0.01)
    assert sdr(musician.export()["target"], TRUE_MELODY) > 12


def test_two_passes_make_two_stems_and_undo_takes_a_whole_pass(tapper):
    tapper.click(tapper.workspace.mixer.add)
    tapper.type("bass\r")
    tapper.tap_along(BASS)
    stems = tapper.export()
    assert sdr(stems["bass"], TRUE_BASS) > 12
    assert sdr(stems["target"], TRUE_MELODY) > 15
    tapper.press("Ctrl+Z")
    assert {tap.stem for tap in tapper.guidance.taps} == {"target"}
    tapper.press("Ctrl+Shift+Z")
    assert len(tapper.guidance.taps) == len(MELODY) + len(BASS)


def test_paint_moves_a_note_to_other_pitches_and_undo_or_the_eraser_brings_it_back(musician):
    onset_s, offset_s, key = MELODY[2]
    stem, stroke = f"pitch-{key}", [(onset_s - 0.05, key), (offset_s + 0.05, key)]
    musician.use_method("A track for each pitch")
    plain = musician.export()
    musician.window.toolbar.strength.setFocus()
    musician.press("B", "End")
    musician.drag(*stroke)
    painted = musician.export()
    assert energy(painted[stem], onset_s, offset_s) < 0.5 * energy(plain[stem], onset_s, offset_s)
    assert energy(painted["rest"], onset_s, offset_s) < 0.1 * energy(plain[stem], onset_s, offset_s)
    assert energy(painted[stem], *MELODY[6][:2]) == pytest.approx(energy(plain[stem], *MELODY[6][:2]), rel=0.01)
    musician.press("E")
    musician.drag(*stroke)
    assert not musician.guidance.paint
    musician.press("Ctrl+Z")
    assert musician.guidance.paint
    musician.press("Ctrl+Z")
    np.testing.assert_array_equal(musician.export()[stem], plain[stem])


def test_pitch_tracks_are_heard_and_grouped(musician):
    musician.use_method("A track for each pitch")
    musician.drag(("keys", 70), ("keys", 83))
    musician.press("G")
    musician.settle()
    assert {key for *_, key in MELODY} <= set(musician.guidance.stems[-1].pitches)
    assert sdr(musician.export()["stem 1"], TRUE_MELODY) > 6
    musician.click_roll(*middle(MELODY[1]))
    musician.wait_for_jobs()
    assert loudest_key(musician.play(0.5)) == MELODY[1][2]


def test_events_are_heard_and_grouped(musician):
    musician.use_method("Peel off single notes")
    musician.click_roll(*middle(BASS[1]))
    musician.wait_for_jobs()
    assert loudest_key(musician.play(0.8)) == BASS[1][2]
    for note in BASS[:1] + BASS[2:]:
        musician.click_roll(*middle(note), keys=SHIFT)
    musician.press("G")
    musician.drag((0.1, 83), (4.9, 70))
    musician.press("G")
    stems = musician.export()
    assert sdr(stems["stem 1"], TRUE_BASS) > 10
    assert sdr(stems["stem 2"], TRUE_MELODY) > 10
    musician.press("Ctrl+Z")
    assert "stem 2" not in musician.presenter.stems
    assert {group.stem for group in musician.guidance.groups} == {"stem 1"}


def test_a_score_dropped_with_its_recording_makes_a_stem_of_each_part(newcomer):
    rows = [f"{a},{b},{key},{name}" for name, notes in (("tune", MELODY), ("bass", BASS)) for a, b, key in notes]
    score = newcomer.folder / "score.csv"
    score.write_text("\n".join(["onset,offset,pitch,stem", *rows]))
    newcomer.drop(score, newcomer.song)
    newcomer.settle()
    assert len(newcomer.marks("score")) == len(rows)
    stems = newcomer.export()
    assert sdr(stems["tune"], TRUE_MELODY) > 12
    assert sdr(stems["bass"], TRUE_BASS) > 12


def test_the_exported_mix_is_what_the_mixer_plays(tapper):
    stems = tapper.export()
    tapper.click(tapper.stem_strip("target").mute)
    gain = tapper.stem_strip("rest").gain
    gain.setFocus()
    tapper.press("PgDown", "PgDown")
    expected = stems["rest"] * 10 ** (-6 / 20)
    tapper.press("Ctrl+Shift+E")
    tapper.name_file(tapper.folder / "minus one")
    np.testing.assert_allclose(soundfile.read(tapper.folder / "minus one.wav")[0], expected, atol=1e-5)
    tapper.press("Home", "Space")
    assert energy(tapper.play(3), 1, 2.5) == pytest.approx(energy(expected, 1, 2.5), rel=0.05)
    assert energy(expected, 1, 2.5) < 0.2 * energy(MIX, 1, 2.5)


def loudest_key(sound):
    frequency_hz = np.abs(np.fft.rfft(sound, 16000)).argmax()
    return round(69 + 12 * np.log2(frequency_hz / 440))


def test_in_stereo_the_tapped_stem_keeps_its_side(newcomer):
    tune, low = np.outer(TRUE_MELODY, [1, 0.25]), np.outer(TRUE_BASS, [0.25, 1])
    soundfile.write(newcomer.folder / "wide.wav", tune + low, RATE, "FLOAT")
    newcomer.drop(newcomer.folder / "wide.wav")
    newcomer.tap_along(MELODY)
    newcomer.settle()
    assert sdr(newcomer.presenter.session.preview("target"), tune) > 15
    assert sdr(newcomer.export(tune + low)["rest"], low) > 15
