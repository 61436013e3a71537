import itertools

import numpy as np
import pytest

from isep._data.findings import Event
from isep._data.guidance import Grouping, Guidance, Note, Stem, Tap, Veto
from isep._methods.events.clustering import _assign
from isep._methods.events.grouping import by_hand, by_taps
from tests.support.measures import sdr
from tests.support.players import BRIGHT, HOLLOW, play, stems_of, studied

ONSETS = [0.5, 1.1, 1.5, 2.4, 3.0, 3.45, 4.2, 4.9]
TUNE = [(onset, key) for onset, key in zip(ONSETS, [72, 74, 76, 77, 76, 74, 71, 72], strict=True)]
BASS = [(0.49, 48), (1.52, 52), (3.9, 43)]
EVENTS = [
    Event(n + 1, 0, onset, onset + 0.4, key + 0.1, np.zeros((1, 2))) for n, (onset, key) in enumerate(TUNE + BASS)
]
ALL_OF_THE_TUNE = dict.fromkeys(range(len(TUNE)), "target")


def claimed(*taps, **guidance):
    return by_taps(EVENTS, [1.0] * len(EVENTS), Guidance(taps=taps, **guidance))


def test_a_row_finds_its_event_by_number_or_else_by_onset_and_pitch():
    gone = [Grouping(99, "a"), Grouping(3, "a", 9.0, 60)]
    groups = [Grouping(2, "a"), Grouping(4, "b", 2.4, 77), Grouping(1, "c", 1.5, 52), Grouping(5, "rest"), *gone]
    assert by_hand(EVENTS, groups) == ({1: "a", 3: "b", 9: "c"}, gone)
    assert by_hand([], gone) == ({}, gone)


@pytest.mark.parametrize("late_s", [-0.04, 0, 0.22])
@pytest.mark.parametrize("played", [lambda key: key, lambda key: key - 12, lambda key: None, lambda key: 37])
def test_late_taps_on_keys_or_a_pad_claim_the_tune_and_not_the_bass(played, late_s):
    owners, (report,) = claimed(*(Tap(onset + late_s, played(key)) for onset, key in TUNE))
    assert owners == ALL_OF_THE_TUNE
    assert report.latency_s == pytest.approx(late_s, abs=0.04)
    assert (report.kind, report.n_strays) == ("pad" if played(72) in (None, 37) else "keys", 0)


def test_a_stray_tap_and_a_wrong_key_claim_nothing():
    owners, (report,) = claimed(*(Tap(*note) for note in TUNE), Tap(7.0, 72), Tap(3.9, 70))
    assert owners == ALL_OF_THE_TUNE and report.n_strays == 2


def test_ranges_and_vetoes_limit_a_stem():
    assert claimed(Tap(0.5), Tap(1.5), stems=(Stem("target", (40, 60)),))[0] == {8: "target", 9: "target"}
    assert claimed(Tap(0.5, 72), Tap(1.1, 74), vetoes=(Veto(1, 1.5, 74),))[0] == {0: "target"}


def test_the_better_fit_wins_an_event_and_a_placed_note_claims_one():
    owners, _ = claimed(Tap(2.4, 65, stem="a"), Tap(2.4, 77, stem="b"), notes=(Note(3.9, 4.3, 43, "c"),))
    assert owners == {3: "b", 10: "c"}


def test_a_held_key_claims_the_events_that_its_note_broke_into():
    assert claimed(Tap(1.5, 76, duration_s=1.9))[0] == {2: "target", 4: "target"}


def test_sources_follow_their_timbres_when_the_voices_cross():
    steps = [(0.1 + 0.4 * n, 0.5 + 0.4 * n) for n in range(6)]
    rising = play([(*step, key) for step, key in zip(steps, [60, 62, 64, 70, 72, 75], strict=True)], 2.6, BRIGHT)
    falling = play([(*step, key) for step, key in zip(steps, [71, 68, 67, 62, 61, 58], strict=True)], 2.6, HOLLOW, 4, 3)
    stems = stems_of(studied(rising + falling, sources=2))
    assert min(sdr(stems["source-1"], rising), sdr(stems["source-2"], falling)) > 14


def test_like_players_are_told_apart_by_where_they_sit():
    notes = [(0.1 + 0.4 * n, 0.45 + 0.4 * n, key) for n, key in enumerate([60, 67, 62, 66, 68, 61])]
    left, right = np.outer(play(notes[:2] + notes[5:], 2.6), [1, 0.4]), np.outer(play(notes[2:5], 2.6), [0.4, 1])
    assert sdr(stems_of(studied(left + right, sources=2))["source-2"], left) > 14


def test_a_choice_by_hand_overrules_taps_and_taps_overrule_sources():
    mix = play([(0.1, 0.9, 60), (1.0, 1.5, 67), (1.6, 1.9, 64)], 2)
    guidance = Guidance(taps=(Tap(0.1, 60), Tap(1.0, 67)), groups=(Grouping(1, "mine"), Grouping(7, "mine")))
    method = studied(mix, guidance=guidance, sources=1)
    assert [event.stem for event in method.findings().events] == ["mine", "target", "source-1"]
    assert "(7)" in method.findings().messages[0] and "ungrouped" not in method.stems()


@pytest.mark.parametrize("seed", range(5))
def test_the_beam_search_finds_the_best_assignment_of_a_small_case(seed):
    rng = np.random.default_rng(seed)
    distances = rng.random((7, 3))
    links = [(np.arange(max(n - 2, 0), n), rng.normal(size=min(n, 2))) for n in range(7)]

    def cost(labels):
        shared = sum(costs @ (labels[earlier] == labels[n]) for n, (earlier, costs) in enumerate(links))
        return distances[range(7), labels].sum() + shared

    total, labels = _assign(distances, links)
    assert total == pytest.approx(cost(labels))
    assert total == pytest.approx(min(map(cost, np.array(list(itertools.product(range(3), repeat=7))))))
