import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from isep._bench.cases.network import run_layers
from isep._kernels import runtime
from isep._kernels.network import Layer, Network
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


def random_network(rng, widths):
    layers = []
    for n_in, n_out in zip([3, *widths], widths, strict=False):
        taps = rng.integers([-2, -5, 0], [3, 6, n_in], (23, 3)).astype(np.int32)
        weights, bias = rng.normal(0, 0.3, (23, n_out)), rng.normal(0, 1, n_out)
        last = len(layers) == len(widths) - 1
        layers.append(Layer(taps, weights.astype(np.float32), bias.astype(np.float32), not last, n_in == n_out))
    return Network(layers)


@pytest.mark.parametrize(
    ("widths", "n_positions", "stride"), [([16], 8, 1), ([32, 32, 32, 32, 16], 13, 3), ([48, 64, 80], 21, 2)]
)
def test_layers_match_numpy(widths, n_positions, stride):
    rng = np.random.default_rng(n_positions)
    network = random_network(rng, widths)
    planes = rng.standard_normal((2 * network.reach + 19, 3, n_positions * stride), np.float32)
    for given in (planes, 0 * planes):
        expected = run_layers(network, given, n_positions, stride, np.float64)
        assert_allclose(network(given, n_positions, stride), expected, rtol=1e-4, atol=1e-4)


def test_neither_threads_nor_a_margin_change_a_bit():
    rng = np.random.default_rng(0)
    network = random_network(rng, [32, 32, 16])
    planes = rng.standard_normal((50, 3, 17), np.float32)
    with runtime.forced(threads=1):
        alone = network(planes, 17)
    with runtime.forced(threads=3):
        assert_array_equal(network(np.pad(planes, ((0, 0), (0, 0), (9, 9))), 17, margin=9), alone)


def test_a_tap_outside_the_input_is_refused():
    layer = Layer(np.array([[0, 0, 900]], np.int32), np.ones((1, 16), np.float32), np.ones(16, np.float32))
    with pytest.raises(ValueError, match="outside its input"):
        Network([layer])(np.ones((4, 3, 8), np.float32), 8)


def test_units_that_never_fire_change_nothing():
    rng = np.random.default_rng(0)
    layers = random_network(rng, [32, 32, 16]).layers
    for layer in layers[:2]:
        dead = rng.random(32) < 0.6
        layer.weights[:, dead], layer.bias[dead] = 0, -1
    network, planes = Network(layers), rng.standard_normal((30, 3, 20), np.float32)
    assert_allclose(network(planes, 20), run_layers(network, planes, 20, 1, np.float64), rtol=1e-4, atol=1e-4)


def test_a_channel_of_whole_frames_is_as_a_plane_of_them():
    rng = np.random.default_rng(0)
    taps = np.array([[-1, 2, 0], [1, -1, 1], [0, 0, 2], [0, 0, 3]], np.int32)
    network = Network([Layer(taps, rng.standard_normal((4, 16), np.float32), np.ones(16, np.float32))])
    planes = rng.standard_normal((12, 4, 20), np.float32)
    planes[:, 2:] = planes[:, 2:, :1]
    assert_allclose(network(planes[:, :2], 20, of_frames=planes[:, 2:, 0]), network(planes, 20), atol=1e-5)
