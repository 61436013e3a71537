from dataclasses import replace

import numpy as np
import pytest

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Note, Part, Score, Tap, Veto
from isep._data.progress import Progress
from isep._errors import Cancelled
from isep._methods import factored
from tests.support.recital import RATE, compose, perform, retimed, studied, whole, worst_sdr

METHODS = ["score-nmf", "gctf-aligned", "gctf-unaligned"]
SCORE = replace(compose(6), aligned=True)
AUDIO, TRUTHS = perform(SCORE.notes)


@pytest.fixture
def short_blocks(monkeypatch):
    monkeypatch.setattr(factored, "_BLOCK_S", 2.2)


@pytest.mark.parametrize("name", METHODS)
def test_spans_agree_across_blocks(name, short_blocks):
    method = studied(name, AUDIO, SCORE, iterations=10)
    assert worst_sdr(method, TRUTHS) > 10
    for stem, sound in method.separate(Span(15001, 35003)).items():
        np.testing.assert_allclose(sound, whole(method)[stem][15001:35003], atol=1e-6)


@pytest.mark.parametrize("name", METHODS)
def test_an_unaligned_score_serves(name):
    audio, truths = perform(retimed(SCORE.notes, lambda t: 1.3 * t + 1))
    assert worst_sdr(studied(name, audio, replace(SCORE, aligned=False), iterations=10), truths) > 10


@pytest.mark.parametrize("name", METHODS)
def test_gain_changes_nothing(name):
    faint = ArrayAudio.of(AUDIO.samples * 1e-6, RATE)
    loud, soft = (whole(studied(name, audio, SCORE, iterations=3))["bass"] for audio in (AUDIO, faint))
    np.testing.assert_allclose(1e6 * soft, loud, atol=1e-4)


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("seed", range(6))
def test_odd_scores_and_sounds_give_finite_stems(name, seed):
    rng = np.random.default_rng(seed)
    audio = ArrayAudio.of(rng.normal(size=([2, 333, 4001][seed % 3], 1 + seed % 2)), [8000, 48000][seed % 2])
    notes = [
        Note(t := float(rng.choice([0, 0.1, 50])), t + float(rng.choice([0, 1])), pitch, stem, drum=stem == "kit")
        for stem in ("a", "kit")
        for pitch in (0, 36, 127)
    ]
    parts = (Part("a", 0, 20 * seed), Part("kit", 9), Part("tacet"))
    method = studied(name, audio, Score(parts, tuple(notes), aligned=seed < 4), iterations=3)
    assert method.stems() == ("a", "kit", "tacet")
    for sound in whole(method).values():
        assert sound.shape == audio.samples.shape and np.abs(sound).max() < 10


def test_the_treble_above_the_fit_is_kept():
    hiss = ArrayAudio.of(np.random.default_rng(0).normal(size=48000), 48000)
    score = Score((Part("kit", 9),), (Note(0, 1, 42, "kit", drum=True),), aligned=True)
    np.testing.assert_allclose(whole(studied("score-nmf", hiss, score, iterations=2))["kit"], hiss.samples, atol=1e-3)


def test_silence_gives_no_sound():
    assert whole(studied("score-nmf", ArrayAudio.of(np.zeros(RATE), RATE), SCORE)) == {}


def test_an_edit_refits_its_own_block_and_matches_a_fresh_study(short_blocks, monkeypatch):
    method, fitted = studied("score-nmf", AUDIO, SCORE, iterations=5), []
    fit = method.fit
    monkeypatch.setattr(method, "fit", lambda frames, *rest: fitted.append(frames) or fit(frames, *rest))
    edited = Guidance(score=SCORE, notes=(Note(0.1, 0.3, 90, "placed"),), vetoes=(Veto(0, 1, None, "bass"),))
    method.amend(edited, Span(0, RATE))
    assert len(fitted) == 1 and method.stems() == ("melody", "bass", "placed")
    assert not whole(method)["bass"][: RATE // 2].any()
    np.testing.assert_array_equal(
        whole(method)["bass"], whole(studied("score-nmf", AUDIO, edited, iterations=5))["bass"]
    )


def test_a_cancelled_study_keeps_the_last_one():
    method = studied("score-nmf", AUDIO, SCORE, iterations=5)
    before, seen = whole(method)["bass"], [0]
    with pytest.raises(Cancelled):
        method.study(Guidance(notes=SCORE.notes[:3]), Progress(seen.append, lambda: seen[-1] > 0.5))
    np.testing.assert_array_equal(whole(method)["bass"], before)


def test_unused_taps_are_mentioned():
    method = studied("score-nmf", AUDIO, Guidance(score=SCORE, taps=(Tap(1.0),)), iterations=1)
    assert "does not use taps" in method.findings().messages[0]
