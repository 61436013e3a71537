import numpy as np
import pytest

from isep._dsp.metrics import LIMIT_DB, bss_eval, inner_products, scale_invariant, si_sdr


@pytest.fixture
def orthonormal():
    return np.linalg.qr(np.random.default_rng(0).normal(size=(20000, 3)))[0].T[:, :, None]


def test_the_ratios_of_a_known_blend(orthonormal):
    truth, other, artefact = orthonormal
    estimate = 7 * (truth + 0.1 * other + 0.01 * artefact)
    ratios = scale_invariant(inner_products([estimate, truth, other]))
    assert ratios == pytest.approx((-10 * np.log10(0.0101), 20, 40))


def test_silence_and_perfection_are_finite(orthonormal):
    truth = orthonormal[0]
    assert (si_sdr(0 * truth, truth), si_sdr(truth, 0 * truth), si_sdr(truth, truth)) == (
        -LIMIT_DB,
        -LIMIT_DB,
        LIMIT_DB,
    )
    assert bss_eval(truth, 0 * truth) is None
    assert bss_eval(0 * truth, truth).sdr == -LIMIT_DB


def test_bss_eval_forgives_a_short_delay_and_si_sdr_does_not(orthonormal):
    truth, other, _ = orthonormal
    estimate = np.roll(truth, 3) + 0.1 * other
    assert bss_eval(estimate, truth, other).sir == pytest.approx(20, abs=0.5)
    assert si_sdr(estimate, truth) < -20
