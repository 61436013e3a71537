from types import SimpleNamespace

import numpy as np
import pytest
import soxr

from isep import _demo
from isep._data.audio import ArrayAudio, Span
from isep._data.layers import LAYERS
from isep._methods.layers.network import WEIGHTS
from isep._methods.layers.split import Split
from tests.support.measures import sdr

RATE = 44100


@pytest.fixture(scope="module")
def piece():
    """Eight seconds of the demo, and the voice in them."""
    mix, voice = _demo.read_piece()
    return mix.samples[: 8 * RATE], voice[: 8 * RATE]


def layers_of(sound, rate=RATE):
    return dict(zip(LAYERS, Split(ArrayAudio.of(sound, rate)).read(Span(0, len(sound)), LAYERS), strict=True))


def test_the_weights_are_small_enough_to_ship():
    assert WEIGHTS.stat().st_size < 10e6


@pytest.mark.parametrize(("rate", "channels"), [(44100, [0, 1]), (8000, [0]), (22050, [1, 0]), (96000, [0, 1, 0])])
def test_the_voice_is_found_at_any_rate_and_channel_count(piece, rate, channels):
    mix, voice = (soxr.resample(sound[:, channels], RATE, rate) for sound in piece)
    layers = layers_of(mix, rate)
    np.testing.assert_allclose(sum(layers.values()), mix, atol=1e-6)
    assert sdr(layers["vocals"], voice) > 5


def test_the_top_of_the_spectrum_is_divided_too():
    hits = np.random.default_rng(0).standard_normal(3 * 96000) * np.exp(-(np.arange(3 * 96000) % 24000) / 2000)
    drums, whole = (abs(np.fft.rfft(sound))[-60000:] for sound in (layers_of(hits, 96000)["drums"][:, 0], hits))
    assert np.sum(drums**2) > 0.3 * np.sum(whole**2)


def test_any_span_agrees_with_the_whole_and_gain_changes_nothing(piece):
    whole, rng = layers_of(piece[0]), np.random.default_rng(0)
    quiet = Split(ArrayAudio.of(piece[0] * 2.0**-30, RATE))
    for start in rng.integers(-RATE // 2, 8 * RATE, 6).tolist():
        span, name = Span(start, start + RATE), LAYERS[start % 4]
        expected = ArrayAudio.of(whole[name], RATE).read(*span)
        np.testing.assert_allclose(quiet.audio_of(name).read(*span) * 2.0**30, expected, atol=2e-3)


@pytest.mark.parametrize("sound", [np.zeros(5000), np.ones(1), np.ones(300)], ids=["silence", "one sample", "constant"])
def test_next_to_nothing_is_split_too(sound):
    np.testing.assert_allclose(sum(layers_of(sound).values())[:, 0], sound, atol=1e-6)


def test_the_network_divides_what_two_given_stems_leave(piece):
    mix, voice = (ArrayAudio.of(sound, RATE) for sound in piece)
    split = Split(mix, SimpleNamespace(names=("vocals",), read=lambda span: {"vocals": voice.read(*span)}))
    vocals, bass, drums, other = split.read(Span(0, mix.n_samples), split.names)
    np.testing.assert_array_equal(vocals, voice.samples)
    np.testing.assert_allclose(vocals + bass + drums + other, mix.samples, atol=1e-6)
    assert sdr(bass, layers_of(mix.samples - voice.samples)["bass"]) > 40
