from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from isep._data.audio import Span
from isep._data.guidance import Guidance, Part, Score, Stem, Tap, Veto
from isep._methods.analyses import Analyses
from isep._methods.base import Setup
from isep._methods.notes.engine import NoteEngine
from isep._methods.notes.listening import salience
from tests.support.band import RATE, band

_KNOWN = defaultdict(Analyses)


def new_engine(piece, **options):
    return NoteEngine(Setup(piece.audio, options=options, analyses=_KNOWN[id(piece)]))


def studied(piece, taps=(), options=None, **guidance):
    engine = new_engine(piece, **options or {})
    engine.study(Guidance(taps=tuple(taps), **guidance))
    return engine


def stems_of(engine):
    return engine.separate(Span(0, engine.audio.n_samples))


@pytest.mark.parametrize("pitched", [True, False])
@pytest.mark.parametrize("late_s", [-0.05, 0.38])
def test_late_loose_taps_find_their_notes(pitched, late_s):
    taps = band().taps(late_s=late_s, spread_s=0.04, **{} if pitched else {"pitch": None})
    found = studied(band(), taps).findings()
    assert band().share_found(found.notes) > 0.9
    assert found.takes[0].latency_s == pytest.approx(late_s, abs=0.03)
    assert found.takes[0].kind == ("keys" if pitched else "pad")


def test_missed_stray_and_wrong_taps_are_mended():
    taps = band().taps(spread_s=0.03)
    taps[3], taps[8] = replace(taps[3], pitch=taps[3].pitch + 12), replace(taps[8], pitch=taps[8].pitch - 1)
    missed = taps.pop(5)
    engine = studied(band(), [*taps, Tap(taps[10].time_s + 0.12, 90, stem="lead")])
    found = engine.findings()
    assert band().share_found(found.notes) > 0.9
    assert len(found.notes) <= len(band().notes["lead"]) + 1
    assert [note.pitch for note in found.notes if note.origin == "followed"] == [missed.pitch]
    assert found.takes[0].n_strays == 1
    assert band().gain_db(stems_of(engine)["lead"]) > 15


def test_takes_over_the_same_bars_are_the_same_notes():
    taps = band().taps(late_s=0.02, spread_s=0.03) + band().taps(late_s=0.15, spread_s=0.02, take=1, speed=0.5)
    found = studied(band(), taps).findings()
    assert len(found.notes) == pytest.approx(len(band().notes["lead"]), abs=1)
    assert [take.latency_s for take in found.takes] == pytest.approx([0.02, 0.3], abs=0.04)


@pytest.mark.parametrize("n_takes", [8, 20])
def test_many_laps_of_a_loop_do_not_double_the_notes(n_takes):
    rng, played = np.random.default_rng(0), band().taps(spread_s=0)
    taps = [replace(tap, time_s=tap.time_s + rng.normal(0, 0.015), take=n) for n in range(n_takes) for tap in played]
    found = studied(band(), taps).findings()
    assert len(found.notes) == pytest.approx(len(played), abs=1)
    assert band().share_found(found.notes) > 0.9


def test_a_drifting_take_is_followed():
    piece = band(20.0)
    taps = [replace(tap, time_s=tap.time_s * 1.01) for tap in piece.taps()]
    found = studied(piece, taps, {"only_tapped": True}).findings()
    assert piece.share_found(found.notes) > 0.9
    assert len(found.notes) <= len(taps) + 1  # also across the seams of tiles


@pytest.mark.parametrize("shift", [-12, 2])
def test_a_take_in_another_key_is_moved(shift):
    found = studied(band(), [replace(tap, pitch=tap.pitch + shift) for tap in band().taps()]).findings()
    assert band().share_found(found.notes) > 0.9
    assert f"{abs(shift)} semitones {'above' if shift > 0 else 'below'}" in found.messages[0]


def test_two_pads_that_send_keys_are_read_as_pads_unless_told_otherwise():
    taps = [replace(tap, pitch=40 + index % 2 * 2) for index, tap in enumerate(band().taps(spread_s=0.02))]
    found = studied(band(), taps).findings()
    assert found.takes[0].kind == "pad" and band().share_found(found.notes) > 0.9
    assert studied(band(), [replace(tap, kind="keys") for tap in taps]).findings().takes[0].kind == "keys"


@pytest.mark.parametrize("key_range", [None, (28, 45)])
def test_pad_taps_pick_the_instrument_whose_rhythm_they_have(key_range):
    engine = studied(band(), band().taps("bass", spread_s=0.02, pitch=None), stems=(Stem("bass", key_range),))
    assert band().gain_db(stems_of(engine)["bass"], "bass") > 8


def test_a_range_is_kept_to():
    found = studied(band(), band().taps(pitch=None), stems=(Stem("lead", (70, 76)),)).findings()
    assert found.notes and all(70 <= note.pitch <= 76 for note in found.notes)


def test_a_few_bars_are_followed_but_not_through_a_rest():
    piece = band(20.0, lead_rests=(9, 14))
    taps = [tap for tap in piece.taps(spread_s=0.03) if tap.time_s < 4]
    engine = studied(piece, taps)
    assert piece.share_found(engine.findings().notes) > 0.9
    lead, rest = stems_of(engine)["lead"], slice(10 * RATE, 13 * RATE)
    assert piece.gain_db(lead) > 15
    assert lead[rest].std() < 0.02 * piece.audio.samples[rest].std()
    assert all(doubt.end_s > 4 for doubt in engine.findings().doubts)
    assert max(note.onset_s for note in studied(piece, taps, {"only_tapped": True}).findings().notes) < 4.2


def test_vetoes_remove_a_note_or_a_stretch():
    note = band().notes["lead"][2]
    vetoes = (Veto(note.onset_s, note.offset_s, note.pitch, "lead"), Veto(4, 6, None, "lead"))
    engine = studied(band(), band().taps(), vetoes=vetoes)
    for found in engine.findings().notes:
        assert found.offset_s < 4.02 or found.onset_s > 5.98
        assert found.pitch != note.pitch or abs(found.onset_s - note.onset_s) > 0.1
    assert not stems_of(engine)["lead"][round(5.2 * RATE) : round(5.8 * RATE)].any()


def test_chords_and_several_stems_are_fitted_together():
    engine = studied(band(), band().taps("chords", spread_s=0.02) + band().taps(spread_s=0.02, take=1))
    chords = [note for note in engine.findings().notes if note.stem == "chords"]
    assert band().share_found(chords, "chords") > 0.85
    assert min(band().gain_db(sound, stem) for stem, sound in stems_of(engine).items()) > 10


@pytest.mark.parametrize(("lowest", "cents"), [(94, 0), (64, -40)])
def test_the_top_of_the_keyboard_and_another_tuning(lowest, cents):
    piece = band(lowest_lead=lowest, cents=cents)
    engine = studied(piece, piece.taps(spread_s=0.03))
    assert engine.findings().tuning_cents == pytest.approx(cents, abs=8)
    assert piece.gain_db(stems_of(engine)["lead"]) > 14


def test_a_score_gives_every_part():
    notes = tuple(note for part in band().notes.values() for note in part)
    stems = stems_of(studied(band(), score=Score(tuple(map(Part, band().notes)), notes, aligned=True)))
    assert min(band().gain_db(stems[stem], stem) for stem in band().notes) > 12


def test_amending_tap_by_tap_comes_near_to_a_study():
    piece, taps = band(), band().taps(late_s=0.1, spread_s=0.02)
    engine = new_engine(piece)
    for count, tap in enumerate(taps, 1):
        engine.amend(Guidance(taps=tuple(taps[:count])), Span.from_seconds(tap.time_s - 1, tap.time_s + 1.5, RATE))
    pieces = [engine.separate(Span(start, start + RATE))["lead"] for start in range(0, piece.audio.n_samples, RATE)]
    assert piece.gain_db(np.concatenate(pieces)) > piece.gain_db(stems_of(studied(piece, taps))["lead"]) - 2


def test_an_edit_listens_only_nearby():
    piece, analyses = band(60.0), Analyses()
    engine = NoteEngine(Setup(piece.audio, analyses=analyses))
    engine.amend(Guidance(taps=(Tap(28.0, 70),)), Span.from_seconds(27, 29.5, RATE))
    assert {3} <= {tile for tile in range(8) if analyses.has(salience._HEARD, tile)} <= {2, 3, 4}
