import numpy as np
import pytest

from isep._kernels import runtime
from isep._kernels.harmonics import add_crowding, add_harmonics, demodulate, smooth
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


def glide(n_knots, hop, n_partials):
    """Turns at the knots, each partial's oscillator at each sample, and each knot's triangle."""
    times = np.arange((n_knots - 1) * hop) / hop

    def turns(time):
        return 1000.3 + 0.011 * hop * time + 1e-4 * time**2

    waves = np.exp(2j * np.pi * turns(times)[:, None] * np.arange(1, n_partials + 1))
    return turns(np.arange(n_knots)), waves, np.maximum(1 - np.abs(times - np.arange(n_knots)[:, None]), 0)


@pytest.mark.parametrize("size", [(2, 1, 1), (3, 37, 5), (70, 128, 40)])
def test_analysis_and_synthesis_match_the_plain_sums(size):
    rng, (turns, waves, triangles) = np.random.default_rng(0), glide(*size)
    sound = rng.normal(size=len(waves)).astype(np.float32)
    expected = 2 / size[1] * triangles @ (sound[:, None] * waves.conj())
    assert np.linalg.norm(demodulate(sound, turns, size[2]) - expected) < 1e-3 * np.linalg.norm(expected)
    with_partials = sound + (triangles.T @ expected * waves).real.sum(1)
    add_harmonics(sound, turns, expected)
    assert np.linalg.norm(sound - with_partials) < 1e-3 * np.linalg.norm(with_partials)


def test_threads_change_no_bit_and_silence_stays_silent():
    turns, sound = glide(99, 16, 3)[0], np.random.default_rng(1).normal(size=98 * 16).astype(np.float32)
    results = []
    for threads in (1, 3):
        with runtime.forced(threads=threads):
            envelopes, again = demodulate(sound, turns, 3), np.zeros_like(sound)
            add_harmonics(again, turns, envelopes)
            results.append((envelopes, again))
    np.testing.assert_equal(*results)
    assert not demodulate(0 * sound, turns, 3).any()


@pytest.mark.parametrize("shape", [(1, 1), (9, 3), (30, 21)])
def test_smoothing_solves_its_least_squares_problem(shape):
    rng = np.random.default_rng(2)
    targets = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    weights, stiffness = 10 ** rng.uniform(-3, 3, shape), 10 ** rng.uniform(-2, 6, shape[1])
    steps = np.diff(np.eye(shape[0]), axis=0)
    columns = zip(targets.T, weights.T, stiffness, strict=True)
    expected = np.transpose([np.linalg.solve(np.diag(w) + s * steps.T @ steps, w * t) for t, w, s in columns])
    np.testing.assert_allclose(smooth(targets, weights, stiffness), expected, atol=1e-4)
    np.testing.assert_allclose(smooth(targets[:, 0].real, weights[:, 0], stiffness[0]), expected[:, 0].real, atol=1e-4)


def test_crowding_comes_from_the_other_notes_nearest_partial():
    rng = np.random.default_rng(3)
    f0, other_f0, loudness = rng.uniform(50, 500, (3, 7)).astype(np.float32)
    timbre, widths = rng.random((2, 5), np.float32), np.float32([40, 4])
    power = np.ones((7, 2, 2, 19), np.float32)
    add_crowding(power, f0, other_f0, loudness, timbre, widths)
    for (frame, width, channel, partial), found in np.ndenumerate(power):
        distances = np.abs((partial + 1) * f0[frame] - np.arange(1, 6) * other_f0[frame])
        near = loudness[frame] * timbre[channel, distances.argmin()] / (1 + (distances.min() / widths[width]) ** 2) ** 2
        assert found == pytest.approx(1 + near, rel=1e-3)


@pytest.mark.parametrize(("n_samples", "n_knots"), [(10, 1), (10, 4), (0, 3)])
def test_samples_must_fill_the_knots(n_samples, n_knots):
    with pytest.raises(ValueError, match="knots"):
        demodulate(np.zeros(n_samples, np.float32), np.zeros(n_knots), 2)
