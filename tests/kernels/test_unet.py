import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from isep._bench.cases.layers import run_unet, traits_of
from isep._errors import InputError
from isep._kernels import _unet, runtime
from isep._kernels.bands import band_traits
from isep._kernels.unet import _TO_POINTS, UNet
from isep._methods.layers.network import WEIGHTS
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


@pytest.fixture(scope="module")
def weights():
    """Random ones of the shipped shapes, in which no block is too quiet for its faults to show."""
    rng = np.random.default_rng(0)
    with np.load(WEIGHTS) as saved:
        shapes = {name: saved[name].shape for name in saved.files if name != "version"}
    return {name: rng.normal(0, 0.8 / np.sqrt(np.prod(shape[1:])), shape) for name, shape in shapes.items()}


@pytest.mark.parametrize("n_frames", [1, 70])
def test_the_network_matches_numpy(weights, n_frames):
    heard = np.random.default_rng(n_frames).standard_normal((n_frames, 64, 32), np.float32)
    expected = run_unet(weights, np.pad(heard, ((0, -n_frames % 64), (0, 0), (0, 0))))[:n_frames]
    assert_allclose(UNet(weights)(heard), expected, atol=1e-4 * abs(expected).max())


def test_threads_do_not_change_a_bit(weights):
    network, heard = UNet(weights), np.random.default_rng(0).standard_normal((64, 64, 32), np.float32)
    with runtime.forced(threads=1):
        alone = network(heard)
    with runtime.forced(threads=3):
        assert_array_equal(network(heard), alone)


def test_weights_of_another_version_are_refused(tmp_path):
    np.savez(tmp_path / "weights.npz", version=99)
    with pytest.raises(InputError, match="another release"):
        UNet.load(tmp_path / "weights.npz")


@pytest.mark.parametrize(("n_channels", "n_frames", "n_bins"), [(2, 19, 70), (1, 1, 33), (2, 3, 5)])
def test_band_traits_match_numpy(n_channels, n_frames, n_bins):
    rng = np.random.default_rng(n_bins)
    spectra = rng.standard_normal((n_channels, n_frames + 2, 2 * n_bins), np.float32).view(np.complex64)
    edges = np.array([0, 1, 2, 4, 4, 9, 20, 41, 70], np.int32)
    for given in (spectra, 0 * spectra):
        expected = traits_of(given.astype(complex), edges, 0.01)
        assert_allclose(band_traits(given, edges, 0.01), expected, rtol=1e-4, atol=2e-3)


@pytest.mark.parametrize(("n_frames", "n_positions", "spacing"), [(8, 4, 1), (24, 12, 2), (16, 8, 4)])
@pytest.mark.parametrize("rectify", [False, True])
def test_the_quick_convolution_is_the_plain_one(n_frames, n_positions, spacing, rectify):
    rng = np.random.default_rng(spacing)
    inputs = rng.standard_normal((n_frames + 2 * spacing, n_positions + 2, 32), np.float32)
    taps, bias = rng.standard_normal((3, 3, 32, 80)) / 17, rng.standard_normal(80, np.float32)
    plain = bias + sum(
        inputs[ahead * spacing :, above:][:n_frames, :n_positions] @ taps[ahead, above]
        for ahead, above in np.ndindex(3, 3)
    )
    weights, out = np.einsum("pk,fkio->pfio", _TO_POINTS, taps).astype(np.float32, "C"), np.empty(plain.shape, "f")
    _unet.convolve(inputs, weights, bias, rectify, out)
    assert_allclose(out, np.maximum(plain, 0) if rectify else plain, atol=2e-5)
    with pytest.raises(ValueError, match="margins"):
        _unet.convolve(inputs[:, 1:], weights, bias, rectify, out)
