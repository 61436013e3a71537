import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from isep import Session, Veto
from isep._cli.options import key_range
from tests.support.cli import run_isep
from tests.support.gate import RATE, Gate, gate, noise  # noqa: F401

SEPARATE = ("separate", "song.wav", "-o", "out")
TAPPED = (*SEPARATE, "--taps", "taps.csv")


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch, gate):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    soundfile.write("song.wav", noise(3), RATE, "FLOAT")
    soundfile.write("nan.wav", np.full(RATE, np.nan), RATE, "FLOAT")
    Path("taps.csv").write_text("time,pitch\n0.5,60\n1.5,62\n")
    Path("late.csv").write_text("time\n500\n1500\n")
    Path("empty.csv").write_text("time,pitch\n")
    Path("score.csv").write_text("onset,offset,pitch,stem\n0,1,40,piano\n0,1,76,piano\n1,2,41,piano\n1,2,77,piano\n")


def read(path):
    return soundfile.read(path, dtype="float32")[0]


def saved(*words):
    assert run_isep(*words, "--save", "song.isep")[0] == 0
    with Session.open("song.isep") as session:
        return session.document


def test_it_writes_stems_and_says_so():
    status, out, err = run_isep(*TAPPED, "--without", "target", "--plot")
    assert (status, err) == (0, "")
    assert out == "target: 2 notes\nWrote to out: target.wav, rest.wav, mix.wav, notes.csv, notes.mid, plot.png\n"
    np.testing.assert_allclose(read("out/target.wav") + read("out/mix.wav"), read("song.wav"), atol=1e-7)
    assert Path("out/plot.png").read_bytes().startswith(b"\x89PNG")


def test_json_names_every_file():
    result = json.loads(run_isep(*TAPPED, "--json", "--format", "flac", "--bits", "16")[1])
    assert sorted(result["files"]) == sorted(str(path) for path in Path("out").glob("[!.]*"))
    assert soundfile.info(result["stems"]["target"]).subtype == "PCM_16"


def test_guidance_from_flags_reaches_the_project():
    document = saved(
        *(*SEPARATE, "--taps", "sax=taps.csv", "--taps", "bass=taps.csv", "--tapped", "pad", "--range", "sax=C4-C6"),
        *("--not-playing", "bass=0:01-2.5", "--not-note", "sax=F#4@1-2", "--seed", "9", "-O", "steps=2"),
    )
    assert {(tap.stem, tap.kind) for tap in document.guidance.taps} == {("sax", "pad"), ("bass", "pad")}
    assert document.guidance.key_range("sax") == (60, 84)
    assert set(document.guidance.vetoes) == {Veto(1, 2.5, None, "bass"), Veto(1, 2, 66, "sax")}
    assert (document.settings.seed, document.settings.options) == (9, {"steps": 2})


def test_a_score_is_split_into_hands():
    score = saved(*SEPARATE, "--score", "score.csv", "--aligned", "--hands").guidance.score
    assert score.aligned
    assert {note.pitch: note.stem for note in score.notes} == {40: "left", 41: "left", 76: "right", 77: "right"}


def test_render_repeats_what_separate_made():
    saved(*TAPPED)
    assert run_isep("render", "song.isep", "--gain", "target=-6dB", "-o", "again")[0] == 0
    np.testing.assert_array_equal(read("again/target.wav"), read("out/target.wav"))
    softer = read("out/rest.wav") + 10 ** (-6 / 20) * read("out/target.wav")
    np.testing.assert_allclose(read("again/mix.wav"), softer, atol=1e-6)
    assert run_isep("separate", "song.wav", "--taps", "again/taps.csv", "-o", "third")[0] == 0
    np.testing.assert_array_equal(read("third/target.wav"), read("out/target.wav"))


def test_earlier_results_go_only_on_request():
    assert run_isep(*TAPPED)[0] == 0
    again = (*SEPARATE, "--taps", "sax=taps.csv")
    status, _, err = run_isep(*again)
    assert status == 2
    assert "--overwrite" in err
    assert run_isep(*again, "--overwrite")[0] == 0
    assert {path.name for path in Path("out").glob("*.wav")} == {"sax.wav", "rest.wav"}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_nothing(number):
    Gate.hook = lambda name: name == "separate" and signal.raise_signal(number)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    try:
        assert run_isep(*TAPPED) == (130, "", "isep: interrupted\n")
    finally:
        signal.signal(signal.SIGINT, before)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (("separate", "gone.wav", "--taps", "taps.csv", "-o", "out"), "gone.wav"),
        (("separate", "taps.csv", "--taps", "taps.csv", "-o", "out"), "taps.csv"),
        (("separate", "nan.wav", "--taps", "taps.csv", "-o", "out"), "nan.wav"),
        (("separate", "song.wav", "--taps", "taps.csv"), "--output"),
        (("separate", "song.wav", "--taps", "taps.csv", "-o", "song.wav"), "song.wav"),
        (("separate", "song.wav", "--taps", "song=taps.csv", "-o", ".", "--overwrite"), "song.wav"),
        (("render", "song.wav", "-o", "out"), "song.wav"),
        (("separate", "song.isep", "--taps", "taps.csv", "-o", "out"), "isep render"),
        (SEPARATE, "--taps"),
        ((*SEPARATE, "--taps", "gone.csv"), "gone.csv"),
        ((*SEPARATE, "--taps", "empty.csv"), "empty.csv"),
        ((*SEPARATE, "--taps", "late.csv"), "late.csv"),
        ((*SEPARATE, "--taps", "rest=taps.csv"), "rest"),
        ((*TAPPED, "--method", "magic"), "magic"),
        ((*TAPPED, "--aligned"), "--score"),
        ((*TAPPED, "--paint", "taps.csv"), "--pitches"),
        ((*TAPPED, "--range", "high"), "C4-C6"),
        ((*TAPPED, "--range", "tuba=C2-C4"), "tuba"),
        ((*TAPPED, "--taps", "bass=taps.csv", "--range", "C2-C4"), "bass=C2-C4"),
        ((*TAPPED, "--not-playing", "9-3"), "--not-playing"),
        ((*TAPPED, "--not-note", "C4"), "--not-note"),
        ((*TAPPED, "--without", "tuba"), "tuba"),
        ((*TAPPED, "--gain", "target=loud"), "decibels"),
        ((*TAPPED, "-O", "steps=many"), "whole number"),
        ((*TAPPED, "--seed", "-1"), "seed"),
        ((*TAPPED, "--save", "taps.csv", "--overwrite"), "taps.csv"),
    ],
)
def test_bad_input_is_one_line_and_changes_no_file(words, named):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = run_isep(*words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert named in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("text", ["C4-C6", "60-84", "c6 - c4", "C4:84", "C4..C6"])
def test_ranges_as_people_write_them(text):
    assert key_range(text) == (60, 84)


def test_separating_by_taps_loads_no_device_or_heavy_library():
    script = f"import sys; from isep._cli.app import run; assert run({TAPPED}) == 0; print(*sys.modules)"
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, env=environment)
    unwanted = {"sounddevice", "rtmidi", "PySide6", "scipy", "matplotlib", "mir_eval", "rich"}
    assert not unwanted & set(out.stdout.split())
