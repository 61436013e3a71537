from dataclasses import replace

import numpy as np
import pytest
import soxr

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Note, Part, Score, Tap, Veto
from isep._data.progress import Progress
from isep._dsp.metrics import si_sdr
from isep._errors import Cancelled
from isep._methods.analyses import Analyses
from isep._methods.base import Setup
from isep._methods.notes.drums import Drums
from isep._methods.notes.drums.matching import learn_matcher
from isep._methods.notes.drums.waveforms import learn_waveform

RATE, LENGTH_S = 11025, 12.0
KICK, SNARE, HAT = 36, 38, 42
GRIDS = {KICK: "x..x....", SNARE: "..x...x.", HAT: "xxxxxxxx"}


def hit(pad, rng):
    """The kick repeats exactly, the snare in part, and the hi-hat not at all."""
    t = np.arange(round(0.3 * RATE)) / RATE
    noise = rng.standard_normal(len(t) + 1)
    if pad == KICK:
        return np.sin(2 * np.pi * (55 * t + 2 * (1 - np.exp(-t / 0.02)))) * np.exp(-t / 0.06)
    if pad == SNARE:
        return (0.5 * np.sin(2 * np.pi * 210 * t) + 0.25 * noise[1:]) * np.exp(-t / 0.045)
    return 0.1 * np.diff(noise) * np.exp(-t / 0.02)


def play():
    """Drums over chords and a bass line in the kick's register."""
    rng, n_samples = np.random.default_rng(0), round(LENGTH_S * RATE)
    times, sounds = {}, {pad: np.zeros((n_samples, 1), np.float32) for pad in GRIDS}
    for pad, grid in GRIDS.items():
        times[pad] = np.array([0.2 + 0.24 * step + rng.normal(0, 0.004) for step in range(47) if grid[step % 8] == "x"])
        for start in np.round(times[pad] * RATE).astype(int):
            sound = rng.uniform(0.8, 1.1) * hit(pad, rng)
            sounds[pad][start : start + len(sound), 0] += sound
    t = np.arange(n_samples) / RATE
    root_hz = 55 * 2 ** (rng.integers(0, 10, 30)[(t / 0.7).astype(int)] / 12)
    band = sum(
        level * np.sin(2 * np.pi * n * np.cumsum(root_hz) / RATE)
        for n, level in [(1, 0.2), (2, 0.1), (5, 0.08), (6, 0.08)]
    )
    return times, sounds, band[:, None].astype(np.float32)


TIMES, SOUNDS, BAND = play()
DRUMS = sum(SOUNDS.values())
MIX, WHOLE, KNOWN = DRUMS + BAND, Span(0, len(BAND)), Analyses()


def taps(latency_s=0.05, until_s=LENGTH_S, seed=0, missed=0.0, pads=GRIDS, **fields):
    rng = np.random.default_rng(seed)
    meant = [(time_s, pad) for pad in pads for time_s in TIMES[pad] if time_s < until_s and rng.random() >= missed]
    return tuple(Tap(time_s + latency_s + rng.normal(0, 0.02), pad, kind="drums", **fields) for time_s, pad in meant)


def studied(options=None, samples=MIX, rate=RATE, **guidance):
    method = Drums(
        Setup(ArrayAudio.of(samples, rate), options=options or {}, analyses=KNOWN if samples is MIX else Analyses())
    )
    method.study(Guidance(**guidance))
    return method


def onsets_s(method, pad):
    return np.array([note.onset_s for note in method.findings().notes if note.pitch == pad])


def gain_db(method, part=slice(None)):
    return si_sdr(method.separate(WHOLE)["target"][part], DRUMS[part]) - si_sdr(MIX[part], DRUMS[part])


@pytest.fixture(scope="module")
def tapped():
    return studied(taps=taps())


def test_loose_taps_lift_the_drums_out(tapped):
    assert tapped.stems() == ("target",)
    assert gain_db(tapped) > 12


@pytest.mark.parametrize(("latency_s", "speed"), [(-0.06, 1), (0.25, 1), (0.39, 1), (0.3, 0.5)])
def test_latency_is_found_and_missed_hits_are_filled_in(latency_s, speed):
    method = studied(taps=taps(latency_s * speed, missed=0.15, speed=speed))
    assert method.findings().takes[0].latency_s == pytest.approx(latency_s, abs=0.02 / speed)
    for pad in (KICK, SNARE):
        np.testing.assert_allclose(onsets_s(method, pad), TIMES[pad], atol=0.02)
    assert {note.origin for note in method.findings().notes} == {"tapped", "followed"}


def test_strays_and_bounces_are_dropped_and_takes_are_merged():
    strays = tuple(Tap(time_s + 0.05, KICK, kind="drums") for time_s in (TIMES[KICK][2] + 0.24, TIMES[KICK][4], 99))
    method = studied(taps=(*taps(), *strays, *taps(0.2, seed=1, take=1)))
    np.testing.assert_allclose(onsets_s(method, KICK), TIMES[KICK], atol=0.02)
    first, second = method.findings().takes
    assert (first.latency_s, second.latency_s) == pytest.approx((0.05, 0.2), abs=0.02)
    assert (first.n_strays, second.n_strays) == (3, 0)


def test_a_few_bars_are_followed_unless_only_tapped():
    later = slice(7 * RATE, None)
    assert gain_db(studied(taps=taps(until_s=4.5)), later) > 11
    method = studied({"only_tapped": True}, taps=taps(until_s=4.5))
    assert not method.separate(WHOLE)["target"][later].any()
    assert gain_db(method, slice(4 * RATE)) > 10
    assert max(note.onset_s for note in method.findings().notes) < 4.5


def test_vetoes_remove_a_stretch_or_one_hit():
    note_s = TIMES[SNARE][1]
    vetoes = (Veto(6, 10), Veto(note_s, note_s + 0.1, SNARE), Veto(0, 12, stem="another"))
    method = studied(taps=taps(until_s=7), vetoes=vetoes)
    kept = [time_s for time_s in TIMES[SNARE] if time_s != note_s and not 6 <= time_s < 10]
    np.testing.assert_allclose(onsets_s(method, SNARE), kept, atol=0.02)
    assert not method.separate(Span(8 * RATE, 9 * RATE))


def test_split_drums_makes_a_stem_a_pad_that_sum_to_the_one(tapped):
    sounds = studied({"split_drums": True}, taps=taps()).separate(WHOLE)
    for name, pad, least_db in [("kick", KICK, 12), ("snare", SNARE, 8), ("hi-hat", HAT, 2)]:
        assert si_sdr(sounds[f"target-{name}"], SOUNDS[pad]) > least_db
    np.testing.assert_allclose(sum(sounds.values()), tapped.separate(WHOLE)["target"], atol=1e-4)


def test_one_pad_for_every_drum_works():
    assert gain_db(studied(taps=tuple(replace(tap, pitch=None) for tap in taps(pads=(KICK, SNARE))))) > 9


def test_a_score_is_complete_and_placed_notes_are_followed():
    notes = tuple(Note(t, t + 0.1, pad, drum=True) for pad in GRIDS for t in TIMES[pad] if t < 6)
    score = Score((Part("target"),), notes, aligned=True)
    assert len(studied(score=score).findings().notes) == len(notes)
    np.testing.assert_allclose(onsets_s(studied(notes=notes), KICK), TIMES[KICK], atol=0.02)


def test_other_guidance_is_ignored():
    unaligned = Score((Part("kit"),), (Note(1, 2, KICK, "kit", drum=True),))
    method = studied(taps=(Tap(1, 60), Tap(2, KICK, kind="pad")), notes=(Note(1, 2, 60),), score=unaligned)
    assert (method.stems(), method.separate(WHOLE), method.findings().notes) == ((), {}, ())


def test_amending_tap_by_tap_soon_sounds_right_and_undoing_empties_it():
    method, played = studied(), sorted(taps(until_s=4.5), key=lambda tap: tap.time_s)
    for count in range(1, len(played) + 1, 5):
        time_s = played[count - 1].time_s
        method.amend(Guidance(taps=tuple(played[:count])), Span.from_seconds(time_s - 1, time_s + 1.5, RATE))
    assert gain_db(method, slice(4 * RATE)) > 7
    method.amend(Guidance(), WHOLE)
    assert method.stems() == () and not method.separate(WHOLE)


def test_a_short_span_sounds_like_its_part_of_the_whole(tapped):
    span = Span(50001, 58000)
    assert si_sdr(tapped.separate(span)["target"], tapped.separate(WHOLE)["target"][slice(*span)]) > 18


def test_rate_gain_offset_and_an_inverted_channel_do_not_matter():
    mix, drums = (soxr.resample(sound[: 5 * RATE], RATE, 48000) * np.float32([1, -1]) for sound in (MIX, DRUMS))
    method = studied(samples=1e-5 * (mix + 0.3), rate=48000, taps=taps(until_s=4.8))
    sound = 1e5 * method.separate(Span(0, len(mix)))["target"]
    assert si_sdr(sound, drums) > si_sdr(mix, drums) + 9
    assert np.linalg.norm(sound) == pytest.approx(np.linalg.norm(drums), rel=0.15)


@pytest.mark.parametrize("samples", [np.zeros((RATE, 2)), np.ones((3, 1)), np.zeros((RATE, 6))])
def test_silence_gives_a_silent_stem_and_a_message(samples):
    method = studied(samples=samples, taps=taps(until_s=1), notes=(Note(0, 1, 50, drum=True),))
    assert method.stems() == ("target",) and not method.separate(Span(0, len(samples)))
    assert "No drum was found" in method.findings().messages[0]


def test_a_cancelled_study_changes_nothing(tapped):
    before = tapped.findings().notes
    seen = []
    with pytest.raises(Cancelled):
        tapped.study(Guidance(taps=taps(pads=[SNARE])), Progress(seen.append, lambda: max(seen, default=0) > 0.75))
    assert tapped.findings().notes == before


def test_a_repeating_drum_is_found_to_the_sample_and_learnt_from_under_the_bass():
    mix, exact = SOUNDS[KICK] + BAND, np.round(TIMES[KICK] * RATE).astype(int)
    rough = exact + np.random.default_rng(0).integers(-110, 110, len(exact))
    positions = learn_matcher(mix, RATE, rough).match(mix, RATE, rough).positions
    assert np.ptp(positions - exact) <= 4
    waveform, truth = learn_waveform(mix, RATE, exact), hit(KICK, np.random.default_rng(0))
    assert si_sdr(waveform.sound[waveform.lead :][: len(truth), 0], truth) > 12


@pytest.mark.parametrize("mix", [SOUNDS[HAT], SOUNDS[HAT] + BAND])
def test_noise_and_held_notes_are_not_taken_for_a_repeating_drum(mix):
    assert learn_matcher(mix, RATE, np.round(TIMES[HAT] * RATE).astype(int)) is None
