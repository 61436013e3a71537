import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import correlate1d

from isep._bench.cases.partials import NumpyFit, compiled_update, problem
from isep._kernels import runtime
from isep._kernels.divergence import divergence
from isep._kernels.partials import N_PARTIALS, Rows, best_contours, score_combs
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


@pytest.mark.parametrize("size", [(1, 16, 1, 1), (37, 208, 5, 3), (21, 64, 3, 0)])
def test_an_update_matches_numpy(size):
    rows, data, spectra, gains = problem(*size)
    rows.blur[::3], data[1::5] = 0.08, 0
    state = data, rows.amplitudes.copy(), spectra, gains
    for result, expected in zip(compiled_update(rows, *state), NumpyFit(rows, np.float64).update(*state), strict=True):
        assert_allclose(result, expected, rtol=2e-3, atol=2e-4 * abs(expected).max(initial=0))


def test_spreading_matches_numpy():
    rows = problem(33, 112, 1, 2)[0]
    weights, reference = np.arange(len(rows.f0)) % 3 / 2, NumpyFit(rows, np.float64)
    weighted = rows.amplitudes * weights[:, None]
    assert_allclose(rows.spread(weights), reference.spread(weighted), atol=1e-3)
    assert_allclose(rows.spread(weights, moment=True), reference.spread(weighted, reference.centres), atol=5e-2)


def test_updates_lower_the_divergence_alike_on_any_threads():
    results = []
    for threads in (1, 3):
        (rows, data, spectra, gains), costs = problem(70, 128, 4, 2), []
        with runtime.forced(threads=threads):
            for _ in range(5):
                costs.append(divergence(data, rows.spread() + gains @ spectra))
                rows.update(data, spectra, gains)
        assert costs == sorted(costs, reverse=True)
        results.append(np.concatenate([rows.amplitudes.ravel(), spectra.ravel(), gains.ravel()]))
    assert_array_equal(*results)


def test_shaping_matches_numpy():
    rng, rows = np.random.default_rng(0), Rows([0, 3, 2], [1, 17, 6], 20, 16)
    before = rng.gamma(1, 1, rows.amplitudes.shape)
    timbres, freedom, growth = rng.dirichlet(np.ones(N_PARTIALS), 3), [0.7, 0.3, 1], rng.choice([0.9, 1e6], 24)
    rows.amplitudes[:] = before
    rows.shape(timbres, freedom, growth)
    for note, (first, stop) in enumerate(itertools.pairwise(rows.bounds)):
        smooth = correlate1d(before[first:stop], np.exp(-(np.arange(-3, 4) ** 2) / 4.5), axis=0, mode="constant")
        levels = before[first:stop].sum(1)
        for row in range(1, len(levels)):
            levels[row] = min(levels[row], growth[first + row] * levels[row - 1])
        departure = smooth / smooth.sum(1, keepdims=True) / timbres[note]
        assert_allclose(rows.amplitudes[first:stop], np.outer(levels, timbres[note]) * departure ** freedom[note], 3e-3)


def test_combs_match_interpolation():
    rng = np.random.default_rng(0)
    data, frames, f0 = (
        rng.random((5, 99), np.float32),
        rng.integers(5, size=131, dtype=np.int32),
        rng.uniform(2, 60, 131),
    )
    ratios, stretches = np.linspace(0.95, 1.05, 19), rng.random(19)
    scores = score_combs(data, frames, f0, ratios, 12, 1e-3, stretches)
    for row, frame in enumerate(frames):
        numbers = np.arange(1, 13)[np.arange(1, 13) * f0[row] < 99, None]
        places = np.minimum(numbers * f0[row] * ratios * np.sqrt(1 + 1e-3 * stretches * numbers**2), 97)
        assert_allclose(scores[row], (np.interp(places, np.arange(99), data[frame]) / numbers**0.5).sum(0), 1e-3)


def test_contours_are_the_best_of_all_paths():
    scores, bounds = np.random.default_rng(0).random((11, 4), np.float32), np.array([0, 1, 6, 11], np.int32)
    found = best_contours(scores, bounds, 0.2)
    for first, stop in itertools.pairwise(bounds):
        paths = np.array(list(itertools.product(range(4), repeat=stop - first)))
        totals = scores[np.arange(first, stop), paths].sum(1) - 0.2 * abs(np.diff(paths)).sum(1)
        assert_array_equal(found[first:stop], paths[totals.argmax()])


def test_rows_outside_the_spectrogram_are_refused():
    with pytest.raises(ValueError, match="do not cover"):
        Rows([8], [5], 10, 16).spread()
