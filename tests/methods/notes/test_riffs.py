from functools import cache

import numpy as np
import pytest

from isep import Session, Tap, Veto
from isep._cli import report
from isep._methods.notes.choosing import riffs
from isep._methods.notes.listening.salience import N_KEYS, Evidence
from tests.support.players import BRIGHT, HOLLOW, RATE, play

RIFF = [(0.0, 57), (0.4, 60), (0.8, 64), (1.1, 62), (1.5, 65), (2.1, 64), (2.4, 59), (2.8, 57)]
OTHER_TUNE = [(0.0, 64), (0.3, 62), (0.9, 57), (1.3, 59), (1.6, 60), (2.0, 67), (2.5, 65), (2.9, 62)]
SECONDS = 26


def phrase(tune, start_s, shift=0, stretch=1.0):
    return [(start_s + at * stretch, start_s + at * stretch + 0.28, key + shift) for at, key in tune]


@cache
def song():
    """The second return is a little slower, and lies across two tiles."""
    notes = [*phrase(RIFF, 0.5), *phrase(OTHER_TUNE, 5), *phrase(RIFF, 10), *phrase(RIFF, 15, 3, 1.02)]
    drone = play([(0, SECONDS, 40)], SECONDS, HOLLOW)
    return play([*notes, *phrase(OTHER_TUNE, 21, -2)], SECONDS) + 0.2 * drone


def tapped(mix, keyed=True, **options):
    session = Session(mix, RATE)
    session.configure(layers="none", options=options)
    session.add(*(Tap(onset + 0.03, key if keyed else None) for onset, _, key in phrase(RIFF, 0.5)))
    session.refine(polish=True)
    return session


@pytest.mark.parametrize("keyed", [True, False])
def test_a_riff_is_found_where_it_returns_in_any_key_and_nowhere_else(keyed):
    with tapped(song(), keyed) as session:
        found = [(each.start_s, each.end_s, each.source_s, each.semitones) for each in session.findings.repeats]
    np.testing.assert_allclose(found, [(10, 13.1, 0.5, 0), (15, 18.1, 0.5, 3)], atol=0.15)


def test_the_report_names_the_returns_and_a_rename_keeps_them():
    with tapped(song()) as session:
        session.rename_stem("target", "sax")
        session.refine()
        lines = list(report._sentences(session.findings))
    assert "  what was tapped returns at 0:10-0:13, 0:15-0:18 (3 semitones up)" in lines


def test_a_return_that_is_ruled_out_or_not_wanted_is_not_shown():
    with tapped(song()) as session:
        session.add(Veto(9.5, 14))
        session.refine(polish=True)
        assert [each.semitones for each in session.findings.repeats] == [3]
    with tapped(song(), only_tapped=True) as session:
        assert not session.findings.repeats


def test_another_player_who_answers_with_the_riff_is_left_out():
    own, answer = play(phrase(RIFF, 0.5), 14), play(phrase(RIFF, 9), 14, HOLLOW, 4.5)
    with tapped(np.outer(own, [1, 0.2]) + np.outer(answer, [0.2, 1])) as session:
        assert not session.findings.repeats
        assert max(note.onset_s for note in session.findings.notes) < 5


def test_a_faint_return_under_a_louder_band_is_followed_better(monkeypatch):
    back = phrase(RIFF, 9)
    chords = [(8 + beat, 8.9 + beat, key) for beat in range(5) for key in (48, 55, 70 + beat % 2)]
    mix = play(phrase(RIFF, 0.5), 14) + 0.35 * play(back, 14, BRIGHT**1.3) + play(chords, 14, HOLLOW, 4.5)

    def n_found():
        with tapped(mix) as session:
            notes = session.findings.notes
        return sum(any(note.pitch == key and abs(note.onset_s - at) < 0.1 for note in notes) for at, _, key in back)

    with_riffs = n_found()
    monkeypatch.setattr(riffs, "riffs_in", lambda notes: [])
    assert with_riffs >= 6 and n_found() <= with_riffs - 3


@pytest.mark.parametrize("seed", range(5))
def test_a_riff_planted_among_random_notes_is_found_at_its_frame_and_key(seed):
    rng = np.random.default_rng(seed)
    firsts = np.cumsum(np.append(0, rng.integers(12, 30, 7)))
    riff = riffs.Riff(-1000, firsts, firsts + 10, rng.integers(30, 45, 8))
    start, shift = int(rng.integers(100, 600)), int(rng.integers(-9, 10))
    onsets, keys = (
        np.append(firsts + start, rng.integers(0, 990, 150)),
        np.append(riff.keys + shift, rng.integers(20, 55, 150)),
    )
    sounding, onset = np.zeros((2, 1000, N_KEYS), np.float32)
    for first, key in zip(onsets, keys, strict=True):
        sounding[first : first + 10, key], onset[first, key] = 1, 1
    frames = range(2000, 3000)
    candidates = riffs.Listener(Evidence(frames, sounding, onset, None, None)).candidates([riff])
    assert [(each.start, each.shift) for each in riffs.returns_among(candidates, frames, np.ones(1000))] == [
        (2000 + start, shift)
    ]
    assert not riffs.returns_among(candidates, frames, np.zeros(1000))
