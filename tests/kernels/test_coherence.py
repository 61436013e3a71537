import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

from isep._bench.cases.coherence import described, problem
from isep._data.audio import ArrayAudio
from isep._dsp.stft import Stft
from isep._kernels import runtime
from isep._kernels.coherence import MARGIN, N_FEATURES, Cells
from tests.support.kernels import simd_path  # noqa: F401

pytestmark = pytest.mark.usefixtures("simd_path")


@pytest.mark.parametrize("size", [(1, 2, 32), (3, 23, 144)])
def test_features_and_the_blend_match_numpy(size):
    spectra, planes, levels = problem(*size)
    spectra[:, 1::7] = 0
    cells = Cells(spectra)
    features = cells.describe(planes, levels, N_FEATURES + 1)
    expected, views, odds = described(spectra.astype(complex), planes.astype(float), levels)
    assert_allclose(features[:, :N_FEATURES, MARGIN:-MARGIN], expected, atol=3e-3)
    assert not features[..., :MARGIN].any() and not features[..., -MARGIN:].any()
    outputs = np.random.default_rng(1).standard_normal((size[1] - 1, 7, size[2]), np.float32)
    stem, mask = cells.blend(outputs, 1)
    blend = np.einsum("tvb,cvtb->ctb", outputs[:, 1:], np.concatenate([spectra[:, None], views], axis=1)[:, :, 1:])
    assert_allclose(mask, expit(odds[1:] + outputs[:, 0]), atol=1e-4)
    assert_allclose(stem, mask * spectra[:, 1:] + 4 * mask * (1 - mask) * blend, atol=3e-3)


def test_a_steady_partial_is_its_own_view_and_its_neighbour_cancels():
    stft, times = Stft(16000, 1024, 256), np.arange(32000) / 16000
    own, other = (
        stft.forward(ArrayAudio.of(np.cos(2 * np.pi * hz * times), 16000), range(8, 100), 64) for hz in (440, 452)
    )
    planes = np.zeros((6, 92, 64), np.float32)
    planes[0], planes[1] = 1, 440 / stft.bin_hz
    cells = Cells(own + other)
    cells.describe(planes, np.ones(92))
    long = cells.views[0, 2, 0, 46, 28] + 1j * cells.views[0, 2, 1, 46, 28]
    assert abs(long - own[0, 46, 28]) < 0.15 * abs(other[0, 46, 28])


def test_threads_change_no_bit():
    spectra, planes, levels = problem(2, 40, 208)
    results = []
    for threads in (1, 3):
        with runtime.forced(threads=threads):
            results.append(Cells(spectra).describe(planes, levels))
    assert_array_equal(*results)
