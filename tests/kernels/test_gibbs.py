import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from isep._bench.cases.gibbs import NumpyChain, problem, share_that_differs
from isep._kernels import runtime
from isep._kernels.gibbs import LEAST, Chain, Priors, State
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


def exact_posterior(data, state, onsets, priors):
    """The probability of every mask matrix, in the order of its bits, from the model's definition."""
    chances = []
    for bits in itertools.product([False, True], repeat=onsets.size):
        masks = np.reshape(bits, onsets.shape)
        on = np.c_[np.full(len(masks), priors.start_on), np.where(masks[:, :-1], priors.stay_on, priors.turn_on)]
        model = (state.activations * masks).T @ state.templates + LEAST
        likelihood = np.exp(np.sum(data * np.log(model) - model))
        chances.append(masks[onsets].all() * np.where(masks, on, 1 - on).prod() * likelihood)
    return np.divide(chances, sum(chances))


@pytest.mark.parametrize("block_frames", [1, 3, 64])
@pytest.mark.parametrize("held", [[], [(0, 2)]])
def test_the_masks_follow_the_enumerated_posterior(block_frames, held):
    rng = np.random.default_rng(3)
    start = State(rng.uniform(0.1, 0.7, (2, 3)), rng.uniform(0.3, 1.5, (2, 4)), np.zeros((2, 4), bool))
    data, onsets = rng.uniform(0, 0.6, (4, 3)) * [[1], [0], [2], [0.1]], np.zeros((2, 4), bool)
    for cell in held:
        onsets[cell] = True
    priors, n_draws, thinning = Priors(start_on=0.4, stay_on=0.8, turn_on=0.3), 5000, 6
    chain, counts = Chain(data, start, onsets, priors), np.zeros(256)
    for key in range(n_draws * thinning):
        chain.draw_masks(key, block_frames)
        if key % thinning == thinning - 1:
            counts[np.packbits(chain.state.masks)[0]] += 1
    expected = n_draws * exact_posterior(data, start, onsets, priors)
    common = expected >= 5
    assert common.sum() > 15 and not counts[expected == 0].any()
    pooled = [np.append(values[common], values[~common].sum()) for values in (counts, expected)]
    assert stats.chisquare(*pooled).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.05, 0.5, 1.0, 1.1, 7.0, 3e4])
def test_with_every_mask_off_the_factors_follow_their_gamma_priors(shape):
    start = State(np.ones((8, 1001)), np.ones((8, 1003)), np.zeros((8, 1003), bool))
    chain = Chain(np.zeros((1003, 1001)), start, start.masks, Priors(shape, 2.0, shape, 0.25))
    chain.draw_factors(1)
    for drawn, rate in [(chain.state.templates, 2.0), (chain.state.activations, 0.25)]:
        assert stats.kstest(drawn.ravel(), stats.gamma(shape, scale=1 / rate).cdf).pvalue > 1e-3
        assert abs(stats.spearmanr(drawn[:, 1:].ravel(), drawn[:, :-1].ravel()).statistic) < 0.04
        assert abs(stats.spearmanr(drawn[1:].ravel(), drawn[:-1].ravel()).statistic) < 0.04


def test_the_factors_follow_the_papers_conditionals():
    data, start, onsets = problem(11, 50, 4, 2)
    parts = np.einsum("kf,kt->ktf", start.templates, start.activations * start.masks)
    counts = data * parts / (parts.sum(0) + LEAST)
    quantiles = []
    for key in range(40):
        chain = Chain(data, start, onsets, Priors())
        chain.draw_factors(key)
        templates, activations, masks = chain.state
        by_bin = templates * (1 + (start.activations * masks).sum(1, keepdims=True))
        by_frame = activations * (1 + masks * templates.sum(1, keepdims=True))
        quantiles += [stats.gamma.cdf(by_bin, 0.5 + counts.sum(1)), stats.gamma.cdf(by_frame, 1.1 + counts.sum(2))]
    assert stats.kstest(np.concatenate(quantiles, axis=None), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("size", [(1, 1, 1, 0), (1, 70, 2, 1), (47, 3, 3, 3), (49, 131, 7, 3), (257, 261, 30, 26)])
@pytest.mark.parametrize("step", ["draw_factors", "draw_masks", "sweep"])
def test_matches_numpy_draw_for_draw_at_odd_sizes(size, step):
    data, start, onsets = problem(*size)
    chains = Chain(data, start, onsets, Priors()), NumpyChain(data, start, onsets, Priors(), np.float64)
    for chain in chains:
        getattr(chain, step)(2**64 - 5)
    assert share_that_differs(chains[0].state, chains[1].state) < 2e-3


def test_any_number_of_threads_gives_the_same_bits():
    data, start, onsets = problem(65, 700, 9, 4)
    states = []
    for threads in (1, 2, 5):
        chain = Chain(data, start, onsets, Priors())
        with runtime.forced(threads=threads):
            for key in range(4):
                chain.sweep(key)
        states.append(chain.state)
    for state in states[1:]:
        for found, expected in zip(state, states[0], strict=True):
            assert_array_equal(found, expected)


@pytest.mark.parametrize("gain", [0.0, 1e-30, 1e5])
@pytest.mark.parametrize("extreme", [1e-6, 1 - 1e-6])
def test_silence_loudness_and_zero_factors_stay_finite_with_onsets_held(gain, extreme):
    data, start, onsets = problem(33, 100, 5, 2)
    start.templates[1], start.activations[2] = 0, 0
    chain = Chain(data * gain, start, onsets, Priors(stay_on=extreme, turn_on=extreme))
    for key in range(10):
        chain.sweep(key)
    assert all(np.isfinite(values).all() and values.min() >= 0 for values in chain.state)
    assert chain.state.masks[onsets].all()


def test_masks_are_recovered_from_their_onsets():
    data, truth, onsets = problem(129, 480, 6, 4)
    chain = Chain(data, truth._replace(masks=np.ones_like(onsets)), onsets, Priors())
    for key in range(10):
        chain.draw_masks(key)
    assert np.mean(chain.state.masks == truth.masks) > 0.97
    assert_allclose(chain.state.templates, truth.templates)


def test_shapes_and_priors_that_do_not_fit_are_refused():
    data, start, onsets = problem(5, 9, 3, 1)
    for arguments in [(data[:, 1:], start, onsets), (data[1:], start, onsets), (data, start, onsets[1:])]:
        with pytest.raises(ValueError, match=r"fit|differ"):
            Chain(*arguments, Priors()).sweep(0)
    with pytest.raises(ValueError, match="range"):
        Chain(data, start, onsets, Priors(stay_on=1.0))
