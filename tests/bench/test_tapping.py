import numpy as np
import pytest

from bench import tapping
from isep._data.guidance import Note

NOTES = [Note(1.0 + k, 1.5 + k, 60) for k in range(4000)]


def test_the_exact_player_taps_each_onset():
    taps = tapping.EXACT(NOTES, np.random.default_rng(0))
    assert [(tap.time_s, tap.pitch) for tap in taps] == [(note.onset_s, note.pitch) for note in NOTES]


def test_the_errors_have_the_stated_sizes():
    taps = tapping.Tapper((0.05, 0.05), spread_s=0.04, memory=0.5, wrong=0.05)(NOTES, np.random.default_rng(0))
    errors_s = np.array([tap.time_s - note.onset_s for tap, note in zip(taps, NOTES, strict=True)])
    assert (errors_s.mean(), errors_s.std()) == pytest.approx((0.05, 0.04), rel=0.1)
    assert np.corrcoef(errors_s[1:], errors_s[:-1])[0, 1] == pytest.approx(0.5, abs=0.05)
    assert np.mean([tap.pitch != 60 for tap in taps]) == pytest.approx(0.05, abs=0.015)


def test_partial_takes():
    rng = np.random.default_rng(0)
    assert len(tapping.QUARTER(NOTES, rng)) == pytest.approx(0.25 * 0.95 * len(NOTES), rel=0.03)
    assert tapping.FIRST_HALF(NOTES, rng)[-1].time_s == pytest.approx(2000, abs=3)
    assert [tap.pitch for tap in tapping.KEYS_THEN_PAD(NOTES, rng)][:8] == [60] * 6 + [None] * 2
