import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile as sf

from bench.live.jack_rig import until
from isep import InputError, Session
from isep._data.beats import Beat
from isep._data.document import Marker
from isep._data.guidance import Score
from tests.support.duet import duet
from tests.support.gate import RATE, noise
from tests.support.pulse import give_beats


@pytest.fixture
def song(tmp_path):
    sf.write(tmp_path / "song.wav", noise(10), RATE)
    with Session(tmp_path / "song.wav") as session:
        yield session


def test_markers_are_in_order_have_names_of_their_own_and_undo(song):
    song.add_marker(4, 6, " Chorus ")
    song.add_marker(1)
    song.add_marker(2, 3)
    assert song.markers == (Marker("Marker 1", 1), Marker("Loop 1", 2, 3), Marker("Chorus", 4, 6))
    song.rename_marker("loop 1", "Riff")
    song.remove_marker("marker 1")
    assert [each.name for each in song.markers] == ["Riff", "Chorus"]
    song.undo()
    assert len(song.markers) == 3


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda song: song.add_marker(1, name="chorus"), "already"),
        (lambda song: song.add_marker(1, name=" "), "named"),
        (lambda song: song.add_marker(1, name="a\nb"), "one line"),
        (lambda song: song.add_marker(1, name=7), "name"),
        (lambda song: song.add_marker(3, 2), "loop"),
        (lambda song: song.add_marker(float("nan")), "finite"),
        (lambda song: song.add_marker(50), "outside"),
        (lambda song: song.remove_marker("verse"), "choose one of Chorus"),
        (lambda song: song.set_metre("4/5"), "metre"),
        (lambda song: song.set_tempo(0), "tempo"),
        (lambda song: song.scale_tempo(2), "no steady beat"),
        (lambda song: song.mark_downbeat(60), "outside"),
        (lambda song: song.tap_beats([1, 2]), "at least 4"),
        (lambda song: song.mark_sections(), "steady beat"),
        (lambda song: song.set_fader("rest", pan=2), "pan"),
    ],
)
def test_a_bad_edit_is_refused_and_changes_nothing(song, edit, cause):
    song.add_marker(4, 6, "Chorus")
    before = song.document
    with pytest.raises(InputError, match=cause):
        edit(song)
    assert song.document is before


def reopened(path):
    with Session.open(path, warn=lambda remark: None) as again:
        return again.document


@pytest.mark.parametrize("crashed", [False, True])
def test_all_of_it_comes_back_from_a_project_or_its_journal(song, tmp_path, crashed):
    song.autosave(tmp_path / "song.isep")
    give_beats(song, 3)
    song.set_metre("6/8")
    song.mark_downbeat(1.25)
    song.tap_beats([1, 1.5, 2, 2.5])
    song.add_marker(4, 6, "Refrão")
    song.set_fader("rest", pan=-0.5)
    song.note_playback(semitones=-2, cents=7.5, click=True, count_in=2, pre_roll=1, speed_step=0.05, speed=1.25)
    if not crashed:
        song.close()
    until(lambda: reopened(tmp_path / "song.isep") == song.document, "the journal to be written")


@pytest.mark.parametrize(
    "damage",
    [{"markers": [{"name": "a"}]}, {"markers": 3}, {"beat_hints": {"taps_s": "x"}}, {"beat_hints": {"metre": "9"}}],
)
def test_damaged_markers_and_hints_are_refused_by_name(song, tmp_path, damage):
    song.save(path := tmp_path / "song.isep")
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(InputError, match=r"song\.isep.*(marker|beat|metre)"):
        Session.open(path)


def test_a_score_gives_the_bars_and_corrections_still_count(song):
    assert give_beats(song).from_score
    song.scale_tempo(0.5)
    assert song.beats().times_s[:3] == (0.25, 1.25, 2.25)
    song.scale_tempo(4)
    assert song.beats().times_s[:3] == (0.25, 0.5, 0.75)
    song.reset_beats()
    song.mark_downbeat(0.8)
    assert song.beats().downbeats_s[:2] == (0.75, 2.75)


def test_the_bars_of_a_score_at_another_tempo_go_where_its_notes_do():
    stems, true = duet(16000, 9 * 16000)
    notes = tuple(replace(note, onset_s=note.onset_s * 1.3, offset_s=note.offset_s * 1.3) for note in true.notes)
    score = Score(true.parts, notes, beats=tuple(Beat(0.65 * n, n % 3 + 1, "3/4") for n in range(18)))
    with Session(sum(stems.values()), 16000) as session:
        session.edit(lambda document: replace(document, guidance=replace(document.guidance, score=score)))
        beats = session.beats()
        assert (beats.from_score, beats.metre) == (True, "3/4")
        assert beats.downbeats_s == pytest.approx(np.arange(6) * 1.5, abs=0.05)
        session.align()
        assert session.beats() == beats
