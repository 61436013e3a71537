import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from isep._kernels import _recycler
from isep._kernels.working import IDLE_BYTES, RESTING_BYTES, working

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="nothing is recycled there")


def test_a_freed_array_is_handed_out_again_and_cleared_if_asked():
    with working():
        _recycler.limit_idle(0)
        _recycler.limit_idle(IDLE_BYTES)
        first = np.ones(300_000)
        address = first.ctypes.data
        del first
        second = np.zeros(290_000)
    assert abs(second.ctypes.data - address) < 4096 and (address % 64, second.any()) == (0, False)


def test_freed_neighbours_join_to_hold_a_larger_array():
    with working():
        _recycler.limit_idle(0)
        _recycler.limit_idle(IDLE_BYTES)
        arrays = [np.ones(3 << 20, np.uint8) for _ in range(4)]
        address = arrays[0].ctypes.data
        for index in (2, 0, 3, 1):
            arrays[index] = None
        assert abs(np.ones(11 << 20, np.uint8).ctypes.data - address) < 4096


def test_idle_memory_is_limited_and_more_so_at_rest():
    with working():
        arrays = [np.empty(20 << 20, np.uint8) for _ in range(30)]
        del arrays
        assert RESTING_BYTES < _recycler.idle_bytes() <= IDLE_BYTES
    assert _recycler.idle_bytes() <= RESTING_BYTES


def test_an_array_outlives_the_work_and_can_be_resized():
    with working():
        array = np.arange(100_000)
    array.resize(400_000, refcheck=False)
    assert_array_equal(array, np.pad(np.arange(100_000), (0, 300_000)))


def test_threads_never_share_a_block():
    def churn(seed):
        rng, held = np.random.default_rng(seed), []
        with working():
            for mark in range(400):
                held.append((np.full(rng.integers(1, 60_000), 1000 * seed + mark), 1000 * seed + mark))
                if len(held) > 5:
                    array, value = held.pop(rng.integers(len(held)))
                    assert (array == value).all()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(churn, range(4)))
