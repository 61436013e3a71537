from dataclasses import replace

import numpy as np
import pytest

from isep._data.guidance import Note, Part, Score
from isep._methods.piano_roll import Sound
from isep._methods.score_nmf.method import harmonic_templates
from tests.support.recital import compose, perform, retimed, studied, worst_sdr

SCORE = replace(compose(6), aligned=True)
AUDIO, TRUTHS = perform(SCORE.notes)


@pytest.mark.parametrize(("pitch", "width"), [(30, 1), (69, 1), (69, 0.2), (100, 3)])
def test_templates_are_the_papers_bands(pitch, width):
    expected, bins_hz = np.zeros(800), 5.0 * np.arange(800)
    for n in range(200, 0, -1):
        low, high = (n * 440 * 2 ** ((pitch + side * width - 69) / 12) for side in (-1, 1))
        expected[(bins_hz >= low - 2.5) & (bins_hz <= high + 2.5)] = 1 / n**2
    np.testing.assert_allclose(harmonic_templates([Sound("a", pitch, False)], 800, 5.0, width)[:, 0], expected, 1e-6)


@pytest.mark.parametrize("constraints", ["templates", "activations", "both", "onsets"])
def test_the_fit_keeps_the_zeros_that_each_constraint_asks_for(constraints):
    score = Score((Part("bass"),), (Note(2, 3, 57, "bass"),), aligned=True)
    method = studied("score-nmf", AUDIO, score, constraints=constraints, iterations=2)
    w, h = method.findings().pictures.values()
    times_s = (np.arange(h.shape[1]) - 1) * method.stft.hop_s
    assert (w[round(330 / method.stft.bin_hz), 0] == 0) == (constraints != "activations")
    spans_s = [(times_s[row > 0].min(), times_s[row > 0].max()) for row in h]
    expected_s = {"templates": [(0, 6)], "onsets": [(1.8, 4), (1.8, 2.2)]}.get(constraints, [(1.8, 4)])
    np.testing.assert_allclose(spans_s, expected_s, atol=0.1)


@pytest.mark.parametrize(
    "options", [{}, {"constraints": "templates"}, {"constraints": "both"}, {"shaped_start": True, "mask_power": 2}]
)
def test_it_separates(options):
    assert worst_sdr(studied("score-nmf", AUDIO, SCORE, iterations=20, **options), TRUTHS) > 12


def test_the_onset_tolerance_forgives_a_late_score():
    late = replace(SCORE, notes=tuple(retimed(SCORE.notes, lambda t: t + 0.15)))
    papers, none = (studied("score-nmf", AUDIO, late, iterations=20, onset_tolerance_ms=ms) for ms in (200, 0))
    assert worst_sdr(papers, TRUTHS) > worst_sdr(none, TRUTHS) + 6


@pytest.mark.parametrize("programs", [(0, 0), (40, 71)], ids=["hands", "two instruments"])
def test_a_shared_pitch_goes_to_the_part_whose_turn_it_is(programs):
    notes = tuple(Note(0.7 * k, 0.7 * k + 0.6, 60, "ab"[k % 2]) for k in range(6))
    audio, truths = perform(notes)
    score = Score((Part("a", 0, programs[0]), Part("b", 1, programs[1])), notes, aligned=True)
    assert worst_sdr(studied("score-nmf", audio, score, iterations=20), truths) > 15
