from dataclasses import replace

import numpy as np
import pytest

from isep._data.audio import ArrayAudio
from isep._dsp.pitch import hz
from isep._dsp.stft import Stft
from isep._methods.gctf.isolated import Instruments
from isep._methods.piano_roll import Sound
from tests.support.recital import RATE, compose, perform, studied, tone, whole, worst_sdr

SCORE = replace(compose(6), aligned=True)
AUDIO, TRUTHS = perform(SCORE.notes)
STFT = Stft(16000, 4096, 1024)


def samples_of(stem, keys, rate=RATE, detuning=0.0):
    return {key: ArrayAudio.of(tone(stem, key + detuning, 1, rate), rate) for key in keys}


def hissing(audio):
    """Itakura-Saito weighs faint cells like loud ones, and a synthetic tone's are mere rounding."""
    return ArrayAudio.of(np.random.default_rng(0).normal(audio.samples, audio.rms / 50), audio.rate)


SAMPLES = {"melody": samples_of("melody", range(60, 84, 5)), "bass": samples_of("bass", range(42, 60, 5), 11025)}


@pytest.mark.parametrize("cost", ["euclidean", "kl", "itakura-saito"])
@pytest.mark.parametrize("name", ["gctf-aligned", "gctf-unaligned"])
def test_both_models_separate_under_every_cost(name, cost):
    samples = {stem: {key: hissing(sample) for key, sample in by_key.items()} for stem, by_key in SAMPLES.items()}
    assert worst_sdr(studied(name, hissing(AUDIO), SCORE, samples, cost=cost, iterations=12), TRUTHS) > 8


def test_several_templates_a_note():
    one, three = (studied("gctf-aligned", AUDIO, SCORE, SAMPLES, templates=n, iterations=8) for n in (1, 3))
    assert len(three.findings().pictures["activations"]) == 3 * len(one.findings().pictures["activations"])
    assert worst_sdr(three, TRUTHS) > 12


def test_model_two_ignores_when_the_chords_come():
    backwards = tuple(replace(note, onset_s=9 - note.offset_s, offset_s=9 - note.onset_s) for note in SCORE.notes)
    scores = SCORE, replace(SCORE, notes=backwards)
    np.testing.assert_allclose(*(whole(studied("gctf-unaligned", AUDIO, s, iterations=3))["bass"] for s in scores))


def test_model_two_finds_keys_that_a_short_score_lacks():
    opening = replace(SCORE, notes=tuple(note for note in SCORE.notes if note.onset_s < 2))
    assert worst_sdr(studied("gctf-unaligned", AUDIO, opening, SAMPLES, iterations=15), TRUTHS) > 12


def played(samples, pitch, tuning=0.0):
    instruments = Instruments({"bass": samples}, STFT, STFT.n_bins, tuning)
    return instruments.play([Sound("bass", pitch, False)], {}, exponent=1, total=1.0)


@pytest.mark.parametrize(
    ("keys", "own_tuning", "tuning"),
    [([69], 0, 0), ([65], 0, 0), ([75], 0, 0), ([69], 0, -0.4), ([67], -0.4, -0.4), ([30], 0, 0), ([], 0, 0.3)],
    ids=["own", "below", "above", "retuned", "tuned alike", "too far", "built-in"],
)
def test_every_note_comes_at_the_recordings_pitch(keys, own_tuning, tuning):
    peak = played(samples_of("bass", keys, 22050, own_tuning), 69, tuning).templates().argmax()
    assert peak * STFT.bin_hz == pytest.approx(hz(69 + tuning), abs=0.6 * STFT.bin_hz)


def test_bins_above_a_samples_bandwidth_are_missing_and_not_zero():
    assert played(samples_of("bass", [60], 16000), 60).mask is None
    observed = played(samples_of("bass", [60], 8000), 60).mask.all(1)
    assert observed[: round(3500 / STFT.bin_hz)].all() and not observed[round(4000 / STFT.bin_hz) :].any()


def test_silence_before_a_sample_is_skipped():
    late = ArrayAudio.of(np.append(np.zeros(3 * RATE), tone("bass", 60, 1)), RATE)
    np.testing.assert_allclose(*(played(s, 60).templates() for s in ({60: late}, samples_of("bass", [60]))), atol=1e-4)
