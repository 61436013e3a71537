"""An edit is answered only where it changes the sound, and a run of edits goes before all that can wait."""

import os
import sys
import time

import numpy as np
import pytest

from isep import Session, Tap
from isep._data.audio import Span
from isep._data.progress import QUIET
from isep._dsp.metrics import si_sdr
from isep._methods.basis import Basis, Taken
from isep._methods.layers.engine import LayeredEngine
from isep._methods.nearest import nearest
from isep._session.preview import patience
from isep._session.preview.ledger import Ledger
from isep._session.preview.refiner import Turn
from tests.support.duet import duet, lead_taps
from tests.support.gate import RATE as GATE_RATE
from tests.support.gate import noise

RATE = 16000
STEMS, SCORE = duet(RATE, 12 * RATE, 2)


def random_notes(rng):
    """On a grid that is coarser than the differences that do not count."""
    starts_s = rng.integers(0, 100, 12) / 10
    return [Taken(int(rng.integers(3)), at, at + rng.integers(1, 10) / 10, rng.choice([0.5, 1])) for at in starts_s]


def roll(notes, times_s):
    """The greatest share that each kind of note has at each time."""
    shares = np.zeros((3, len(times_s)))
    for what, start_s, stop_s, share in notes:
        shares[what] = np.maximum(shares[what], share * ((start_s <= times_s) & (times_s < stop_s)))
    return shares


@pytest.mark.parametrize("seed", range(30))
def test_the_differences_hold_every_time_at_which_other_notes_sound(seed):
    rng, times_s = np.random.default_rng(seed), np.arange(2.005, 8, 0.01)
    old = random_notes(rng)
    moved = [note._replace(start_s=note.start_s - 0.3 * rng.integers(2), stop_s=note.stop_s + 0.3) for note in old[:3]]
    new = [*moved, *old[4:], *random_notes(rng)[:1]]
    covered = np.zeros(len(times_s), bool)
    for start_s, stop_s in Basis(0, old).differences(Basis(0, new), 2, 8):
        covered |= (start_s <= times_s) & (times_s <= stop_s)
    assert covered[(roll(old, times_s) != roll(new, times_s)).any(0)].all()
    assert not list(Basis(0, old).differences(Basis(0, old[::-1]), 2, 8))
    assert list(Basis(0, old).differences(Basis(1, old), 2, 8)) == [(2, 8)]


def test_small_changes_cannot_add_up_unheard():
    ledger, whole = Ledger(1000), Span(0, 9000)
    assert ledger.outdated(whole, Basis(0, [])) == whole
    ledger.enter(whole, Basis(0, [Taken(0, 3, 4, 0.5)]))
    assert ledger.outdated(whole, Basis(0, [Taken(0, 3, 4, 0.6)])) is None
    assert ledger.outdated(whole, Basis(0, [Taken(0, 3, 4, 0.7)])) == Span(2940, 4200)
    assert ledger.outdated(Span(8000, 9500), Basis(0, [])) == Span(9000, 9500)


def test_the_nearest_make_up_for_too_few_within():
    places = np.array([0, 1, 5, 6, 7, 9, 20])
    assert nearest(places, (5, 9), 2).tolist() == [5, 6, 7, 9]
    assert nearest(places, (15, 16), 3).tolist() == [7, 9, 20]
    assert nearest(places[:2], (15, 16), 3).tolist() == [0, 1]


@pytest.fixture
def separated(monkeypatch):
    spans, separate = [], LayeredEngine.separate
    monkeypatch.setattr(LayeredEngine, "separate", lambda *given: (spans.append(given[1]), separate(*given))[1])
    return spans


def test_a_tap_that_adds_a_note_is_heard_at_once_and_little_else_is_separated(separated):
    taps = lead_taps(SCORE)
    late, note = taps[8], [note for note in SCORE.notes if note.stem == "lead"][8]
    where = slice(round(note.onset_s * RATE), round(note.offset_s * RATE))
    with Session(sum(STEMS.values()), RATE, options={"only_tapped": True}) as session:
        session.add(*(tap for tap in taps if tap != late))
        session.refine(polish=True)
        before = session.preview("lead")
        separated.clear()
        session.add(late)
        session.refine()
        heard, rendered = session.preview("lead"), session.render()["lead"]
    assert separated[0].n_samples < 1.6 * RATE
    assert si_sdr(heard[where, 0], rendered[where, 0]) > 15 > 3 > si_sdr(before[where, 0] + 1e-9, rendered[where, 0])


def test_what_is_about_to_be_played_follows_the_first_taps_without_a_study(monkeypatch):
    monkeypatch.setattr(LayeredEngine, "study", lambda *_: pytest.fail("it studied first"))
    ahead = slice(5 * RATE, 7 * RATE)
    with Session(sum(STEMS.values()), RATE) as session:
        session.add(*(tap for tap in lead_taps(SCORE) if tap.time_s < 3.6))
        monkeypatch.setattr("isep._session.preview.refiner.STUDY_PATIENCE_S", 99)
        for _ in range(3):
            session.refine_step(lambda: 4 * RATE)
        heard, lead = session.preview("lead")[ahead, 0], STEMS["lead"][ahead, 0]
    assert si_sdr(heard, lead) > si_sdr(sum(STEMS.values())[ahead, 0], lead) + 6


def patient_steps(session):
    while session._step(Turn(lambda: None, None, QUIET, patient=True), only_edits=False):
        pass


def test_a_study_waits_for_a_pause_in_the_taps_but_not_for_ever(gate, monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr(patience, "time", type("Clock", (), {"monotonic": lambda: now_s[0]}))
    session = Session(noise(60, 1), GATE_RATE)
    studied_at = []
    for index in range(24):
        now_s[0] = index / 4
        gate.calls.clear()
        session.add(Tap(2.0 * index))
        patient_steps(session)
        assert gate.calls[0][0] == "amend" and not session.refined
        studied_at += [now_s[0] for call in gate.calls if call[0] == "study"]
    assert studied_at == [patience.LEAST_WAIT_S + 0.25]
    now_s[0] += 2 * patience.QUIET_S
    patient_steps(session)
    assert session.refined


def test_the_background_takes_up_its_work_again_after_the_last_tap(gate):
    with Session(noise(60, 1), GATE_RATE) as session:
        session.refine_in_background()
        session.add(Tap(3.0))
        deadline = time.monotonic() + 60
        while not session.refined:
            assert time.monotonic() < deadline
            time.sleep(0.01)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has priorities by thread")
def test_only_the_background_thread_gives_way(gate):
    seen, before = [], os.nice(0)
    with Session(noise(6, 1), GATE_RATE) as session:
        session.refine_in_background(lambda: seen.append(os.nice(0)))
        while not seen:
            time.sleep(0.01)
    assert (seen[0], os.nice(0)) == (min(before + 8, 19), before)


def test_a_stem_that_is_removed_and_brought_back_is_heard_again_before_the_study(monkeypatch):
    monkeypatch.setattr("isep._session.preview.refiner.STUDY_PATIENCE_S", 99)
    with Session(sum(STEMS.values()), RATE) as session:
        session.add(*lead_taps(SCORE), Tap(1.0, 48, stem="low"))
        session.refine(polish=True)
        session.remove_stem("lead")
        session.refine_step()
        session.undo()
        session.refine_step(lambda: 4 * RATE)
        assert session.preview("lead", 4, 6).any()
