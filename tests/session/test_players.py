"""One player out of a layer: positions, readings, favour and verdicts."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

from isep import InputError, Session, Tap, _demo
from isep.live import Host
from tests.support import guitars
from tests.support.band import RATE, band, play
from tests.support.guitars import LEFT_NOTES, RIGHT_NOTES, keys, pad, players
from tests.support.measures import sdr
from tests.support.song import write_layers


@pytest.fixture
def session(tmp_path):
    with guitars.opened(tmp_path) as opened:
        yield opened


def power(sound):
    return np.sum(np.square(sound), dtype=float)


@pytest.mark.parametrize(("notes", "player"), [(LEFT_NOTES, "left"), (RIGHT_NOTES, "right")])
def test_keys_show_on_which_side_a_player_sits(session, notes, player):
    session.add(*keys(notes))
    stems = session.render()
    assert sdr(stems["target"], players()[player]) > 7
    assert [it.description for it in stems.findings.readings if it.chosen] == [f"chords, on the {player}"]


def test_a_position_picks_one_of_two_players_whom_a_pad_follows_alike(session):
    session.add(*pad(LEFT_NOTES, RIGHT_NOTES))
    both = session.render()["target"]
    for player in ("left", "right"):
        session.set_position("target", player)
        assert sdr(session.render()["target"], players()[player]) > max(sdr(both, players()[player]) + 4, 6)


@pytest.mark.parametrize("on_keys", [True, False])
def test_a_plucked_tune_in_a_band_comes_without_the_chords_under_it(tmp_path, on_keys):
    notes = [replace(note, pitch=note.pitch - 12) for note in band().notes["lead"]]  # too low to sound like a lead
    tune = 0.07 * play(notes, len(guitars.mix()), 0, True, np.random.default_rng(0))[:, None] * np.ones(2)
    layers = {f"{name}.wav": players()[name] for name in ("bass", "drums")}
    with Session(sum(layers.values()) + players()["left"] + tune, RATE) as session:
        session.configure(layers=write_layers(tmp_path / "layers", layers | {"other.wav": players()["left"] + tune}))
        session.add(*(keys(notes) if on_keys else pad(notes)))
        stems = session.render()
    assert sdr(stems["target"], tune) > 10
    assert not any(it.description.startswith("chords") for it in stems.findings.readings)


def test_a_pad_on_wide_chords_can_be_turned_to_each_side_and_to_another_layer(session):
    session.add(*pad(LEFT_NOTES, RIGHT_NOTES))
    session.refine(polish=True)
    tried = [session.next_reading().traits for _ in range(3)]
    assert {traits["position"] for traits in tried if traits["layer"] == "other"} == {-0.6, 0.6}
    assert tried[-1]["layer"] in ("bass", "vocals")


def test_chords_come_without_a_horn_that_shares_their_layer(tmp_path):
    horn, chords = (players()[name].mean(1) for name in ("vocals", "left"))
    layers = {f"{name}.wav": players()[name].mean(1) for name in ("bass", "drums")}
    with Session(sum(layers.values()) + chords + horn, RATE) as session:
        silence = {"vocals.wav": 1e-4 * horn, "other.wav": chords + horn}
        session.configure(layers=write_layers(tmp_path / "layers", layers | silence))
        session.add(*keys(LEFT_NOTES))
        stem = session.render()["target"]
    assert np.vdot(stem, chords) / power(chords) > 0.4
    assert np.vdot(stem, horn) / power(horn) < 0.1


def test_stems_on_two_sides_claim_no_sound_twice(session):
    session.add(*keys(LEFT_NOTES, "one"), *keys(RIGHT_NOTES, "two"))
    stems, layer = session.render(), players()["left"] + players()["right"]
    assert min(sdr(stems["one"], players()["left"]), sdr(stems["two"], players()["right"])) > 7
    assert np.vdot(stems["one"] + stems["two"], layer) < 1.02 * power(layer)


def test_a_side_of_a_layer_needs_no_taps_and_the_layer_keeps_what_is_left(session):
    session.add_layers()
    session.set_layer("guitar", "other")
    session.set_position("guitar", -0.7)
    stems = session.render()
    assert min(sdr(stems["guitar"], players()["left"]), sdr(stems["other"], players()["right"])) > 7
    assert abs(stems["rest"]).max() < 1e-5


def test_not_that_one_goes_round_the_readings_and_is_undone(session):
    session.add(*keys(LEFT_NOTES))
    session.refine(polish=True)
    offered = [reading.description for reading in session.findings.readings]
    tried = [session.next_reading().description for _ in offered]  # faster than the preview can follow
    assert tried == offered[1:] + offered[:1]
    while "right" not in session.next_reading().description:
        pass
    session.refine(polish=True)
    assert [reading.description for reading in session.findings.readings] == offered
    assert sdr(session.preview("target"), players()["right"]) > 4
    while session.guidance.stem("target").layer:
        session.undo()
    assert sdr(session.render()["target"], players()["left"]) > 7


def test_a_pad_on_two_lines_in_one_rhythm_takes_some_of_each_until_one_is_chosen():
    upper = band().notes["lead"]
    lower = [replace(note, pitch=note.pitch - 16) for note in upper]
    lines = [0.1 * play(notes, 7 * RATE, 0, False, np.random.default_rng(0)) for notes in (upper, lower)]
    with Session(sum(lines), RATE) as session:
        session.add(*pad(upper))
        guess = session.render()
        assert min(sdr(guess["target"], line) for line in lines) > 1
        assert not any(reading.chosen for reading in guess.findings.readings)
        assert "share the tapped rhythm" in guess.findings.verdicts[0].reason
        for reading, line in zip(guess.findings.readings, lines, strict=True):
            session.choose_reading(reading)
            assert sdr(session.render()["target"], line) > 5


def test_favour_trades_what_leaks_in_against_what_stays_behind():
    recording, voice = _demo.read_piece()
    first = slice(6 * recording.rate)
    with Session(recording.samples[first], recording.rate) as session:
        session.set_layer("voice", "vocals")
        taken, purity = [], []
        for favour in ("stem", 0, "rest"):
            session.set_favour("voice", favour)
            stem = session.render()["voice"]
            taken.append(np.vdot(stem, voice[first]) / power(voice[first]))
            purity.append(np.vdot(stem, voice[first]) ** 2 / power(stem))
    assert taken[0] + 0.1 < taken[1] < taken[2] - 0.02
    assert purity[2] < purity[1]


def test_what_was_said_of_a_player_is_saved_and_follows_a_new_name(session, tmp_path):
    session.add(*keys(LEFT_NOTES))
    session.set_position("target", " Left ")
    session.set_favour("target", "0,5")
    session.refine(polish=True)
    session.rename_stem("target", "guitar")
    session.refine()
    assert {it.stem for it in (*session.findings.readings, *session.findings.verdicts)} == {"guitar"}
    session.save(tmp_path / "song.isep")
    with Session.open(tmp_path / "song.isep") as again:
        assert again.guidance.stem("guitar").has({"position": -0.6, "favour": 0.5})


@pytest.mark.parametrize("wrong", ["middle", "", 1.5, float("nan"), [0], 10**400])
def test_a_wrong_position_or_favour_is_refused_with_the_choices(session, wrong):
    with pytest.raises(InputError, match="give left, centre, right, wide or a number from -1 to 1"):
        session.set_position("target", wrong)
    with pytest.raises(InputError, match="give stem, neither, rest or a number"):
        session.set_favour("target", wrong)
    assert not session.stems


def test_a_position_in_mono_is_passed_over_with_a_remark():
    with Session(band().audio.samples, RATE) as session:
        session.add(*band().taps())
        plain = session.render()
        session.set_position("lead", "left")
        seated = session.render()
    np.testing.assert_array_equal(seated["lead"], plain["lead"])
    assert "not in stereo" in seated.findings.messages[-1]


def test_a_clean_stem_is_good_and_that_of_aimless_taps_is_poor(session):
    rng = np.random.default_rng(0)
    aimless = (Tap(rng.uniform(0, 6.5), int(rng.integers(48, 84)), stem="nobody") for _ in range(30))
    session.add(*band().taps(), *aimless)
    stems = session.render()
    assert {it.stem: it.quality for it in stems.findings.verdicts} == {"lead": "good", "nobody": "poor"}
    assert "follow nobody" in stems.findings.verdict_on("nobody").reason
    session.refine(polish=True)
    assert session.findings.verdicts == stems.findings.verdicts


def test_keys_and_knobs_set_the_side_and_the_favour_and_say_so(session):
    with Host(session, offline=True) as host:
        host.perform("next-reading")
        assert "no other reading" in host.status().message
        sides = [host.perform("next-side") or session.guidance.stem("target").position for _ in range(5)]
        assert sides == [-0.6, 0, 0.6, "wide", None]
        for fraction in np.linspace(0.5, 1, 20):
            host.perform("favour", fraction)
        host.perform("cleaner-stem")
        assert host.status().message == "Favouring a clean rest by 50%."
        host.perform("undo")
        assert session.guidance.stem("target").favour == 0


def test_a_doubled_part_is_wide_and_leaves_the_player_in_the_centre(tmp_path):
    doubled = np.stack([players()[each][:, side] for side, each in enumerate(("left", "right"))], 1)
    centred = np.repeat(players()["vocals"].mean(1, keepdims=True), 2, 1)
    band = {f"{name}.wav": players()[name] for name in ("bass", "drums")} | {"vocals.wav": 0 * centred}
    soundfile.write(tmp_path / "song.wav", doubled + centred + sum(band.values()), RATE, "FLOAT")
    with Session(tmp_path / "song.wav") as session:
        session.configure(layers=write_layers(tmp_path / "layers", band))
        session.add_stem("guitars")
        session.set_layer("guitars", "other")
        session.set_position("guitars", "Wide")
        session.save(tmp_path / "song.isep")
    with Session.open(tmp_path / "song.isep") as again:
        assert sdr(again.render()["guitars"], doubled) > sdr(doubled + centred, doubled) + 12
