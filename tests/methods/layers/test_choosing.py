"""Taps against layers that are known to be right, so that none of this depends on the network's weights."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Stem, Tap, Veto
from isep._data.layers import LAYERS
from isep._data.progress import QUIET
from isep._methods.base import Setup
from isep._methods.layers import placer
from isep._methods.layers.choosing import LayerChoice
from isep._methods.layers.engine import LayeredEngine
from isep._methods.layers.placement import Agreement, notes_alone, placed
from isep._methods.layers.split import Split
from isep._methods.notes.engine import NoteEngine
from tests.support.band import band
from tests.support.measures import sdr
from tests.support.song import HITS_S, RATE, mix, true_layers

WHOLE = Span(0, len(mix()))
WHOLE_LAYERS = tuple(Stem(f"all {layer}", layer=layer) for layer in LAYERS)


@cache
def setup():
    audio, layers = ArrayAudio.of(mix(), RATE), {name: ArrayAudio.of(x, RATE) for name, x in true_layers().items()}
    given = SimpleNamespace(
        names=LAYERS[:3], prepare=lambda *_: None, read=lambda span: {n: layers[n].read(*span) for n in LAYERS[:3]}
    )
    return Setup(audio, layers=Split(audio, given))


def taps(part, **fields):
    return tuple(band().taps(part, 0.05, 0.015, **fields))


def studied(guidance, **options):
    engine = LayeredEngine(replace(setup(), options=options))
    engine.study(guidance)
    return engine


def share_during(sound, truth, start_s, end_s):
    during = slice(round(start_s * RATE), round(end_s * RATE))
    return np.sum(sound[during] ** 2) / np.sum(truth[during] ** 2)


@pytest.mark.parametrize(
    ("tapped", "stem", "layer"),
    [
        (taps("lead")[:6], "lead", "vocals"),
        (taps("lead", pitch=None), "lead", "vocals"),
        (taps("bass"), "bass", "bass"),
        (tuple(Tap(time_s + 0.03, stem="kit", kind="drums") for time_s in HITS_S), "kit", "drums"),
        (tuple(Tap(time_s + 0.03, stem="kit") for time_s in HITS_S), "kit", "drums"),
    ],
    ids=["a few keys", "pad", "bass", "drums", "a beat on one pad"],
)
def test_taps_find_their_layer_and_the_stem_is_as_good_as_that(tapped, stem, layer):
    engine = studied(Guidance(taps=tapped))
    assert engine.findings().layers == {stem: layer}
    assert sdr(engine.separate(WHOLE)[stem], true_layers()[layer]) > 20


def test_a_named_layer_overrides_the_taps_and_none_leaves_the_notes_alone():
    overruled = studied(Guidance((Stem("lead", layer="bass"),), taps("lead")))
    assert sdr(overruled.separate(WHOLE)["lead"], true_layers()["bass"]) > 10
    guidance, plain = Guidance((Stem("lead", layer="none"),), taps("lead")), NoteEngine(setup())
    plain.study(guidance)
    np.testing.assert_array_equal(studied(guidance).separate(WHOLE)["lead"], plain.separate(WHOLE)["lead"])


def test_placed_notes_use_a_layer_only_if_it_is_named():
    notes = tuple(band().notes["lead"])
    assert not studied(Guidance(notes=notes)).findings().layers
    named = studied(Guidance((Stem("lead", layer="vocals"),), notes=notes))
    assert sdr(named.separate(WHOLE)["lead"], true_layers()["vocals"]) > 20


def test_vetoes_a_range_and_only_tapped_hold_against_the_layer():
    voice, notes = true_layers()["vocals"], band().notes["lead"]
    longest = max(notes[:6], key=lambda note: note.offset_s - note.onset_s)
    vetoes = Veto(4, 6, stem="lead"), Veto(longest.onset_s, longest.offset_s, longest.pitch, "lead")
    sound = studied(Guidance(taps=taps("lead"), vetoes=vetoes)).separate(WHOLE)["lead"]
    assert share_during(sound, voice, 4.5, 5.9) < 1e-3
    assert share_during(sound, voice, longest.onset_s + 0.1, longest.offset_s - 0.1) < 0.02
    sound = studied(Guidance(taps=taps("lead")[:6]), only_tapped=True).separate(WHOLE)["lead"]
    assert share_during(sound, voice, 0, notes[5].offset_s) > 0.8
    assert share_during(sound, voice, notes[5].offset_s + 1, 7) < 1e-4
    top = max(notes, key=lambda note: (note.pitch, note.offset_s - note.onset_s))
    sound = studied(Guidance((Stem("lead", (60, top.pitch - 2)),), taps("lead"))).separate(WHOLE)["lead"]
    assert share_during(sound, voice, top.onset_s + 0.2, top.offset_s - 0.1) < 0.05


def test_one_pad_of_a_kit_does_not_bring_the_whole_layer():
    engine = studied(Guidance(taps=tuple(Tap(time_s, 38, stem="snare", kind="drums") for time_s in HITS_S)))
    assert engine._placements()["snare"].share == 0


def test_two_stems_in_one_layer_share_it():
    both = taps("lead")[:7] + tuple(replace(tap, stem="second") for tap in taps("lead")[7:])
    stems = studied(Guidance(taps=both)).separate(WHOLE)
    assert sdr(stems["lead"] + stems["second"], true_layers()["vocals"]) > 20


def test_taps_divide_the_layers_and_all_still_sums_to_the_recording():
    engine = studied(Guidance(WHOLE_LAYERS, taps("lead") + tuple(t for t in taps("chords") if t.pitch > 55)))
    stems = engine.separate(WHOLE)
    assert engine.leaves_nothing()
    np.testing.assert_allclose(sum(stems.values()), mix(), atol=1e-5)
    assert np.sum(stems["all vocals"] ** 2) < 0.02 * np.sum(stems["lead"] ** 2)
    assert sdr(stems["all other"] + stems["chords"], true_layers()["other"]) > 15
    assert sdr(stems["all bass"], true_layers()["bass"]) > 15


def test_a_veto_takes_a_stretch_out_of_a_whole_layer():
    engine = studied(Guidance(WHOLE_LAYERS, vetoes=(Veto(2, 3, stem="all drums"),)))
    drums = engine.separate(WHOLE)["all drums"]
    assert not engine.leaves_nothing()
    assert not drums[2 * RATE : 3 * RATE].any()
    np.testing.assert_allclose(drums[4 * RATE :], true_layers()["drums"][4 * RATE :], atol=1e-5)


def test_live_the_first_few_taps_place_a_stem():
    engine, played = LayeredEngine(setup()), taps("lead")[:4]
    for count, tap in enumerate(played, 1):
        engine.amend(Guidance(taps=played[:count]), Span.from_seconds(tap.time_s - 1, tap.time_s + 1.5, RATE))
    assert engine.findings().layers == {"lead": "vocals"}
    assert sdr(engine.separate(Span(5 * RATE, 6 * RATE))["lead"], true_layers()["vocals"][5 * RATE : 6 * RATE]) > 15
    engine.amend(Guidance(), WHOLE)
    assert not engine.findings().layers and not engine.separate(WHOLE)


@pytest.mark.parametrize("seed", range(4))
def test_any_taps_at_all_give_finite_stems_that_sum_with_the_layers(seed):
    rng = np.random.default_rng(seed)
    wild = tuple(
        Tap(rng.uniform(-1, 9), [None, int(rng.integers(128))][seed % 2], stem=str(rng.integers(2)), take=k % 2)
        for k in range(int(rng.integers(1, 12)))
    )
    span = Span(*sorted(rng.integers(WHOLE.stop, size=2).tolist()))
    stems = studied(Guidance((*WHOLE_LAYERS, Stem("0", layer=LAYERS[seed])), wild)).separate(span)
    np.testing.assert_allclose(sum(stems.values()), mix()[span.start : span.stop], atol=1e-5)


@pytest.mark.parametrize("chances, n_tiles", [([0.99], [4]), ([0.6, 0.99], [4, 8]), ([0.6] * 3, [4, 8, 10])])
def test_more_of_a_long_pad_take_is_heard_while_its_layer_is_in_doubt(monkeypatch, chances, n_tiles):
    surveyed = []

    def choose(player, survey, position):
        surveyed.append(len(survey.tiles))
        return LayerChoice("vocals", chances={"vocals": chances[len(surveyed) - 1]}, rhythm=5)

    monkeypatch.setattr(placer, "choose", choose)
    monkeypatch.setattr(placer, "LayerSurvey", lambda *given: SimpleNamespace(tiles=given[3]))
    notes = NoteEngine(Setup(ArrayAudio.of(np.zeros(80 * RATE), RATE)))
    survey, _ = placer.Placer(setup().layers, notes)._survey(object(), np.arange(0, 80, 0.5), QUIET)
    assert surveyed == n_tiles and len(survey.tiles) == n_tiles[-1]


@pytest.mark.parametrize(
    "roughness, alone, in_section", [(0.02, 1, 1), (0.15, 1, 0.9), (0.33, 0.89, 0.7), (2, 0.6, 0.6)]
)
def test_rough_notes_are_trusted_less_and_least_in_a_section(roughness, alone, in_section):
    trusts = [notes_alone(Agreement(roughness, 0.3, 0.8, 0.5), section).trust for section in (False, True)]
    assert trusts == pytest.approx([alone, in_section], abs=0.01)


@pytest.mark.parametrize("inside, alone, trust", [(0.6, 1, 1), (0.95, 1, 0.15), (0.95, 0, 1)])
def test_clean_notes_are_checked_against_a_layer_only_if_it_has_their_player_whole_and_alone(inside, alone, trust):
    given = {"certainty": 1, "alone": alone, "held": None, "position": None, "foreign": False}
    assert placed("vocals", Agreement(0.02, 0.1, inside, 0.05), **given).trust == pytest.approx(trust)
