import numpy as np
import pytest

from isep._data.audio import ArrayAudio, Span
from isep._dsp import stereo_field
from isep._methods.layers import seats
from isep._methods.layers.favour import favoured
from tests.support.song import RATE, mix, true_layers


def noise(seed, shape=(2, 12, 20)):
    return np.random.default_rng(seed).standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("position", [-1, -0.6, 0, 0.3, 1])
def test_the_filter_is_the_wiener_filter_of_its_two_covariances(position):
    spectra = noise(1)
    share, added = seats.seated(spectra, position)
    own, others = (seats._covariance(at)[[[0, 2], [2, 1]]] for at in (position, seats._OTHERS_SEAT * position))
    for frame, cell in np.ndindex(share.shape):
        mine, heard = share[frame, cell] * own, spectra[:, frame, cell]
        expected = mine @ np.linalg.solve(mine + (1 - share[frame, cell]) * others, heard)
        np.testing.assert_allclose(share[frame, cell] * heard + added[:, frame, cell], expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_swapping_the_channels_mirrors_the_result_and_gain_changes_nothing(seed):
    spectra, position = noise(seed), np.random.default_rng(seed).uniform(-1, 1)
    share, added = seats.seated(spectra, position)
    mirrored_share, mirrored = seats.seated(spectra[::-1] * np.float32(1000), -position)
    np.testing.assert_allclose(mirrored_share, share, atol=1e-5)
    np.testing.assert_allclose(mirrored[::-1] / 1000, added, atol=1e-4)


def test_silence_stays_silent():
    share, added = seats.seated(0 * noise(0), 0.6)
    assert np.isfinite(share).all() and not added.any()


def test_a_side_stands_for_all_beyond_it_and_the_centre_does_not():
    places = np.array([-1, -0.6, 0, 0.6], np.float32)
    np.testing.assert_allclose(stereo_field.distance(places, -0.6), [0, 0, 0.6, 1.2], atol=1e-6)
    np.testing.assert_allclose(stereo_field.distance(places, 0), abs(places))


def test_the_picture_puts_each_band_where_it_was_panned():
    spectra = noise(2, (1, 12, 20)) * np.array([[[1] * 10 + [0.5] * 10], [[0] * 10 + [1] * 10]], np.float32)
    picture = stereo_field.picture(spectra, np.array([0, 10, 20]), 11)
    assert [np.flatnonzero(band).tolist() for band in picture] == [[0], [8]]  # (1 - 0.25) / (1 + 0.25) = 0.6


@pytest.mark.parametrize(("favour", "taken"), [(-1, 0.06 / 0.76), (0, 0.3), (1, 1.5 / 2.2)])
def test_favour_weights_the_odds_and_other_stems_give_way(favour, taken):
    audio, whole = ArrayAudio.of(mix(), RATE), Span(0, len(mix()))
    made = favoured(audio, whole, {"one": 0.3 * mix(), "two": 0.7 * mix()}, {"one": favour})
    np.testing.assert_allclose(made["one"], taken * mix(), atol=1e-4)
    np.testing.assert_allclose(made["one"] + made["two"], mix(), atol=1e-4)


def test_no_favour_leaves_any_stems_as_they_are():
    made = favoured(ArrayAudio.of(mix(), RATE), Span(0, len(mix())), true_layers(), {})
    for name, sound in true_layers().items():
        np.testing.assert_allclose(made[name], sound, atol=1e-5)
