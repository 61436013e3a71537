"""The rules that stems obey, for every method and kind of guidance."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from isep import Session
from isep._kernels.runtime import forced
from isep._methods import METHODS
from tests.support.duet import duet, lead_taps


def tap_on_a_pad(session, score):
    session.add(*(replace(tap, pitch=None) for tap in lead_taps(score)))
    session.set_range("lead", (60, 84))  # three taps cannot choose between two players with one timbre


GUIDES = {
    "keys": lambda session, score: session.add(*lead_taps(score)),
    "pad": tap_on_a_pad,
    "drums": lambda session, score: session.add(*(replace(tap, pitch=36, kind="drums") for tap in lead_taps(score))),
    "aligned": lambda session, score: session.set_score(score),
    "score": lambda session, score: session.set_score(replace(score, aligned=False)),
    "nothing": lambda session, score: None,
}
USUAL = {"taps": "keys", "a score": "aligned", None: "nothing"}
WAYS = [(method, USUAL[need]) for method, spec in METHODS.items() for need in spec.needs or [None]]
WAYS += [("notes", "pad"), ("notes", "drums"), ("notes", "score")]
FORMS = [(8000, 1, 18401), (44100, 2, 57331), (22050, 6, 13229), (192000, 1, 76801), (48000, 2, 37), (11025, 1, 1)]

pytestmark = pytest.mark.parametrize(("method", "guide"), WAYS)


def guided(mix, rate, score, method, guide):
    session = Session(mix, rate, method=method, seed=5)
    GUIDES[guide](session, score)
    return session


def treble(sound, rate):
    power = np.abs(np.fft.rfft(sound * np.hanning(len(sound))[:, None], axis=0)) ** 2
    return power[np.fft.rfftfreq(len(sound), 1 / rate) > 12000].sum()


@pytest.mark.parametrize(("rate", "n_channels", "n_samples"), FORMS)
def test_stems_have_the_form_of_the_input_and_sum_to_it(method, guide, rate, n_channels, n_samples, tmp_path):
    truths, score = duet(rate, n_samples, n_channels)
    mix = sum(truths.values())
    untouched = mix.copy()
    with guided(mix, rate, score, method, guide) as session:
        paths = session.export(tmp_path).stems
    assert {*session.named_stems, "rest"} <= paths.keys()
    forms = {
        (info.samplerate, info.channels, info.frames, info.subtype) for info in map(soundfile.info, paths.values())
    }
    assert forms == {(rate, n_channels, n_samples, "FLOAT")}
    stems = {stem: soundfile.read(path, always_2d=True)[0] for stem, path in paths.items()}
    total = sum(stems.values())
    np.testing.assert_allclose(total, untouched, rtol=0, atol=2e-6, equal_nan=False)
    np.testing.assert_array_equal(mix, untouched)
    if rate == 44100 and len(stems) > 1 and guide != "drums":
        assert treble(total - stems["rest"], rate) > 0.01 * treble(mix, rate)


def test_a_seed_repeats_the_stems_at_any_gain_and_on_any_number_of_threads(method, guide):
    truths, score = duet(16000, 24001, 2)
    renders = []
    for gain, n_threads in ((1, 1), (2.0**-14, 3), (2.0**6, 1)):
        with forced(threads=n_threads), guided(gain * sum(truths.values()), 16000, score, method, guide) as session:
            renders.append({stem: sound / gain for stem, sound in session.render().items()})
    for render in renders[1:]:
        assert render.keys() == renders[0].keys()
        for stem, sound in render.items():
            np.testing.assert_allclose(sound, renders[0][stem], rtol=0, atol=1e-4, equal_nan=False)


def test_silence_gives_silent_stems(method, guide):
    _, score = duet(8000, 12001)
    with guided(np.zeros((12001, 2), np.float32), 8000, score, method, guide) as session:
        stems = session.render()
    assert {*session.named_stems, "rest"} <= stems.keys()
    assert not any(sound.any() for sound in stems.values())


def test_a_polished_preview_is_the_render(method, guide):
    truths, score = duet(8000, 20001)
    with guided(sum(truths.values()), 8000, score, method, guide) as session:
        session.refine()
        session.tap(1.5, 48, stem="bass")
        session.refine()
        assert np.isfinite(session.preview("rest")).all()
        session.refine(polish=True)
        for stem, sound in session.render().items():
            np.testing.assert_allclose(session.preview(stem), sound, rtol=0, atol=1e-5, equal_nan=False)
