from dataclasses import replace

import numpy as np
import pytest

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Paint, Stem
from isep._data.pitch_model import PitchModel
from isep._data.progress import Progress
from isep._dsp.metrics import si_sdr
from isep._dsp.pitch import LOWEST_KEY, hz
from isep._errors import Cancelled
from isep._io.pitch_model import read_pitch_model
from isep._methods.analyses import Analyses
from isep._methods.base import Setup
from isep._methods.pitches import fitting, painting, tracks
from isep._methods.pitches.learning import learn_timbre
from isep._methods.pitches.spectra import normalised
from isep._methods.pitches.tracks import PitchTracks
from tests.support import strings

RATE = 8000
TRUTH = strings.tracks()
MIX = sum(TRUTH.values())
WHOLE = Span(0, len(MIX))
PIANO = read_pitch_model("piano")
KNOWN = Analyses()


def studied(samples=MIX, rate=RATE, model=PIANO, options=None, **guidance):
    known = KNOWN if samples is MIX else Analyses()
    method = PitchTracks(Setup(ArrayAudio.of(samples, rate), options=options or {}, pitch_model=model, analyses=known))
    method.study(Guidance(**guidance))
    return method


def mean_sdr(method, truth):
    sounds = method.separate(Span(0, method.audio.n_samples))
    return np.mean([si_sdr(sounds.get(f"pitch-{pitch}", 0 * sound), sound) for pitch, sound in truth.items()])


def test_each_pitch_played_gets_a_track_and_together_they_are_the_mix():
    method = studied()
    assert method.stems() == tuple(f"pitch-{pitch}" for pitch in sorted(TRUTH))
    assert mean_sdr(method, TRUTH) > 12
    assert si_sdr(sum(method.separate(WHOLE).values()), MIX) > 30


@pytest.mark.parametrize(("rate", "detune"), [(11025, -0.32), (44100, 0.4), (96000, 0.0)])
def test_a_model_serves_any_rate_and_tuning(rate, detune):
    truth = strings.tracks(strings.PHRASE[:3], rate, detune)
    method = studied(sum(truth.values()), rate)
    assert method.findings().tuning_cents == pytest.approx(100 * detune, abs=4)
    assert mean_sdr(method, truth) > 12


def test_tracks_keep_the_band_above_the_model():
    tone = strings.string(84, 44100, slope=0.5)[:, None]
    track = studied(tone, 44100).separate(Span(0, len(tone)))["pitch-84"]
    high = np.fft.rfftfreq(len(tone), 1 / 44100) > 7000
    assert np.linalg.norm(np.fft.rfft(track[:, 0])[high]) > 0.5 * np.linalg.norm(np.fft.rfft(tone[:, 0])[high])


def test_gain_and_an_inverted_channel_change_nothing():
    expected = studied().separate(WHOLE)["pitch-64"]
    track = studied(np.hstack([MIX, -MIX]) * 1e-6).separate(WHOLE)["pitch-64"]
    np.testing.assert_allclose(track * 1e6, np.hstack([expected, -expected]), atol=1e-4)


def test_any_span_is_a_cut_of_the_whole_across_passages(monkeypatch):
    monkeypatch.setattr(tracks, "_PASSAGE_S", 1.5)
    method = studied(MIX.copy())
    whole = method.separate(WHOLE)
    assert si_sdr(sum(whole.values()), MIX) > 25
    for start, stop in [(0, 1), (5000, 11111), (11000, 13001), (len(MIX) - 77, len(MIX))]:
        part = method.separate(Span(start, stop))
        for stem, sound in whole.items():
            np.testing.assert_allclose(part.get(stem, 0), sound[start:stop], atol=1e-6)


def test_the_roll_and_the_notes_show_what_was_played():
    findings = studied().findings()
    roll = findings.roll
    assert set(np.argsort(roll.levels[:, round(0.3 / roll.hop_s)])[-2:] + roll.lowest_key) == {48, 64}
    found = sorted((note.pitch, note.onset_s) for note in findings.notes)
    np.testing.assert_allclose(found, sorted((pitch, onset_s) for onset_s, pitch in strings.PHRASE), atol=0.06)


def test_a_group_is_the_sum_of_its_pitches_which_can_still_be_heard_alone():
    apart = studied().separate(WHOLE)
    method = studied(stems=(Stem("bass", pitches=(48, 53, 30, 5)), Stem("unused")))
    assert method.stems() == ("bass", "pitch-59", "pitch-64", "pitch-67", "pitch-69")
    np.testing.assert_allclose(method.separate(WHOLE)["bass"], apart["pitch-48"] + apart["pitch-53"], atol=1e-6)
    np.testing.assert_allclose(method.sound_of(53, WHOLE.widened(9))[9:-9], apart["pitch-53"], atol=1e-6)
    assert not method.sound_of(120, WHOLE).any()
    assert {note.stem for note in method.findings().notes if note.pitch < 55} == {"bass"}


def test_paint_moves_sound_to_other_pitches_and_only_where_it_lies():
    before, after = studied().separate(WHOLE), studied(paint=(Paint(0, 1.2, 64),)).separate(WHOLE)
    painted, later = slice(RATE), slice(round(1.4 * RATE), None)
    assert np.linalg.norm(after["pitch-64"][painted]) < 0.1 * np.linalg.norm(before["pitch-64"][painted])
    assert si_sdr(sum(after.values()), MIX) > 25
    for stem, sound in before.items():
        np.testing.assert_allclose(after[stem][later], sound[later], atol=1e-6)


def test_paint_corrects_an_octave():
    tone = strings.string(45, RATE, partials=(2, 4, 6, 8))[:, None] + 0.1 * strings.string(45, RATE)[:, None]
    span = Span(0, len(tone))
    assert si_sdr(studied(tone).separate(span)["pitch-57"], tone) > 10
    method = studied(tone, paint=(Paint(-1, 2, 57), Paint(-1, 2, 69)))
    assert "pitch-57" not in method.stems()
    assert si_sdr(method.separate(span)["pitch-45"], tone) > 10


def test_stronger_paint_removes_more_and_strokes_add_up():
    def level(*strengths):
        paint = tuple(Paint(0, 3, 64, strength) for strength in strengths)
        return studied(paint=paint).findings().roll.levels[64 - LOWEST_KEY].sum()

    assert level() > level(0.05) > level(0.2) > level(1e6) == 0
    assert level(0.1, 0.1) == pytest.approx(level(0.2), rel=1e-4)


def test_an_edit_solves_only_its_own_frames_and_ends_where_a_render_does(monkeypatch):
    first, second = Paint(0.2, 0.6, 64), Paint(1.4, 1.5, 69, 0.3)
    method, widths = studied(paint=(first,)), []
    monkeypatch.setattr(
        painting, "repaint", lambda data, *rest: widths.append(data.shape[1]) or fitting.repaint(data, *rest)
    )
    for paint in [(first, second), (second,)]:
        method.amend(Guidance(paint=paint), WHOLE)
    assert widths == [4]
    np.testing.assert_allclose(
        method.findings().roll.levels, studied(paint=(second,)).findings().roll.levels, atol=1e-5
    )
    method.amend(Guidance(), WHOLE)
    np.testing.assert_array_equal(method.findings().roll.levels, studied().findings().roll.levels)


def test_plain_paint_is_the_papers_update():
    rng = np.random.default_rng(0)
    data, templates = rng.random((30, 7), np.float32), normalised(rng.random((5, 2, 30)) ** 4)
    paint = (rng.random((5, 7)) * (rng.random((5, 7)) < 0.3) / 8).astype(np.float32)
    w, h = templates.reshape(10, 30).T.astype(float), np.tile(data.sum(0) / 10, (10, 1)).astype(float)
    for _ in range(50):
        h *= w.T @ (data / (w @ h)) / (w.T @ np.ones_like(data) + np.kron(np.eye(5), np.ones((2, 1))) @ (4 * paint))
    np.testing.assert_allclose(fitting.repaint_plainly(data, templates, paint).reshape(10, 7), h, rtol=1e-3, atol=1e-6)


def test_the_default_fit_beats_the_plain_one():
    assert mean_sdr(studied(), TRUTH) > mean_sdr(studied(options={"plain": True}), TRUTH) + 1 > 6


@pytest.mark.parametrize("samples", [np.zeros((9000, 2)), np.full((1, 1), 0.5)])
def test_silence_has_no_tracks_and_says_so(samples):
    method = studied(samples, paint=(Paint(0, 1, 60),))
    assert method.stems() == ()
    assert method.separate(Span(0, len(samples))) == {}
    assert "No pitch sounds" in method.findings().messages[0]


def test_a_cancelled_study_leaves_the_method_as_it_was():
    method = studied()
    with pytest.raises(Cancelled):
        method.study(Guidance(stems=(Stem("all", pitches=tuple(TRUTH)),)), Progress(cancelled=lambda: True))
    assert method.stems() == studied().stems()


@pytest.fixture(scope="module")
def hollow():
    """Learnt from three notes with odd partials only, played flat."""
    notes = {key: ArrayAudio.of(strings.string(key - 0.3, RATE, partials=(1, 3, 5, 7)), RATE) for key in (48, 60, 72)}
    return learn_timbre([notes])


def test_learning_fills_every_key_and_brings_it_to_a440(hollow):
    for key in (36, 48, 61, 80, 108):
        assert hollow[key - LOWEST_KEY, 1].argmax() == pytest.approx(hz(key) * 0.128, abs=0.6, rel=0.002)


def test_the_fit_picks_the_timbre_that_is_playing(hollow):
    truth = strings.tracks([(0.1, 48), (0.1, 60), (0.6, 55), (0.6, 74)], partials=(1, 3, 5, 7))
    both = PitchModel(("piano", "hollow"), np.stack([PIANO.templates[0], hollow]))
    alone = replace(both, timbres=("hollow",), templates=both.templates[1:])
    figures = [mean_sdr(studied(sum(truth.values()), model=model), truth) for model in (both, alone, PIANO)]
    assert figures[0] == pytest.approx(figures[1]) and figures[0] > figures[2] + 1
