from types import SimpleNamespace

import numpy as np
import pytest

from bench.songs.notation import Written, melody
from bench.songs.pieces import SONGS
from bench.studies.paint import RATE, wrong_activity
from bench.studies.songs import N_BARS, rests
from isep._data.findings import Roll
from isep._data.guidance import Note


def test_a_melody_has_rests_and_ties_and_must_fill_its_bars():
    assert melody("C4:1 r F#4:.5 Bb4 | ~:3", 3) == [Written(0, 1, 60), Written(2, 0.5, 66), Written(2.5, 3.5, 70)]
    with pytest.raises(ValueError, match="bar 1"):
        melody("C4:1 D4", 3)


@pytest.mark.parametrize("name", SONGS)
def test_a_song_is_long_and_its_lead_opens_and_then_rests_under_a_solo(name):
    song = SONGS[name]()
    lead, solo = ({note.beat // song.beats_per_bar for note in song.parts[stem]} for stem in ("lead", "solo"))
    assert song.seconds(song.n_bars * song.beats_per_bar) > 160
    assert lead >= set(range(N_BARS)) and len(solo) >= 16 and not lead & solo


def test_leakage_is_measured_in_long_rests_after_the_tail():
    notes = [Note(0, 1, 60), Note(4, 5, 60), Note(20, 21, 60)]
    resting = rests(SimpleNamespace(mix=np.zeros(300), rate=10, notes=lambda stem: notes), "lead")
    assert np.flatnonzero(resting).tolist() == list(range(75, 199))


def test_simulated_paint_covers_just_the_wrong_activity():
    levels = np.zeros((2, 10), np.float32)
    levels[0], levels[1, 2:4] = 1, 0.5
    truth = np.arange(RATE) < 0.45 * RATE
    strokes = [(s.pitch, s.start_s, s.end_s) for s in wrong_activity(Roll(levels, 60, 0.1), {60: 1.0 * truth})]
    np.testing.assert_allclose(strokes, [(60, 0.55, 0.95), (61, 0.15, 0.35)])
