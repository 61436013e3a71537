import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from isep._bench.cases.spectra import as_matrices, corrected, problem
from isep._kernels import runtime
from isep._kernels import spectra as cells
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")
shapes = pytest.mark.parametrize(("n_frames", "n_bins"), [(1, 1), (3, 15), (37, 67), (9, 300)])


@shapes
@pytest.mark.parametrize("size", [1e-30, 1, 1e30])
def test_magnitudes_neither_overflow_nor_vanish(n_frames, n_bins, size):
    spectra = problem(n_frames, n_bins)[0] * np.float32(size)
    assert_allclose(cells.magnitudes(spectra), abs(spectra.astype(complex)), rtol=1e-6)


@shapes
def test_products_and_shares_of_views_with_gaps(n_frames, n_bins):
    one, other = (problem(2 * n_frames, n_bins + 3, seed)[0][::-1, ::2, 3:] for seed in (0, 1))
    product = (one * other.conj()).real.sum(0)
    assert_allclose(cells.product(one, other), product, atol=1e-5)
    assert_allclose(cells.share_of(one, other), (product / (abs(other) ** 2).sum(0)).clip(0, 1), atol=1e-5)
    assert not cells.share_of(one, 0 * other).any()


@shapes
def test_gains_by_cell_by_side_and_by_band(n_frames, n_bins):
    spectra, mask, _ = problem(n_frames, n_bins)
    sides, bands = np.stack([mask, 1 - mask]), np.arange(n_bins) // 4
    assert_allclose(cells.scaled(spectra, mask), spectra * mask, rtol=1e-6)
    assert_allclose(cells.scaled(spectra, sides), spectra * sides, rtol=1e-6)
    assert_allclose(cells.scaled(spectra, sides, bands), spectra * sides[..., bands], rtol=1e-6)


@shapes
def test_stereo_work_matches_matrices(n_frames, n_bins):
    spectra, mask, seats = problem(n_frames, n_bins)
    exact = spectra.astype(complex)
    weights = np.stack([mask, 1 - mask]) ** 3 / np.sqrt((abs(exact) ** 2).sum(0) + 1e-6)
    sums = np.einsum("stb,itb,jtb->sbij", weights, exact, exact.conj())
    assert_allclose(as_matrices(cells.summed_seats(spectra, mask)), sums, rtol=1e-4, atol=1e-5)
    adjugates = np.linalg.inv(as_matrices(seats)) * np.linalg.det(as_matrices(seats))[..., None, None]
    own, rest = np.einsum("itb,sbij,jtb->stb", exact.conj(), adjugates, exact).real
    assert_allclose(cells.nearness(spectra, seats), (rest - own) / (rest + own), atol=1e-4)
    assert_allclose(cells.wiener_correction(spectra, mask, seats), corrected(exact, mask, seats), atol=1e-4)


def test_threads_change_no_bit_of_the_sums():
    spectra, mask, _ = problem(50, 700)
    with runtime.forced(threads=1):
        alone = cells.summed_seats(spectra, mask)
    with runtime.forced(threads=3):
        assert_array_equal(cells.summed_seats(spectra, mask), alone)


def test_what_does_not_fit_is_refused():
    spectra, mask, seats = problem(4, 8)
    with pytest.raises(ValueError, match="differ in shape"):
        cells.product(spectra, spectra[:, 1:])
    with pytest.raises(ValueError, match="has no gain"):
        cells.scaled(spectra, mask, np.arange(8) + 1)
    with pytest.raises(ValueError, match="not in stereo"):
        cells.wiener_correction(spectra[:1], mask, seats)
