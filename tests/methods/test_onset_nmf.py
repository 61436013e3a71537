from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import median_filter

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Note, Stem, Tap, Veto
from isep._data.progress import Progress
from isep._dsp.pitch import hz
from isep._errors import Cancelled, InputError
from isep._kernels.gibbs import Chain
from isep._methods.base import Setup
from isep._methods.onset_nmf import sections
from isep._methods.onset_nmf.method import OnsetNmf
from isep._methods.onset_nmf.spectrum import harmonic_share
from tests.support.measures import sdr

RATE, BEAT_S = 8000, 0.4
TUNE = [72, 76, 79, 74, 72, 81, 76, 79, 74, 81]
QUICK = {"sweeps": 30}


def line(pitches, beat_s, length_s, partials, rate):
    sound, time_s = np.zeros(round((len(pitches) * beat_s + 0.2) * rate)), np.arange(round(length_s * rate)) / rate
    envelope = np.minimum(1, np.minimum(time_s, length_s - time_s) / 0.01)
    for index, pitch in enumerate(pitches):
        note = sum(level * np.sin(2 * np.pi * n * hz(pitch) * time_s) for n, level in enumerate(partials, 1))
        sound[round((0.1 + index * beat_s) * rate) :][: len(note)] += note * envelope
    return sound


def piece(tune=TUNE, rate=RATE):
    """A melody, the bass under it, and taps on the melody."""
    melody = line(tune, BEAT_S, 0.3, [0.2, 0.1, 0.07], rate)
    bass = line(([48, 53, 55, 50, 45] * len(tune))[: len(tune) // 2], 2 * BEAT_S, 0.78, [0.2, 0.15, 0.1], rate)
    bass += np.random.default_rng(0).normal(0, 0.003, len(bass))
    return melody, bass, tuple(Tap(0.1 + index * BEAT_S, pitch, kind="keys") for index, pitch in enumerate(tune))


def method_for(mix, rate=RATE, seed=0, **options):
    return OnsetNmf(Setup(ArrayAudio.of(mix, rate), seed, QUICK | options))


def stems_of(method, guidance=None):
    if guidance:
        method.study(guidance)
    return method.separate(Span(0, method.audio.n_samples))


@pytest.fixture
def sweeps(monkeypatch):
    """The number of frames in each sweep so far."""
    made, sweep = [], Chain.sweep
    monkeypatch.setattr(Chain, "sweep", lambda chain, key: (made.append(chain.state.masks.shape[1]), sweep(chain, key)))
    return made


@pytest.fixture
def short_sections(monkeypatch):
    monkeypatch.setattr(sections, "SECTION_S", 4.0)


@pytest.mark.parametrize(("start", "least_db"), [("harmonic", 12), ("random", 2)])
def test_the_tapped_melody_comes_out(start, least_db):
    melody, bass, taps = piece()
    assert sdr(melody + bass, melody) < 0
    assert sdr(stems_of(method_for(melody + bass, start=start), Guidance(taps=taps))["target"], melody) > least_db


def test_stereo_out_of_phase_at_a_high_rate_keeps_its_image_and_bandwidth():
    melody, bass, taps = piece(rate=48000)
    melody = np.c_[melody, -melody]
    stem = stems_of(method_for(melody + np.c_[bass, -0.5 * bass], 48000), Guidance(taps=taps))["target"]
    assert stem.shape == melody.shape and stem.dtype == np.float32 and sdr(stem, melody) > 12
    assert np.abs(np.fft.rfft(stem[:, 0] * np.hanning(len(stem))))[-len(stem) // 8 :].mean() > 1e-3


def test_notes_that_were_not_tapped_follow_from_those_that_were():
    melody, bass, taps = piece()
    stem = stems_of(method_for(melody + bass), Guidance(taps=taps[:4] + taps[5:6]))["target"]
    assert sdr(stem[19500:], melody[19500:]) > 6


def test_two_stems_are_told_apart_and_a_placed_note_counts():
    melody, bass, taps = piece()
    notes = tuple(Note(0.1 + 0.8 * i, 0.85 + 0.8 * i, key, "bass") for i, key in enumerate([48, 53, 55, 50, 45]))
    method = method_for(melody + bass)
    stems = stems_of(method, Guidance(stems=(Stem("idle"),), taps=taps, notes=notes))
    assert method.stems() == ("idle", "bass", "target")
    assert sdr(stems["target"], melody) > 12 and sdr(stems["bass"], bass) > 10


def test_more_pitches_than_the_papers_components():
    melody, bass, taps = piece(np.random.default_rng(1).permutation(np.arange(60, 88)).tolist())
    assert sdr(stems_of(method_for(melody + bass), Guidance(taps=taps))["target"], melody) > 5


def test_the_seed_decides_and_neither_gain_nor_order_does():
    melody, bass, taps = piece()
    first = stems_of(method_for(melody + bass), Guidance(taps=taps))["target"]
    assert_array_equal(
        stems_of(method_for((melody + bass) / 2**40), Guidance(taps=taps[::-1]))["target"] * 2**40, first
    )
    assert sdr(stems_of(method_for((melody + bass) * 0.37), Guidance(taps=taps))["target"] / 0.37, first) > 20
    assert not np.array_equal(stems_of(method_for(melody + bass, seed=1), Guidance(taps=taps))["target"], first)


@pytest.mark.parametrize("mix", [np.zeros(8000), np.zeros(1), np.ones(3), np.ones(8000)])
def test_silence_and_scraps_give_finite_stems(mix):
    taps = (Tap(0.0, 60, kind="keys"), Tap(0.5, 127, kind="keys"), Tap(0.6, 0, kind="keys"), Tap(9.0, 61, kind="keys"))
    method = method_for(mix)
    stem = stems_of(method, Guidance(taps=taps))["target"]
    assert stem.shape == (len(mix), 1) and np.isfinite(stem).all() and (mix.any() or not stem.any())
    assert all(np.isfinite(picture).all() for picture in method.findings().pictures.values())


def test_vetoes_and_ranges_keep_notes_out():
    melody, bass, taps = piece()
    guidance = Guidance((Stem("target", (70, 80)),), taps, vetoes=(Veto(0.0, 0.45), Veto(0.45, 1.3, 76)))
    method = method_for(melody + bass)
    stem = stems_of(method, guidance)["target"][:, 0]
    shares = [np.sum(stem[at : at + 2400] ** 2) / np.sum(melody[at : at + 2400] ** 2) for at in (800, 4000, 7200)]
    assert shares[0] == 0 and shares[1] < 0.05 and shares[2] > 0.7
    assert 81 not in {note.pitch for note in method.findings().notes}


@pytest.mark.parametrize("pad", [{"pitch": None, "kind": None}, {"pitch": 38, "kind": "pad"}])
def test_pad_taps_get_their_pitches_from_the_note_engine(pad):
    melody, bass, taps = piece(rate=22050)
    method = method_for(melody + bass, 22050)
    guidance = Guidance((Stem("target", (65, 90)),), tuple(replace(tap, **pad) for tap in taps))
    assert sdr(stems_of(method, guidance)["target"], melody) > 7
    found = method.findings()
    assert len(found.takes) == 1 and len({note.pitch for note in found.notes} & set(TUNE)) >= 4
    method.amend(replace(guidance, taps=guidance.taps[:-1]), Span(78000, len(melody)))
    assert len(method.findings().notes) < len(found.notes)


def test_drums_are_refused():
    with pytest.raises(InputError, match="default method"):
        method_for(np.zeros(8000)).study(Guidance(taps=(Tap(0.1, 36, kind="drums"),)))


def test_findings_have_each_note_once_and_the_papers_pictures(short_sections):
    melody, bass, taps = piece(TUNE * 2)
    method = method_for(melody + bass)
    method.study(Guidance(taps=taps))
    found = method.findings()
    assert [note.pitch for note in found.notes] == TUNE * 2
    assert_allclose([note.onset_s for note in found.notes], [tap.time_s for tap in taps], atol=0.007)
    assert np.median([note.offset_s - note.onset_s for note in found.notes]) == pytest.approx(0.3, abs=0.05)
    masks, activations, templates = found.pictures.values()
    assert masks.shape == activations.shape and len(masks) == templates.shape[1] == 5
    assert_allclose(templates.argmax(0) * RATE / 192, hz(sorted(set(TUNE))), atol=25)


def test_sections_leave_no_seam_and_any_span_agrees_with_the_whole(short_sections):
    melody, bass, taps = piece(TUNE * 3)
    method = method_for(melody + bass)
    whole = stems_of(method, Guidance(taps=taps))["target"]
    for span in (Span(31000, 34001), Span(62000, 67000), Span(0, 1), Span(len(whole) - 700, len(whole))):
        assert_allclose(method.separate(span)["target"], whole[span.start : span.stop], atol=1e-5)
    assert sdr(whole[31000:34000], melody[31000:34000]) > 10


@pytest.mark.parametrize("n_frames", [1, 2500, 2600, 9001])
def test_the_sections_weights_sum_to_one(n_frames):
    total = np.zeros(n_frames)
    for section in sections.sections(range(n_frames), 0.0116):
        total[section.frames.start : section.frames.stop] += section.weights(section.frames)
    assert_allclose(total, 1, atol=1e-6)


def test_work_grows_linearly_and_an_edit_costs_the_same_at_any_length(short_sections, sweeps):
    costs = []
    for repeats in (3, 9):
        melody, bass, taps = piece(TUNE * repeats)
        method = method_for(melody + bass, sweeps=4)
        method.study(Guidance(taps=taps[1:]))
        studied = sum(sweeps)
        method.amend(Guidance(taps=taps), Span(0, 4000))
        costs.append((studied, sum(sweeps) - studied))
        sweeps.clear()
    assert costs[1][0] < 3.6 * costs[0][0] and 0 < costs[1][1] < 1.1 * costs[0][1]


def test_tapping_along_brings_each_note_out_and_undo_takes_it_back():
    melody, bass, taps = piece()
    method, whole = method_for(melody + bass), Span(0, len(melody))
    for count in range(1, len(taps) + 1):
        method.amend(Guidance(taps=taps[:count]), whole)
        note = slice(count * 3200 - 2400, count * 3200)
        assert sdr(stems_of(method)["target"][note], melody[note]) > 7
    assert sdr(stems_of(method)["target"], melody) > 9
    method.amend(Guidance(taps=taps[:1]), whole)
    assert {note.pitch for note in method.findings().notes} == {72}
    method.amend(Guidance(), whole)
    assert stems_of(method) == {}


def test_another_tap_on_a_known_pitch_continues_the_chain(monkeypatch):
    melody, bass, taps = piece()
    templates, sweep = [], Chain.sweep

    def watched(chain, key):
        templates.append(chain.state.templates.copy())
        sweep(chain, key)
        templates.append(chain.state.templates.copy())

    monkeypatch.setattr(Chain, "sweep", watched)
    method = method_for(melody + bass)
    method.study(Guidance(taps=taps[:-1]))
    n_studied = len(templates)
    method.amend(Guidance(taps=taps), Span(0, len(melody)))
    assert_array_equal(templates[n_studied], templates[n_studied - 1])


def test_a_later_study_repeats_only_edited_sections_and_equals_a_render(short_sections, sweeps):
    melody, bass, taps = piece(TUNE * 3)
    earlier = method_for(melody + bass)
    earlier.study(Guidance(taps=taps[1:]))
    earlier.amend(Guidance(taps=taps), Span(0, 4000))
    sweeps.clear()
    later = stems_of(OnsetNmf(earlier.setup), Guidance(taps=taps))["target"]
    assert len(sweeps) == QUICK["sweeps"]
    assert_array_equal(later, stems_of(method_for(melody + bass), Guidance(taps=taps))["target"])
    reseeded = stems_of(OnsetNmf(replace(earlier.setup, seed=1)), Guidance(taps=taps))["target"]
    assert not np.array_equal(later, reseeded)


def test_a_cancelled_call_leaves_the_method_as_it_was():
    melody, bass, taps = piece()
    method, fractions = method_for(melody + bass), []
    before = stems_of(method, Guidance(taps=taps[:5]))["target"]
    with pytest.raises(Cancelled):
        method.amend(Guidance(taps=taps), Span(0, len(melody)), Progress(fractions.append, lambda: len(fractions) > 5))
    assert fractions == sorted(fractions)
    assert_array_equal(stems_of(method)["target"], before)


@pytest.mark.parametrize("shape", [(40, 50), (9, 7)])
def test_the_split_is_that_of_two_median_filters(shape):
    magnitudes = np.random.default_rng(0).random(shape, np.float32)
    lasting, spread = (median_filter(magnitudes, size) ** 2 for size in ((7, 1), (1, 7)))
    assert_allclose(harmonic_share(magnitudes, 7), lasting / (lasting + spread), rtol=1e-5)
