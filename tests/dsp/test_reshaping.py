"""Stretching, formants, limiting, loudness and panning."""

import numpy as np
import pyloudnorm
import pytest
import scipy.signal

from bench.stretching import attacks, ours
from isep._data.audio import ArrayAudio, Span
from isep._data.progress import QUIET
from isep._dsp.formants import counter_shift
from isep._dsp.limiter import limited
from isep._dsp.loudness import lufs
from isep._dsp.panning import pan_matrix
from isep._dsp.stft import Stft
from isep._dsp.stretch import reshaped
from tests.support.pulse import hertz_of, tone

RATE = 16000


def reshape(sound, span, speed, semitones=0):
    return np.concatenate(list(reshaped(ArrayAudio.of(sound, RATE), span, speed, semitones, QUIET)))


@pytest.mark.parametrize(("speed", "semitones"), [(0.25, 0), (0.7, -3), (1, 12), (1.5, 0.5), (0.5, -12), (2 / 3, 0)])
def test_a_tone_keeps_its_level_and_its_sides_and_moves_only_by_the_semitones(speed, semitones):
    made = reshape(np.outer(tone(440, 3, RATE), np.float32([1, -0.5])), Span(8000, 40000), speed, semitones)
    assert len(made) == round(32000 / speed)
    assert hertz_of(made, RATE) == pytest.approx(440 * 2 ** (semitones / 12), abs=0.2)
    assert abs(scipy.signal.hilbert(made[:, 0]))[2000:-2000] == pytest.approx(0.3, abs=0.01)
    np.testing.assert_allclose(made[:, 1], -0.5 * made[:, 0], atol=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_any_span_gives_its_exact_length_of_finite_sound(seed):
    rng = np.random.default_rng(seed)
    sound = rng.normal(0, 0.1, (int(np.exp(rng.uniform(0, 10))), 1)).astype(np.float32) * (seed % 5 > 0)
    start, speed = int(rng.integers(len(sound))), rng.uniform(0.25, 1.5)
    made = reshape(sound, Span(start, len(sound)), speed, rng.choice([0, -12, 7]))
    assert len(made) == round((len(sound) - start) / speed)
    assert np.isfinite(made).all()


@pytest.mark.parametrize("speed", [0.4, 1.25])
def test_attacks_stay_sharp(speed):
    assert attacks(ours, speed) > 95


@pytest.mark.parametrize("ratio", [0.75, 1.3])
def test_each_partial_takes_the_level_of_the_place_that_it_is_bound_for(ratio):
    def vowel(hertz):
        return 0.1 + np.exp(-(((hertz - 1200) / 500) ** 2))

    partials, stft = 150 * np.arange(1, 30), Stft.lasting(0.046, RATE)
    audio = ArrayAudio.of(sum(tone(hertz, 1, RATE, 0.05 * vowel(hertz)) for hertz in partials), RATE)
    gains = counter_shift(stft.forward(audio, range(20, 22)), stft.bin_hz, ratio)[0]
    errors_db = 20 * np.log10(
        gains[np.round(partials / stft.bin_hz).astype(int)] * vowel(partials) / vowel(partials * ratio)
    )
    assert np.std(errors_db[1:20]) < 1


@pytest.mark.parametrize("seed", range(5))
def test_the_limiter_holds_its_ceiling_however_the_sound_is_cut_up_and_leaves_quiet_sound_alone(seed):
    rng = np.random.default_rng(seed)
    sound = rng.uniform(-0.4, 0.4, (2 * RATE, 2)).astype(np.float32)
    sound[RATE // 2 : RATE // 2 + 300] *= 8
    whole, cut = (
        np.concatenate(list(limited(np.split(sound, at), RATE, 0.9)))
        for at in ([], np.sort(rng.integers(0, 2 * RATE, 30)))
    )
    np.testing.assert_allclose(cut, whole, atol=1e-6)
    assert 0.85 < abs(whole).max() <= np.float32(0.9)
    np.testing.assert_array_equal(whole[: RATE // 2 - 100], sound[: RATE // 2 - 100])
    np.testing.assert_array_equal(whole[-RATE // 2 :], sound[-RATE // 2 :])


def test_the_limiter_turns_a_tone_down_and_does_not_clip_it():
    made = np.concatenate(list(limited([tone(200, 1, RATE, 3)[:, None]], RATE, 1)))[RATE // 2 :, 0]
    spectrum = abs(np.fft.rfft(made))
    assert np.delete(spectrum, 100).max() < 0.01 * spectrum[100]


@pytest.mark.parametrize("rate", [44100, 48000])
def test_loudness_agrees_with_pyloudnorm(rate):
    rng = np.random.default_rng(0)
    sound = scipy.signal.lfilter([0.02], [1, -0.9], rng.normal(size=(5 * rate, 2)), axis=0).astype(np.float32)
    sound[rate : 2 * rate] *= 0.01
    theirs = pyloudnorm.Meter(rate).integrated_loudness(sound)
    assert lufs(np.array_split(sound, 7), rate, 2) == pytest.approx(theirs, abs=0.1)
    assert lufs([0 * sound], rate, 2) == -np.inf


@pytest.mark.parametrize("pan", [-1, -0.3, 0, 0.6, 1])
def test_a_centred_sound_keeps_its_power_and_goes_to_its_side(pan):
    left, right = np.ones(2) @ pan_matrix(pan)
    assert left**2 + right**2 == pytest.approx(2)
    assert np.sign(right - left) == np.sign(pan)
    assert (min(left, right) == 0) == (abs(pan) == 1)
