import numpy as np
import pytest

from isep._studio.state.stamps import Stamps


def test_a_key_that_waited_in_the_queue_keeps_its_true_time():
    random, stamps = np.random.default_rng(0), Stamps()
    stamps.when(5_000, 105.001)
    for pressed_s in np.arange(106, 136, 0.25):
        when_s = stamps.when(round(1000 * (pressed_s - 100)), pressed_s + random.uniform(0.001, 0.2))
        assert when_s == pytest.approx(pressed_s, abs=0.005)


@pytest.mark.parametrize("stamp_ms", [0, 3, 6_000, 900_000], ids=["none", "wrapped", "slept", "leapt"])
def test_a_clock_that_jumps_is_not_believed(stamp_ms):
    stamps = Stamps()
    stamps.when(5_000, 105.0)
    assert stamps.when(stamp_ms, 200.0) == pytest.approx(200.0)
