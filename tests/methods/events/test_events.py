import numpy as np
import pytest

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance
from isep._data.progress import Progress
from isep._errors import Cancelled, InputError
from isep._methods.base import Setup
from isep._methods.events import peel, sounds
from isep._methods.events.method import NoteEvents
from tests.support.measures import sdr
from tests.support.players import BRIGHT, HOLLOW, NUMBERS, RATE, numbers_at, placed, play, stems_of, studied

LONG, RUN = [(0.1, 1.9, 62)], [(0.2, 0.7, 69), (0.7, 1.2, 71), (1.3, 1.8, 78)]


def duet(rate=RATE):
    return play(LONG, 2, HOLLOW, 4.1, 5, rate), 0.8 * play(RUN, 2, rate=rate)


@pytest.mark.parametrize("rate", [8000, 22050, 48000])
def test_each_note_becomes_one_event_and_the_predominant_comes_first(rate):
    low, high = duet(rate)
    method = studied(low + high, rate)
    events = method.findings().events
    found = sorted((event.onset_s, event.offset_s, event.pitch) for event in events[:4])
    assert np.all(np.abs(np.subtract(found, LONG + RUN)) < [0.05, 0.07, 0.15])
    assert round(events[0].pitch) == 62
    assert np.sum(placed(method, *range(5, len(events) + 1)) ** 2) < 0.01 * np.sum(high**2)
    assert min(sdr(placed(method, 1), low), sdr(placed(method, 2, 3, 4), high)) > 18


def test_the_joint_fit_gives_back_partials_that_the_first_event_took():
    low, high = duet()
    paper, joint = (sdr(placed(studied(low + high, refit=refit), 2, 3, 4), high) for refit in (False, True))
    assert 7 < paper < joint - 5


def test_it_stops_at_the_number_asked_for():
    assert [round(event.pitch) for event in studied(sum(duet()), max_events=1).findings().events] == [62]


@pytest.mark.parametrize("interval", [12, 19])
def test_a_note_that_shares_all_its_partials_is_found(interval):
    low, high = play([(0.1, 1.9, 55)], 2, BRIGHT, 4.1, 4), 0.6 * play([(0.6, 1.5, 55.03 + interval)], 2)
    method = studied(low + high)
    assert sdr(placed(method, *numbers_at(method, 55 + interval)), high) > 4
    assert sdr(placed(method, *numbers_at(method, 55)), low) > sdr(low + high, low) + 4


@pytest.mark.parametrize("timbre", [BRIGHT, HOLLOW, np.where(NUMBERS % 2, 0.3, 1) / NUMBERS])
def test_one_player_is_not_split_whatever_partials_stand_out(timbre):
    assert len(studied(play([(0.1, 1.4, 57)], 1.5, timbre, cents=30)).findings().events) == 1


@pytest.mark.parametrize(("key", "fundamental"), [(28, 1), (33, 0.03), (40, 0.03)])
def test_low_notes_are_found_even_with_hardly_any_fundamental(key, fundamental):
    bass = play([(0.2, 1.8, key)], 2, np.where(NUMBERS == 1, fundamental, BRIGHT), 4.1, 3)
    method = studied(bass + 0.5 * play([(0.3, 1.7, 70)], 2))
    assert sdr(placed(method, *numbers_at(method, key)), bass) > 14


def test_a_tune_on_the_empty_upper_harmonics_of_a_bass_is_not_taken_for_them():
    bass = play([(0.1, 0.9, 45), (1.0, 1.9, 47)], 2, BRIGHT * (NUMBERS <= 3), cents=0)
    tune = play([(0.2, 0.8, 76), (1.1, 1.8, 81)], 2, BRIGHT * (NUMBERS <= 4), cents=0)
    method = studied(bass + tune)
    assert sdr(placed(method, *numbers_at(method, 76, 81)), tune) > 12


def test_two_players_who_hand_over_one_pitch_get_an_event_each():
    first, second = play([(0.1, 1.03, 64)], 2), play([(1.0, 1.9, 64)], 2, HOLLOW, 4.1, 5)
    events = studied(first + second).findings().events
    assert sorted(event.onset_s for event in events) == pytest.approx([0.1, 1.0], abs=0.08)


def test_a_string_plucked_again_starts_a_new_event():
    since_s = (np.arange(round(1.4 * RATE)) / RATE - 0.1) % 0.4
    events = studied(play([(0.1, 1.3, 64)], 1.4, cents=0) * np.exp(-since_s / 0.2)).findings().events
    assert sorted(event.onset_s for event in events) == pytest.approx([0.1, 0.5, 0.9], abs=0.05)


def test_drums_stay_out_of_the_events():
    times = np.arange(2 * RATE) / RATE
    drums = 0.2 * np.random.default_rng(0).normal(size=len(times)) * np.exp(-(times % 0.4) / 0.04)
    mix = sum(duet()) + drums
    assert sdr(mix - stems_of(studied(mix))["ungrouped"], drums) > 10


@pytest.mark.parametrize("kind", ["silence", "offset", "white", "brown", "clicks", "one sample"])
def test_what_has_no_pitch_gives_a_message_and_no_events(kind):
    white = np.random.default_rng(0).normal(size=4 * RATE)
    sounds = {"silence": 0 * white, "offset": 0 * white + 0.3, "white": white, "brown": np.cumsum(white)}
    method = studied((sounds | {"clicks": 1.0 * (white > 3.8), "one sample": white[:1]})[kind], sources=2)
    assert not method.findings().events and "No note events" in method.findings().messages[0]
    assert not stems_of(method)


@pytest.mark.parametrize("refit", [False, True])
@pytest.mark.parametrize("pans", [([1, 0.2], [0.3, 1]), ([1, -1], [1, 0]), ([0, 1, 1], [0, 1, 0])])
def test_events_keep_their_place_between_the_speakers(pans, refit):
    low, high = (np.outer(sound, pan) for sound, pan in zip(duet(), pans, strict=True))
    method = studied(low + high, refit=refit)
    assert sdr(placed(method, *numbers_at(method, 69, 71, 78)), high) > (18 if refit else 7)


@pytest.mark.parametrize("refit", [False, True])
def test_passages_join_without_a_seam_and_any_span_gives_the_same_sound(monkeypatch, refit):
    monkeypatch.setattr(sounds, "_CELL", 50)
    monkeypatch.setattr(sounds, "_KEPT_BYTES", 0)
    low, high = duet()
    method = studied(low + high, refit=refit)
    parts = [method.separate(Span(start, start + 3200)).get("ungrouped") for start in range(0, 2 * RATE, 3200)]
    np.testing.assert_allclose(np.concatenate(parts)[:, 0], placed(method, 1, 2, 3, 4), atol=1e-6)
    assert sdr(placed(method, 1), low) > (18 if refit else 10)


@pytest.mark.parametrize("gain", [1e-6, 1e4])
def test_the_recordings_gain_changes_nothing(gain):
    mix = sum(duet())
    assert sdr(placed(studied(gain * mix), 2) / gain, placed(studied(mix), 2)) > 50


def test_after_a_subtraction_only_its_span_is_analysed_again(monkeypatch):
    n_frames, analyse = [], peel._analyse
    monkeypatch.setattr(peel, "_analyse", lambda *given: (n_frames.append(len(given[-1])), analyse(*given)))
    totals = []
    for repeats in (1, 3):
        n_frames.clear()
        studied(np.tile(sum(duet()), repeats))
        totals.append(sum(n_frames))
    assert totals[1] < 3.3 * totals[0]


def test_a_cancelled_study_leaves_the_method_usable_and_a_second_one_shares_its_work(monkeypatch):
    setup, calls = Setup(ArrayAudio.of(sum(duet()), RATE)), iter(range(1000))
    method = NoteEvents(setup)
    with pytest.raises(Cancelled):
        method.study(Guidance(), Progress(cancelled=lambda: next(calls) > 5))
    method.study(Guidance())
    monkeypatch.setattr(peel, "_analyse", None)
    again = NoteEvents(setup)
    again.study(Guidance())
    np.testing.assert_array_equal(again.sound(4), method.sound(4))
    with pytest.raises(InputError, match="no event 5"):
        again.sound(5)


@pytest.mark.parametrize("seed", range(6))
def test_any_jumble_of_notes_gives_finite_events_inside_the_recording(seed):
    rng = np.random.default_rng(seed)
    seconds, rate = rng.uniform(0.1, 1.5), int(rng.choice([8000, 11025, 48000]))
    notes = [(onset, onset + rng.uniform(0.05, 1), rng.uniform(24, 104)) for onset in seconds * rng.random(6) ** 2]
    mix = play(notes, seconds, rng.random(len(NUMBERS)) * BRIGHT, cents=rng.uniform(0, 90), rate=rate)
    method = studied(mix, rate, sources=3, refit=bool(seed % 3))
    events = method.findings().events
    assert all(0 <= event.onset_s < event.offset_s <= seconds + 1e-4 for event in events)
    whole = placed(method, *(event.number for event in events))
    np.testing.assert_allclose(sum(stems_of(method).values(), 0 * mix), whole, atol=1e-5)
    assert np.sum((mix - whole) ** 2) <= np.sum(mix**2)
