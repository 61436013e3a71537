import numpy as np
import pytest
from numpy.testing import assert_allclose

from isep._bench.cases.chain import one_voice
from isep._kernels import _chain
from isep._kernels.chain import SHORTEST_NOTE, posteriors
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


def melodies(first, n_frames, n_keys):
    """Every sequence of (onset, offset, key) from a frame on. The end may cut the last note short."""
    yield []
    for onset in range(first, n_frames):
        for offset in range(min(onset + SHORTEST_NOTE, n_frames), n_frames + 1):
            for key in range(n_keys):
                yield from ([(onset, offset, key), *rest] for rest in melodies(offset, n_frames, n_keys))


def enumerated(begin, hold, release, leaps):
    sounding, onsets, total = np.zeros(hold.shape), np.zeros(hold.shape), 0
    for melody in melodies(0, *hold.shape):
        weight, last = 1.0, None
        for onset, offset, key in melody:
            if leaps is not None:
                remembered = (1 - _chain.FORGETTING) ** (onset - last[0]) if last else 0
                anywhere = leaps[:, key].sum() / _chain.N_KEYS
                weight *= (1 - remembered) * anywhere + (remembered * leaps[last[1], key] if last else 0)
            weight *= begin[onset, key] * hold[onset:offset, key].prod()
            weight, last = weight * (release[offset, key] if offset < len(hold) else 1), (offset, key)
        for onset, offset, key in melody:
            sounding[onset:offset, key] += weight
            onsets[onset, key] += weight
        total += weight
    return sounding / total, onsets / total


def test_one_voice_matches_enumeration():
    begin, hold, release = np.random.default_rng(0).uniform(0.3, 2.5, (3, 10, 2))
    leaps = np.array([[3.0, 1.0], [1.0, 2.0]])
    assert_allclose(posteriors(begin, hold, release, leaps), enumerated(begin, hold, release, leaps), atol=1e-5)


def test_independent_keys_match_enumeration():
    weights = np.random.default_rng(1).uniform(0.2, 1.6, (3, 11, 3))
    expected = np.concatenate([enumerated(*weights[..., [key]], None) for key in range(3)], axis=2)
    assert_allclose(posteriors(*weights), expected, atol=1e-5)


def test_a_long_chain_with_extreme_and_zero_weights_matches_numpy():
    rng = np.random.default_rng(2)
    begin, hold, release = np.exp(rng.normal([[[-5]], [[-1]], [[-1]]], [[[3]], [[1.5]], [[0.5]]], (3, 301, 87)))
    hold[100:120] = hold[:, 40:50] = 0
    leaps = np.exp(-abs(np.arange(87)[:, None] - np.arange(87)) / 4) + 0.01
    sounding, _ = result = posteriors(begin, hold, release, leaps)
    assert_allclose(result, one_voice(begin, hold, release, leaps, np.float64), atol=1e-4)
    assert not sounding[100:120].any()
