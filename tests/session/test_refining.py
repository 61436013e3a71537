import random
import threading
import time

import numpy as np
import pytest

from isep import Cancelled, InputError, Session, Tap
from isep._data.audio import Span
from isep._methods.base import Method
from tests.support.disk import files_limited_to
from tests.support.gate import RATE, gated, noise, share_after_study


def asked(gate, *names):
    return [call for call in gate.calls if call[0] in names]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def assert_as_rendered(session):
    for stem, sound in session.render().items():
        assert np.abs(session.preview(stem) - sound).max() < 1e-6


@pytest.mark.parametrize("duration_s", [30, 300])
def test_a_tap_is_answered_by_the_same_local_work_in_any_length(gate, duration_s):
    mix = noise(duration_s, 1)
    session = Session(mix, RATE)
    session.add(*(Tap(time_s) for time_s in range(0, duration_s, 3)))
    session.refine(polish=True)
    before, share = session.preview("target"), share_after_study(session.guidance.taps)
    gate.calls.clear()
    session.tap(20)
    session.refine()
    assert gate.calls == [("amend", (19, 21.5)), ("separate", (18.88, 21.62))]
    np.testing.assert_allclose(session.preview("target") - before, gated(mix, [Tap(20)], "target", share), atol=1e-7)
    assert not session.refined


@pytest.mark.parametrize("seed", range(4))
def test_once_polished_the_preview_is_the_render_whatever_happened_before(session, seed):
    rng = random.Random(seed)
    moves = [
        *[lambda: session.tap(rng.uniform(0, 60), stem=rng.choice(session.stems or "a"))] * 3,
        *[lambda: session.refine_step(lambda: rng.randrange(60 * RATE))] * 8,
        lambda: session.tap(rng.uniform(0, 60), stem="b"),
        lambda: session.stems and session.rename_stem(rng.choice(session.stems), f"n{rng.randrange(10**6)}"),
        session.undo,
        session.redo,
        session.refine,
    ]
    for _ in range(150):
        rng.choice(moves)()
    session.tap(5)
    session.refine(polish=True)
    assert session.refined
    assert_as_rendered(session)


def test_undoing_the_only_tap_leaves_the_mix(session, mix):
    session.tap(3)
    session.refine()
    assert session.preview("target").any()
    session.undo()
    session.refine()
    assert (session.stems, session.findings.notes) == ((), ())
    np.testing.assert_array_equal(session.preview("rest"), mix)


def test_renaming_a_stem_costs_no_separation(session, gate):
    session.add(Tap(3), Tap(9, stem="bass"))
    session.refine(polish=True)
    sound = session.preview("target")
    gate.calls.clear()
    for old, new in [("target", "sax"), ("sax", "alto"), ("bass", "target")]:
        session.rename_stem(old, new)
        session.refine(polish=True)
    assert gate.calls == [] and session.stems == ("alto", "target")
    np.testing.assert_array_equal(session.preview("alto"), sound)
    assert [note.stem for note in session.findings.notes] == ["alto", "target"]
    session.add(Tap(20, stem="alto"), Tap(24, stem="bass"))
    session.refine()
    heard = {stem: [t for t in (3, 9, 20, 24) if session.preview(stem, t, t + 0.4).any()] for stem in session.stems}
    assert heard == {"alto": [3, 20], "target": [9], "bass": [24]}


@pytest.mark.parametrize("during", ["studying", "separate"])
def test_a_stem_that_is_renamed_in_the_midst_of_the_work_does_not_restart_it(session, gate, during):
    session.add(*(Tap(time_s) for time_s in range(0, 60, 2)))
    gate.hook = lambda name: name == during and len(asked(gate, name)) == 2 and session.rename_stem("target", "sax")
    session.refine(polish=True)
    assert len(asked(gate, "study")) == 1 and session.stems == ("sax",)
    gate.hook = None
    assert_as_rendered(session)


def test_a_renamed_stem_keeps_its_sound_where_it_must_be_separated_again(session, gate):
    session.tap(3)
    session.refine(polish=True)
    sound, heard = session.preview("target"), []
    session.rename_stem("target", "sax")
    session.set_range("sax", (40, 80))
    gate.hook = lambda _: heard.append(np.allclose(session.preview("sax"), sound))
    session.refine(polish=True)
    assert set(heard) == {True}


def test_after_a_study_what_is_about_to_be_played_comes_first_and_wraps_round_the_loop(session, gate):
    session.add(*(Tap(time_s) for time_s in range(0, 60, 2)))
    while session.refine_step(lambda: 48 * RATE, lambda: Span(30 * RATE, 50 * RATE)):
        pass
    assert [round(span[0]) for _, span in asked(gate, "separate")][:3] == [48, 30, 33]
    assert_as_rendered(session)


def test_a_tap_made_during_a_study_is_answered_within_it_and_the_study_still_ends(session, gate):
    session.tap(3)
    session.refine()
    gate.calls.clear()
    gate.hook = lambda name: name == "studying" and session.tap(30 + len(session.guidance.taps))
    while len(asked(gate, "studying")) < 4:
        session.refine_step()
    assert len(asked(gate, "study")) == 1
    assert gate.calls[2] == ("amend", (30, 32.5))
    gate.hook = None
    session.refine(polish=True)
    assert_as_rendered(session)


def test_endless_tapping_does_not_starve_the_study(session, gate, monkeypatch):
    monkeypatch.setattr("isep._session.preview.refiner.STUDY_PATIENCE_S", 0.0)
    for time_s in range(5):
        session.tap(time_s)
        session.refine_step()
    assert asked(gate, "study")


def test_a_method_that_cannot_be_amended_is_studied_again(session, gate, monkeypatch):
    monkeypatch.setattr(gate, "amend", Method.amend)
    for time_s in (3, 40):
        session.tap(time_s)
        session.refine()
    assert len(asked(gate, "study")) == 2
    assert_as_rendered(session)


@pytest.mark.parametrize("n_calls", [1, 2, 4, 9, 15])
def test_a_cancelled_refinement_is_finished_by_the_next(session, gate, n_calls):
    session.tap(3)
    with pytest.raises(Cancelled):
        session.refine(polish=True, cancelled=lambda: len(gate.calls) >= n_calls)
    assert len(gate.calls) <= n_calls + 1
    assert not session.refined
    session.refine(polish=True)
    assert_as_rendered(session)


def test_progress_rises_to_one(session):
    session.tap(3)
    fractions = []
    session.refine(polish=True, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_listeners_hear_of_every_sample_that_changes(session):
    copy = np.zeros((session.audio.n_samples, 2), np.float32)

    def follow(change):
        if change.kind == "preview":
            span = change.span or Span(0, len(copy))
            copy[span.start : span.stop] = session.read_preview(span).get("target", 0)

    session.subscribe(follow)
    for action in (lambda: session.tap(3), lambda: session.tap(59.9), session.undo, session.undo):
        action()
        while session.refine_step():
            np.testing.assert_array_equal(copy, session.read_preview(Span(0, len(copy))).get("target", 0))
    assert not copy.any()


def test_the_worker_catches_up_and_can_be_paused(session):
    worker = session.refine_in_background()
    session.tap(3)
    wait_for(lambda: session.refined)
    assert_as_rendered(session)
    worker.paused = True
    session.tap(9)
    session.refine(polish=True)  # another thread may refine too
    session.tap(12)
    worker.paused = False
    wait_for(lambda: session.refined)
    assert_as_rendered(session)


def test_a_failing_method_is_reported_and_tried_again_after_an_edit(session, gate):
    gate.hook = lambda _: 1 / 0
    worker = session.refine_in_background()
    session.tap(3)
    wait_for(lambda: worker.problem)
    assert "ZeroDivisionError" in worker.problem
    with pytest.raises(ZeroDivisionError):
        worker.paused = True
        session.refine()
    gate.hook, worker.paused = None, False
    session.tap(9)
    wait_for(lambda: session.refined and not worker.problem)
    assert_as_rendered(session)


def test_a_preview_that_failed_is_not_refined_until_it_has_been_made_again(session):
    session.tap(3)
    with pytest.raises(ZeroDivisionError):
        session.refine(polish=True, progress=lambda _: 1 / 0)
    assert not session.refined and not session.refine_step()
    session.refine(polish=True)
    assert session.refined
    assert_as_rendered(session)


def test_a_preview_with_no_room_names_the_disk_and_can_still_be_read(session):
    session.add(Tap(3), Tap(30))
    with files_limited_to(300_000):
        with pytest.raises(InputError, match=r"no room for temporary files in .*TMPDIR"):
            session.refine(polish=True)
        assert session.preview("rest").any()
    session.refine(polish=True)
    assert_as_rendered(session)


def test_closing_ends_a_study_that_is_under_way(session):
    before = set(threading.enumerate())
    session.add(*(Tap(time_s) for time_s in range(0, 60, 2)))
    session.refine_step()
    assert set(threading.enumerate()) > before
    session.close()
    assert set(threading.enumerate()) <= before


def test_closing_stops_the_worker(session):
    before = set(threading.enumerate())
    session.refine_in_background()
    session.tap(3)
    session.close()
    assert set(threading.enumerate()) <= before
    with pytest.raises(InputError, match="closed"):
        session.render()
