import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from isep import InputError
from isep._data.beats import Beats, beats_in_bar
from tests.support.pulse import steady

WALTZ = Beats(steady(13, 3, first_number=3))  # a pickup at 0.25 s, and bars from 0.75 s on


@pytest.mark.parametrize(("metre", "count"), [("4/4", 4), ("3/8", 3), ("6/8", 2), ("12/8", 4), ("7/8", 7), ("6/4", 6)])
def test_a_compound_metre_is_counted_in_its_dotted_beats(metre, count):
    assert beats_in_bar(metre) == count


@pytest.mark.parametrize("metre", ["0/4", "4/3", "4", "", "25/4", None, "4/4 "])
def test_what_is_no_metre_is_refused(metre):
    with pytest.raises(InputError, match="metre"):
        beats_in_bar(metre)


def test_a_pickup_is_bar_zero():
    places = [WALTZ.place(time_s) for time_s in (0.0, 0.3, 0.74, 1.3, 2.3, 9.0)]
    assert places == [None, (0, 3), (1, 1), (1, 2), (2, 1), None]
    assert str(WALTZ) == "3/4 at 120 beats a minute"


def test_times_snap_only_where_there_is_a_beat():
    assert [WALTZ.nearest_bar_s(time_s) for time_s in (1.4, 1.6, 30.0)] == [0.75, 2.25, 30.0]
    assert [WALTZ.nearest_s(1.13, finest_s) for finest_s in (1, 0.2, 0.1)] == [1.25, 1.25, 1.125]
    assert Beats().nearest_s(1.1) == Beats().nearest_bar_s(1.1) == 1.1


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.floats(0, 6), st.integers(1, 3))
def test_a_count_in_begins_a_bar_and_is_in_step_with_the_music(start_s, n_bars):
    count = WALTZ.count_in(start_s, n_bars)
    first_s = start_s - count.length_s
    assert (first_s - 0.75 + 0.7) % 1.5 == pytest.approx(0.7)
    assert 3 * n_bars <= count.n_clicks < 3 * n_bars + 3
    assert -0.031 <= first_s + count.n_clicks * 0.5 - start_s < 0.5
