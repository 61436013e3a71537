"""Deleting, moving and reassigning what is on the piano roll, as every front end does it."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from isep import InputError, Note, Session, Tap, Veto
from isep._data.findings import Event, Findings, TakeReport
from isep._data.guidance import Grouping, Part, Score
from tests.support.duet import duet, lead_taps
from tests.support.gate import RATE, noise
from tests.support.projects import saved

FOUND = Note(1.0, 1.5, 60, confidence=0.7, origin="tapped")
TAPS = (Tap(1.3, 60, take=0), Tap(1.32, 64, take=0), Tap(1.02, take=1), Tap(1.3, take=1), Tap(1.0, 60, stem="bass"))
LATE = TakeReport("target", 0, "keys", 0.3, 2, 0)


@pytest.fixture
def find(monkeypatch):
    """Says what the method has found."""
    return lambda **found: monkeypatch.setattr(Session, "findings", Findings(**found))


def test_an_id_is_no_part_of_a_value():
    first, second = Tap(1.0, 60), Tap(1.0, 60)
    assert first.id != second.id and first == second and len({first, second}) == 1 and "id" not in repr(first)
    assert "id" not in (*Tap.__match_args__, *Note.__match_args__)


def test_deleting_a_found_note_takes_its_tap_from_each_take_in_one_step(session, find):
    session.add(*TAPS)
    find(notes=(FOUND,), takes=(LATE,))
    session.delete_notes([FOUND])
    assert (session.guidance.taps, session.guidance.vetoes) == ((TAPS[1], TAPS[3], TAPS[4]), (Veto(1.0, 1.5, 60),))
    session.undo()
    assert (session.guidance.taps, session.guidance.vetoes) == (TAPS, ())


def test_deleting_a_note_of_a_slowed_take_takes_its_own_tap(session, find):
    notes = tuple(Note(1 + k / 8, 1.1 + k / 8, 60, origin="tapped") for k in range(4))
    taps = [Tap(note.onset_s + 0.3 * 0.25, 60, speed=0.25) for note in notes]
    session.add(*taps)
    find(notes=notes, takes=(LATE,))
    session.delete_notes(notes[:1])
    assert session.guidance.taps == tuple(taps[1:])


def test_a_take_that_missed_a_note_keeps_its_tap_for_the_next(session, find):
    session.add(Tap(1.0, take=0), Tap(1.1, take=0), Tap(1.1, take=1))
    find(notes=(FOUND, replace(FOUND, onset_s=1.1)))
    session.delete_notes([FOUND])
    assert [tap.time_s for tap in session.guidance.taps] == [1.1, 1.1]


def test_rejecting_a_note_keeps_its_taps(session, find):
    session.add(*TAPS, placed := Note(3, 4, 50))
    find(notes=(FOUND,), takes=(LATE,))
    session.reject_notes([FOUND, placed])
    guidance = session.guidance
    assert (guidance.taps, guidance.notes, guidance.vetoes) == (TAPS, (), (Veto(1.0, 1.5, 60), Veto(3, 4, 50)))


def test_a_found_note_that_is_moved_becomes_a_placed_one_and_is_vetoed_only_if_it_left(session, find):
    find(notes=(FOUND,))
    assert session.move_notes([FOUND], semitones=2) == session.guidance.notes == (Note(1.0, 1.5, 62),)
    assert session.guidance.vetoes == (Veto(1.0, 1.5, 60),)
    session.undo()
    session.move_notes([FOUND], end_by_s=0.5)
    assert (session.guidance.notes, session.guidance.vetoes) == ((Note(1.0, 2.0, 60),), ())


def test_of_two_equal_notes_only_the_one_meant_is_edited_and_it_is_known_after_a_change(session):
    session.add(first := Note(1, 2, 60), Note(1, 2, 60))
    second = session.guidance.notes[1]
    session.assign([first], "sax")
    assert session.guidance.notes == (Note(1, 2, 60, "sax"), second) and session.stems == ("target", "sax")
    for _ in range(2):
        session.move_notes([second], by_s=1)
    assert session.guidance.notes == (Note(1, 2, 60, "sax"), Note(3, 4, 60))


def test_a_copy_is_a_note_of_its_own(session):
    session.add(note := Note(1, 2, 60))
    session.add(copy := replace(note, pitch=64), note)
    assert len({each.id for each in session.guidance.notes}) == 3
    session.delete_notes([copy, note])
    assert session.guidance.notes == (note,)


@pytest.mark.filterwarnings("ignore:.*outside the recording")
def test_a_moved_note_stays_a_note_and_a_group_keeps_its_rhythm(session):
    rng = np.random.default_rng(0)
    session.add(note := Note(1.0, 1.5, 60), tap := Tap(2.0, 60))
    for by_s, keys in zip(rng.normal(0, 2, 100), rng.integers(-200, 200, 100), strict=True):
        for shifts in ({"by_s": by_s, "end_by_s": 0}, {"end_by_s": by_s}, {"by_s": by_s, "semitones": keys}):
            with session.step():
                moved, moved_tap = session.move_notes([note, tap], **shifts)
            assert 0 <= moved.onset_s < moved.offset_s and 0 <= moved.pitch <= 127
            assert moved_tap == tap if "end_by_s" in shifts else moved_tap.time_s == pytest.approx(moved.onset_s + 1)
            session.undo()


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda session: session.delete_notes([*session.guidance.notes, Note(5, 6, 60)]), "note at 5 s is not in"),
        (lambda session: session.delete_notes(["C4"]), "str is no note"),
        (lambda session: session.move_notes(session.guidance.notes, by_s=float("nan")), "finite"),
        (lambda session: session.move_notes(session.guidance.notes, by_s=1e9), "onset cannot be"),
        (lambda session: session.move_notes(session.guidance.notes, semitones=0.5), "whole number"),
        (lambda session: session.assign(session.guidance.notes, "rest"), "rest"),
        (lambda session: session.assign(session.guidance.notes, None), "give text"),
        (lambda session: session.assign([200], "piano"), "0 to 127"),
        (lambda session: session.set_fader("tuba", mute=True), "no stem 'tuba'"),
        (lambda session: session.set_fader("rest", gain_db=float("nan")), "gain"),
    ],
)
def test_a_refused_edit_names_its_cause_and_changes_nothing(session, edit, cause):
    session.add(Note(1, 2, 60))
    before = session.document
    with pytest.raises(InputError, match=cause):
        edit(session)
    assert session.document is before


def test_a_fader_is_set_undone_and_mixed_down(session, tmp_path):
    session.tap(3)
    session.set_fader("target", gain_db=-20)
    session.set_fader("rest", mute=True)
    session.set_fader("target", mute=True)
    session.undo()
    assert [(fader.gain_db, fader.mute) for fader in session.faders.values()] == [(-20, False), (0, True)]
    session.export(tmp_path, mixer=True)
    np.testing.assert_allclose(soundfile.read(tmp_path / "mix.wav")[0], 0.1 * session.render()["target"], atol=1e-7)


def test_a_deleted_event_leaves_even_a_stem_that_was_made_automatically(session):
    event = Event(7, 0, 1.0, 2.0, 60.2, np.zeros((0, 2)), "source-1")
    for _ in range(2):
        session.delete_notes([event])
        assert session.guidance.groups == (Grouping(7, "ungrouped", 1.0, 60.2),)
    session.assign([event], "sax")
    assert session.guidance.groups == (Grouping(7, "sax", 1.0, 60.2),)


def test_a_pitch_track_is_in_one_stem_at_most(session):
    session.assign([64, 60, 62], "piano")
    session.assign([62], "voice")
    session.delete_notes([64])
    assert [(stem.name, stem.pitches) for stem in session.guidance.stems] == [("piano", (60,)), ("voice", (62,))]


@pytest.mark.filterwarnings("ignore:.*outside the recording")
def test_any_run_of_edits_leaves_a_project_that_opens_again(gate, find, tmp_path):
    rng = np.random.default_rng(0)
    soundfile.write(tmp_path / "song.wav", noise(10), RATE)
    find(notes=(FOUND,), takes=(LATE,))
    with Session(tmp_path / "song.wav") as session:
        session.set_score(Score((Part("cello"),), (Note(0, 1, 40, "cello"), Note(1, 2, 42, "cello"))))
        session.add(*TAPS, Note(0.0, 0.5, 126), Veto(3, 4))
        edits = [
            session.delete_notes,
            session.reject_notes,
            lambda items: session.assign(items, f"stem {rng.integers(3)}"),
            lambda items: session.move_notes(items, by_s=rng.normal(0, 2), semitones=rng.integers(-80, 80)),
            lambda items: [session.undo() for _ in items[:3] if len(session.guidance.taps) < 4],
        ]
        for _ in range(60):
            now = session.guidance
            there = (*now.taps, *now.notes, *now.vetoes, *now.score.notes, FOUND)
            edits[rng.integers(len(edits))]([item for item in there if rng.random() < 0.3])
            session.save(tmp_path / "song.isep")
            assert saved(tmp_path / "song.isep") == session.document


class TestOnTheRealEngine:
    STEMS, SCORE = duet(16000, 4 * 16000, 2)

    @pytest.fixture
    def session(self):
        with Session(sum(self.STEMS.values()), 16000) as opened:
            yield opened

    @pytest.mark.parametrize("caught_up", [False, True])
    def test_editing_an_unaligned_score_keeps_its_alignment_and_every_other_note(self, session, caught_up):
        slow = tuple(replace(n, onset_s=1.3 * n.onset_s, offset_s=1.3 * n.offset_s) for n in self.SCORE.notes)
        session.set_score(Score(self.SCORE.parts, slow))
        session.add(Veto(1.0, 2.0, stem="lead"))
        session.refine()
        first = next(note for note in session.findings.notes if note.stem == "lead")
        session.rename_stem("bass", "cello")
        if caught_up:
            session.refine()
        session.assign([first], "flute")
        score = session.guidance.score
        assert score.aligned and [part.name for part in score.parts] == ["lead", "cello", "flute"]
        for stem, was, skip in [("lead", "lead", 1), ("cello", "bass", 0)]:
            true_s = [note.onset_s for note in self.SCORE.notes if note.stem == was][skip:]
            assert [note.onset_s for note in score.notes if note.stem == stem] == pytest.approx(true_s, abs=0.1)

    def test_a_deleted_note_leaves_the_stem_which_a_new_name_leaves_as_it_is(self, session):
        session.add(*lead_taps(self.SCORE), Tap(0.75, 48, stem="bass"), Tap(1.5, 43, stem="bass"))
        session.refine(polish=True)
        before = session.preview("lead", 1.1, 1.4)
        session.delete_notes([note for note in session.findings.notes if note.pitch == 76 and note.onset_s < 2])
        session.refine(polish=True)
        assert np.sum(session.preview("lead", 1.1, 1.4) ** 2) < 0.02 * np.sum(before**2)
        session.rename_stem("lead", "alto")
        session.refine()
        assert session.refined
        np.testing.assert_allclose(session.preview("alto"), session.render()["alto"], atol=1e-4)
