"""`isep beats`, `isep practice`, and the options that shape the mix."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from bench import grooves
from isep import Session
from tests.support.cli import run_isep
from tests.support.gate import RATE, gate, noise  # noqa: F401

pytestmark = pytest.mark.usefixtures("gate")


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sf.write("song.wav", noise(6) / 4, RATE)
    Path("taps.csv").write_text("time\n2\n")
    with Session("song.wav") as session:
        session.tap(2.0, stem="bass")
        session.add_marker(1.5, 3, "Riff 2")
        session.save("song.isep")


def test_beats_are_written_reported_and_kept_with_their_corrections():
    sound, true = grooves.groove(grooves.STYLES["band waltz"], 0, 15)
    sf.write("waltz.wav", sound, grooves.RATE)
    status, out, _ = run_isep("beats", "waltz.wav", "-o", "beats.csv")
    table = np.genfromtxt("beats.csv", delimiter=",", names=True)
    assert (status, out[:7]) == (0, "3/4 at ")
    for beat in true[1:-1]:
        row = table[abs(table["time"] - beat.time_s).argmin()]
        assert (row["time"], row["beat"]) == (pytest.approx(beat.time_s, abs=0.04), beat.number)
    run_isep("beats", "waltz.wav", "--double", "--metre", "6/4", "--save", "waltz.isep")
    found = json.loads(run_isep("beats", "waltz.isep", "--json")[1])
    assert (found["pulse"], found["metre"]) == (True, "6/4")
    assert len(found["beats"]) == pytest.approx(2 * len(true), abs=3)


def test_music_with_no_pulse_is_said_to_have_none():
    status, out, _ = run_isep("beats", "song.wav", "-o", "beats.csv")
    assert (status, Path("beats.csv").read_text()) == (0, "time,beat\n")
    assert "no steady beat" in out


@pytest.mark.parametrize(
    "words",
    [
        ["separate", "song.wav", "--taps", "taps.csv", "--span", "0:01.5-3", "--speed", "0.5", "--pan", "target=left"],
        ["render", "song.isep", "--span", "riff 2", "--speed", "50%", "--transpose=-2", "--layers", "none"],
    ],
)
def test_the_mix_is_shaped_and_the_stems_are_whole(words):
    assert run_isep(*words, "-o", "out")[0] == 0
    assert (sf.info("out/mix.wav").duration, sf.info("out/rest.wav").duration) == (3, 6)


def test_a_practice_set_lists_its_tracks():
    status, out, _ = run_isep("practice", "song.isep", "--speeds", "75", "--span", "Riff 2", "-o", "set")
    names = sorted(path.name for path in Path("set").glob("*.mp3"))
    assert names == [f"song, Riff 2 - {kind} 75%.mp3" for kind in ("bass alone", "bass louder", "without bass")]
    assert status == 0 and all(name in out for name in names)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["render", "song.isep", "--speed", "0"], "speed cannot be 0"),
        (["render", "song.isep", "--speed", "fast"], "--speed"),
        (["render", "song.isep", "--span", "4-60"], "outside the recording"),
        (["render", "song.isep", "--pan", "sax=1"], "sax"),
        (["render", "song.isep", "--pan", "bass"], "--pan"),
        (["practice", "song.isep", "--stem", "sax"], "sax"),
        (["practice", "song.isep", "--speeds", "60,0"], "speed cannot be 0"),
        (["practice", "song.isep", "--speeds", "slow"], "slow"),
        (["practice", "song.wav"], "song.wav"),
        (["beats", "song.wav", "--metre", "4"], "metre"),
        (["beats", "song.wav", "--double", "--bpm", "90"], "one of them"),
        (["beats", "song.wav", "--downbeat", "soon"], "--downbeat"),
    ],
)
def test_bad_input_is_refused_by_name_before_any_work(gate, words, cause):  # noqa: F811
    status, out, complaint = run_isep(*words, "-o", "out")
    assert (status, out, complaint.count("\n"), gate.calls) == (2, "", 1, [])
    assert cause in complaint
    assert not Path("out").exists()
