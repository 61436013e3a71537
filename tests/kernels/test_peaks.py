import numpy as np
import pytest

from isep._bench.cases.peaks import CASES, disagreement, reference, with_numpy
from isep._kernels import runtime
from isep._kernels.peaks import resolve_peaks
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")

SIZE = 256
TIMES = np.arange(SIZE) - SIZE // 2


def spectra_of(*sinusoids):
    """Each is a column of frequencies in bins and one of complex amplitudes, with a row for each frame."""
    sound = sum(4 * (amplitude * np.exp(2j * np.pi * bins * TIMES / SIZE)).real for bins, amplitude in sinusoids)
    return np.fft.rfft(sound * np.cos(np.pi * TIMES / SIZE) ** 2, norm="forward").astype(np.complex64)


def phases(rng, n=101):
    return np.exp(2j * np.pi * rng.random((n, 1)))


def test_a_lone_partial_is_measured_and_subtracted():
    bins, amplitudes = np.linspace(40, 42, 101)[:, None], 0.3 * phases(np.random.default_rng(0))  # whole bins too
    spectra = spectra_of((bins, amplitudes))
    peaks = resolve_peaks(spectra, bins + 0.4, 1)
    np.testing.assert_allclose(peaks.frequencies, bins, atol=1e-3)
    np.testing.assert_allclose(peaks.amplitudes, amplitudes, atol=1e-3)
    assert not peaks.other_amplitudes.any()
    assert np.abs(spectra - peaks.spectra).max() < 0.01 * 0.3


@pytest.mark.parametrize("loudness", [0.2, 1, 5])
@pytest.mark.parametrize(("gap", "tolerance"), [(1.5, 0.2), (-2, 0.02), (2.5, 0.01)])
def test_a_shared_peak_gives_both_components_and_keeps_the_notes(gap, tolerance, loudness):
    rng = np.random.default_rng(1)
    own, other = (40 + rng.random((101, 1)), phases(rng)), loudness * phases(rng)
    peaks = resolve_peaks(spectra_of(own, (own[0] + gap, other)), own[0] + 0.1, 1)
    for found, true, scale in [
        (peaks.frequencies, own[0], 1),
        (peaks.amplitudes, own[1], 1),
        (peaks.other_frequencies, own[0] + gap, 1),
        (peaks.other_amplitudes, other, loudness),
        (peaks.spectra, spectra_of(own), 1),
    ]:
        assert np.median(np.abs(found - true).max(1)) < tolerance * scale


def test_a_peak_out_of_reach_is_left_alone():
    peaks = resolve_peaks(spectra_of((np.array([[42.3]]), 1.0)), [[40.0]], 1)
    assert peaks.frequencies[0, 0] == 40 and not peaks.amplitudes.any() and not peaks.spectra.any()
    assert peaks.other_frequencies[0, 0] == pytest.approx(42.3, abs=1e-3)


@pytest.mark.parametrize(("n_frames", "n_bins", "n_partials"), [(1, 8, 1), (67, 53, 7), (33, 301, 37)])
def test_it_matches_the_reference_at_odd_sizes_and_at_the_edges(n_frames, n_bins, n_partials):
    rng = np.random.default_rng(2)
    spectra = rng.normal(size=(n_frames, 2 * n_bins)).astype(np.float32).view(np.complex64)
    ideal = rng.uniform(-3, n_bins + 3, (n_frames, n_partials)).astype(np.float32)
    expected = reference(spectra, ideal, 1.5)
    for peaks in resolve_peaks(spectra, ideal, 1.5), with_numpy(spectra, ideal, 1.5):
        assert disagreement(peaks, expected) < 0.15
        for found, true in zip(peaks, expected, strict=True):
            assert np.isclose(found, true, rtol=1e-3, atol=1e-2).mean() > 0.99


def test_the_benchmark_does_the_same_work_three_ways_and_on_any_threads():
    case = CASES["peaks"](0.3)
    assert max(case.error(work(), case.reference()) for work in (case.kernel, case.peers["NumPy"])) <= case.tolerance
    with runtime.forced(threads=1):
        alone = case.kernel()
    with runtime.forced(threads=3):
        np.testing.assert_equal(tuple(case.kernel()), tuple(alone))


def test_silence_has_no_components_and_wild_frequencies_do_no_harm():
    peaks = resolve_peaks(np.zeros((2, 20)), [[5.0, 1e9, -1e9], [np.inf, np.nan, 19.0]], 1)
    assert not peaks.amplitudes.any() and not peaks.other_amplitudes.any() and not peaks.spectra.any()
    assert resolve_peaks(np.zeros((0, 20)), np.zeros((0, 3)), 1).spectra.shape == (0, 20)
    assert not resolve_peaks(np.ones((2, 20)), np.zeros((2, 0)), 1).spectra.any()


@pytest.mark.parametrize(("spectra", "ideal"), [((3, 7), (3, 1)), ((3, 20), (2, 1)), ((20,), (1, 1))])
def test_shapes_that_do_not_fit_are_refused(spectra, ideal):
    with pytest.raises(ValueError, match="spectra"):
        resolve_peaks(np.zeros(spectra), np.zeros(ideal), 1)
