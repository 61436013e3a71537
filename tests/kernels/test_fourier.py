import numpy as np
import pytest

from isep._bench.cases.fourier import analysed, synthesised
from isep._kernels import runtime
from isep._kernels.fourier import analyse, synthesise
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")

SHAPES = [(2, 1), (4, 4), (36, 9), (60, 15), (98, 49), (768, 256), (2048, 256), (1200, 10), (2880, 720)]


def material(size, hop):
    rng = np.random.default_rng(size)
    n_frames, n_channels = int(rng.choice([1, 15, 97, 230])), int(rng.integers(1, 4))
    samples = rng.standard_normal(((n_frames - 1) * hop + size, n_channels), np.float32)
    return rng, n_frames, samples, rng.random(size, np.float32)


@pytest.mark.parametrize(("size", "hop"), SHAPES)
def test_spectra_are_numpys_up_to_any_bin(size, hop):
    rng, n_frames, samples, window = material(size, hop)
    true = analysed(samples, window.astype(float), hop)
    for n_bins in (size // 2 + 1, int(rng.integers(1, size // 2 + 1))):
        np.testing.assert_allclose(
            analyse(samples, window, hop, n_frames, n_bins), true[..., :n_bins], atol=3e-6 * size**0.5
        )


@pytest.mark.parametrize(("size", "hop"), SHAPES)
def test_any_stretch_of_the_sum_of_any_view_of_spectra_is_numpys(size, hop):
    rng, n_frames, samples, window = material(size, hop)
    parts = rng.standard_normal((samples.shape[1], 2 * n_frames, size + 2), np.float32)
    for n_bins in (size // 2 + 1, int(rng.integers(1, size // 2 + 1))):
        spectra, offset = parts.view(np.complex64)[::-1, ::2, :n_bins], int(rng.integers(len(samples)))
        true = np.pad(synthesised(spectra.astype(complex), window.astype(float), hop), ((0, 5), (0, 0)))
        made = synthesise(spectra, window, hop, offset, len(true) - offset)
        np.testing.assert_allclose(made, true[offset:], atol=3e-6 * size / hop**0.5)


def test_threads_change_no_bit():
    samples, window = np.random.default_rng(0).standard_normal((64 * 503, 2), np.float32), np.ones(256, np.float32)
    results = []
    for threads in (1, 3):
        with runtime.forced(threads=threads):
            results.append(synthesise(analyse(samples, window, 64, 500, 129), window, 64, 0, len(samples)))
    np.testing.assert_array_equal(*results)


@pytest.mark.parametrize(("size", "hop", "n_samples"), [(22, 11, 99), (9, 3, 99), (8, 3, 99), (8, 4, 11)])
def test_a_size_that_it_cannot_do_and_too_few_samples_are_refused(size, hop, n_samples):
    with pytest.raises(ValueError, match=r"window|too few"):
        analyse(np.zeros((n_samples, 1), np.float32), np.ones(size, np.float32), hop, 2, 3)
