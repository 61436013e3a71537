import random
import threading

import numpy as np
import pytest

from isep import InputError, Note, Paint, Session, Tap, Veto
from isep._data.guidance import Part, Score
from isep._session.preview.changes import changed
from tests.support.gate import RATE, noise


def score_of(*parts):
    return Score(tuple(map(Part, parts)), tuple(Note(1.0, 2.0, 60, part) for part in parts))


def test_undo_and_redo_retrace_any_run_of_edits(session):
    rng, seen = random.Random(1), [session.document]
    moves = [
        lambda: session.tap(rng.uniform(0, 60), rng.choice([None, 60]), stem=rng.choice("ab")),
        lambda: session.remove(*rng.sample(session.guidance.taps, min(2, len(session.guidance.taps)))),
        lambda: session.add(Veto(1, 2, stem="c"), Paint(1, 2, 60)),
        lambda: session.set_range("a", (40, rng.randint(50, 90))),
        lambda: session.configure(seed=rng.randrange(3)),
        lambda: session.set_score(rng.choice([None, score_of("cello"), score_of("a", "viola")])),
    ]
    for _ in range(120):
        rng.choice(moves)()
        if session.document != seen[-1]:
            seen.append(session.document)
    for document in seen[-2::-1]:
        assert session.undo()
        assert session.document is document
    assert not session.undo()
    for document in seen[1:]:
        assert session.redo()
        assert session.document is document
    assert not session.redo()


def test_a_new_edit_ends_what_could_be_redone(session):
    session.tap(1)
    session.undo()
    session.tap(2)
    assert not session.can_redo


def test_steps_with_one_key_merge_until_another_edit_comes_between(session):
    for time_s, key in [(1, "pass"), (2, "pass"), (3, None), (4, "pass")]:
        with session.step(key):
            session.tap(time_s)
    counts = [len(session.guidance.taps) for _ in iter(session.undo, False)]
    assert counts == [3, 2, 0]


def test_a_step_that_raises_is_taken_back_with_its_place_in_the_history(session):
    for time_s in (1, 2):
        with session.step(time_s):
            session.tap(time_s)
    session.undo()
    before = session.document
    with pytest.raises(InputError), session.step():
        session.tap(3)
        session.rename_stem("target", "sax")
        session.tap(4, 200)
    assert session.document is before
    assert session.redo() and session.guidance.taps == (Tap(1), Tap(2))
    assert [len(session.guidance.taps) for _ in iter(session.undo, False)] == [1, 0]


def test_an_inner_step_that_raises_takes_back_only_its_own_edits(session):
    with session.step():
        session.tap(1)
        with pytest.raises(ZeroDivisionError), session.step():
            session.tap(2)
            session.tap(1 / 0)
        session.tap(3)
    assert session.guidance.taps == (Tap(1), Tap(3))
    assert session.undo() and not session.can_undo


def test_a_tap_from_another_thread_outlives_a_step_that_raises(session):
    with pytest.raises(KeyboardInterrupt), session.step():
        session.tap(1)
        player = threading.Thread(target=session.tap, args=(2,))
        player.start()
        player.join()
        session.tap(3)
        raise KeyboardInterrupt
    assert session.guidance.taps == (Tap(2),)
    assert session.undo() and not session.can_undo


@pytest.mark.parametrize("time_s", [-999, 999])
def test_a_tap_far_outside_the_recording_is_kept_with_a_remark(session, time_s):
    with pytest.warns(match=f"tap at {time_s} s lies outside the recording, which lasts 60.0 s"):
        session.tap(time_s)
    with pytest.warns(match="1 of 3 taps lie outside"):
        session.add(Tap(-0.1), Tap(60.1), Tap(time_s))
    assert len(session.guidance.taps) == 4


@pytest.mark.parametrize(
    "call",
    [
        lambda session: Session([[0.1, 0.2], [0.3]], 8000),
        lambda session: Session("a\0b.wav"),
        lambda session: Session.open("a\0b.isep"),
        lambda session: session.preview("target", float("nan")),
        lambda session: session.preview("target", float("inf")),
        lambda session: session.preview("target", 0, float("nan")),
        lambda session: session.preview("target", "1"),
        lambda session: session.save("a\0b.isep"),
        lambda session: session.autosave("a\0b.isep"),
        lambda session: session.export("a\0b"),
        lambda session: session.load_taps("a\0b.csv"),
    ],
)
def test_a_value_that_cannot_be_used_raises_input_error(session, call):
    session.tap(1)
    with pytest.raises(InputError):
        call(session)


def test_no_tap_is_lost_between_threads(session):
    threads = [threading.Thread(target=lambda: [session.tap(k / 10) for k in range(200)]) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(session.guidance.taps) == 800


def test_taps_take_note_names_and_numpy_numbers(session):
    assert session.tap(1, "C#4").pitch == 61
    tap = session.tap(np.float32(1.5), np.float64(64))
    assert (tap, type(tap.time_s), type(tap.pitch)) == (Tap(1.5, 64), float, int)


@pytest.mark.parametrize(
    "edit",
    [
        lambda session: session.tap(float("nan")),
        lambda session: session.tap(1, 200),
        lambda session: session.tap(1, stem="rest"),
        lambda session: session.tap(1, stem="../up"),
        lambda session: session.tap(1, stem="SAX"),
        lambda session: session.add(Tap(1), Note(3, 2, 60)),
        lambda session: session.add([Tap(1)]),
        lambda session: session.add_stem("sax"),
        lambda session: session.rename_stem("tuba", "horn"),
        lambda session: session.remove_stem("tuba"),
        lambda session: session.configure("magic"),
        lambda session: session.configure(seed=-1),
        lambda session: session.configure(options={"steps": 0}),
        lambda session: session.configure(options={"stairs": 1}),
    ],
)
def test_a_refused_edit_changes_nothing(session, edit):
    session.tap(1, stem="sax")
    before = session.document
    with pytest.raises(InputError):
        edit(session)
    assert session.document is before


def test_removing_takes_one_of_two_equal_taps(session):
    session.add(Tap(1), Tap(2), Tap(1))
    assert session.remove(Tap(1))
    assert session.guidance.taps == (Tap(1), Tap(2))
    assert not session.remove(Tap(9))
    assert not session.replace(Tap(9), Tap(10))


def test_a_stem_is_renamed_and_removed_everywhere(session):
    session.set_score(score_of("cello", "piano"))
    session.add(Tap(1, stem="cello"), Veto(1, 2, stem="cello"), Note(1, 2, 50, "cello"))
    session.rename_stem("cello", "Cello")
    assert session.stems == ("Cello", "piano")
    assert "'cello'" not in repr(session.document)
    session.remove_stem("Cello")
    assert session.stems == ("piano",)
    assert session.guidance.score == score_of("piano")


def test_a_new_score_keeps_only_the_old_parts_that_were_tapped(session):
    session.set_score(score_of("cello", "piano"))
    session.tap(1, stem="cello")
    session.set_score(score_of("flute"))
    assert session.stems == ("cello", "flute")


def test_each_file_of_taps_is_a_take_of_its_own(session, tmp_path):
    (tmp_path / "take.csv").write_text("time,pitch\n1,60\n")
    for stem in (None, None, "bass"):
        session.load_taps(tmp_path / "take.csv", stem=stem)
    assert [(tap.stem, tap.take) for tap in session.guidance.taps] == [("target", 0), ("target", 1), ("bass", 0)]


@pytest.mark.parametrize(("names", "stems"), [("aa", ("sax",)), ("ab", ("a", "b")), ("a ", ("a", "sax"))])
def test_the_stem_asked_for_wins_unless_the_file_has_several(session, tmp_path, names, stems):
    (tmp_path / "take.csv").write_text(f"time,stem\n1,{names[0]}\n2,{names[1]}\n")
    session.load_taps(tmp_path / "take.csv", stem="sax")
    assert session.stems == stems


def test_options_are_converted_and_defaults_are_not_stored(session):
    session.configure(options={"steps": "7"})
    assert session.settings.options == {"steps": 7}
    session.configure(options={"steps": 4})
    assert session.settings.options == {}


def test_an_array_needs_its_rate_and_cannot_be_saved(tmp_path):
    with pytest.raises(InputError, match="sample rate"):
        Session(noise(1))
    with pytest.raises(InputError, match="audio file"):
        Session(noise(1), RATE).save(tmp_path / "song.isep")


def test_the_cheap_diff_agrees_with_sets():
    rng = random.Random(2)
    for _ in range(200):
        old = tuple(Tap(k) for k in range(rng.randrange(400)))
        new = [tap for tap in old if rng.random() > 0.004]
        for k in range(rng.randrange(3)):
            new.insert(rng.randint(0, len(new)), Tap(-1 - k))
        assert set(changed(old, tuple(new))) == set(old) ^ set(new)
