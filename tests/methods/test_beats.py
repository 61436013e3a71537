"""Beats of generated music, whose true ones are known."""

from functools import cache

import numpy as np
import pytest
from mir_eval.beat import f_measure

from bench import grooves
from bench.beats import agreement
from isep import Session
from isep._methods.beats.tracking import track


@cache
def piece(style, seed=1):
    return grooves.groove(grooves.STYLES[style], seed, 20)


@pytest.mark.parametrize("style", ["rock", "swing", "waltz", "band waltz", "slow 6/8", "rubato in four"])
def test_beats_bars_and_metre_are_found(style):
    sound, true = piece(style)
    with Session(sound, grooves.RATE) as session:
        beats = session.beats()
    assert beats.metre == true[0].metre
    assert agreement(true, beats) > 90
    assert agreement(true, beats, of_bars=True) > 85


@pytest.mark.parametrize("seed", [0, 1])
def test_notes_at_random_have_no_pulse_until_the_user_gives_one(seed):
    with Session(grooves.pulseless(seed, 20), grooves.RATE) as session:
        assert not session.beats()
        assert session.sections() == ()
        session.set_tempo(100)
        assert session.beats().bpm == pytest.approx(100, rel=0.3)


@pytest.mark.parametrize("n_samples", [1, 300, 16000])
@pytest.mark.parametrize("level", [0, 0.5])
def test_silence_and_scraps_have_no_beats(n_samples, level):
    with Session(np.full(n_samples, level, np.float32), 8000) as session:
        assert not session.beats()
        session.set_tempo(120)
        session.set_metre("3/4")
        session.mark_downbeat(0)
        assert all(0 <= time_s <= session.duration_s for time_s in session.beats().times_s)


def test_each_correction_does_what_it_says_and_undo_takes_it_back():
    sound, true = piece("rock")
    with Session(sound, grooves.RATE) as session:
        found = session.beats()
        for factor in (0.5, 2):
            session.scale_tempo(factor)
            assert session.beats().bpm == pytest.approx(factor * found.bpm, rel=0.03)
            session.undo()
        third = next(beat for beat in true[8:] if beat.number == 3)
        session.mark_downbeat(third.time_s + 0.06)
        assert [beat.number for beat in session.beats().beats] == [(beat.number + 1) % 4 + 1 for beat in found.beats]
        session.set_metre("3/4")
        assert set(np.diff([n for n, beat in enumerate(session.beats().beats) if beat.number == 1])) == {3}
        assert session.beats().place(third.time_s + 0.02)[1] == 1
        session.reset_beats()
        assert session.beats() == found
        session.undo()
        assert session.beats().metre == "3/4"


def test_a_few_taps_on_the_off_beat_move_all_the_beats_there():
    sound, true = piece("rock")
    between_s = np.convolve([beat.time_s for beat in true], [0.5, 0.5], "valid")
    with Session(sound, grooves.RATE) as session:
        session.tap_beats(between_s[4:12] + np.random.default_rng(0).normal(0.01, 0.02, 8))
        assert f_measure(between_s, np.array(session.beats().times_s)) > 0.9


def test_the_gain_and_the_channels_do_not_move_the_beats():
    sound, _ = piece("waltz")
    with Session(sound, grooves.RATE) as plain, Session(np.outer(sound, [1e-3, 1e-3]), grooves.RATE) as faint:
        assert faint.beats().times_s == pytest.approx(plain.beats().times_s, abs=0.01)


def test_the_tracker_follows_a_tempo_that_drifts_through_gaps_and_stray_accents():
    rng = np.random.default_rng(0)
    true = np.cumsum(np.linspace(44, 58, 60)).round().astype(int)
    accents = rng.normal(-0.2, 0.2, true[-1] + 20).astype(np.float32)
    accents[np.delete(true, [10, 11, 30])] = 3
    accents[rng.integers(0, true[-1], 15)] = 3
    frames, _ = track(accents, 50, stiffness=14, reach=1.45)
    assert abs(frames[-len(true) :] - true).max() <= 3


def test_a_part_that_returns_has_the_letter_of_its_first_time():
    style = grooves.Style("4/4", (160, 160), "0.0.0.0.", "c---c-c-", grooves.STYLES["rock"].drums, rubato=0)
    quiet = grooves.Style("4/4", (160, 160), "0-------", "01210121", {"hat": "4.4.4.4."}, rubato=0)
    parts = []
    for each, seed in ((style, 1), (quiet, 2)):
        sound, beats = grooves.groove(each, seed, 14)
        start = round(next(beat.time_s for beat in beats if beat.number == 1) * grooves.RATE)
        parts.append(sound[start : start + 12 * grooves.RATE])
    with Session(np.concatenate(parts * 2), grooves.RATE) as session:
        sections = session.sections()
    assert [each.name for each in sections] == ["A", "B", "A 2", "B 2"]
    assert [each.start_s for each in sections] == pytest.approx([0, 12, 24, 36], abs=0.1)
