import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from isep._dsp.metrics import si_sdr
from isep._io.pitch_model import read_pitch_model
from tests.support import strings
from tests.support.cli import run_isep

FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
needs_font = pytest.mark.skipif(
    not (FONT.exists() and shutil.which("fluidsynth")), reason="needs FluidSynth and FluidR3"
)


@pytest.fixture
def notes(tmp_path):
    (tmp_path / "zither").mkdir()
    for name, key, rate in [("C3.wav", 48, 8000), ("64.flac", 64, 11025), ("F#5.wav", 78, 8000)]:
        soundfile.write(tmp_path / "zither" / name, np.pad(strings.string(key, rate), (rate // 3, 0)), rate)
    return tmp_path / "zither"


def test_a_folder_of_notes_makes_a_model_that_separates_and_takes_paint(notes, tmp_path):
    model, truth = tmp_path / "zither.pitches", strings.tracks()
    status, out, _ = run_isep("learn", notes, "-o", model)
    assert status == 0 and "zither: 3 of 88 keys heard, from C3 to F#5, and 85 filled" in out
    soundfile.write(tmp_path / "mix.wav", sum(truth.values()), 8000, "FLOAT")
    (tmp_path / "paint.csv").write_text("start,end,pitch,strength\n1.1,3,A4,1\n")
    options = ["--pitches", "--model", model, "--paint", tmp_path / "paint.csv", "-o", tmp_path / "out"]
    assert run_isep("separate", tmp_path / "mix.wav", *options)[0] == 0
    stems = {path.stem: soundfile.read(path, always_2d=True)[0] for path in (tmp_path / "out").glob("*.wav")}
    assert si_sdr(stems["pitch-48"], truth[48]) > 12
    assert np.linalg.norm(stems.get("pitch-69", 0)) < 0.1 * np.linalg.norm(truth[69])
    np.testing.assert_allclose(sum(stems.values()), sum(truth.values()), atol=1e-5)


@needs_font
def test_a_soundfonts_preset_makes_a_model_like_the_shipped_one(tmp_path):
    status, out, _ = run_isep("learn", FONT, "--preset", "nylon", "-o", tmp_path / "m", "--json")
    assert status == 0 and json.loads(out)["timbres"] == [{"name": "Nylon String Guitar", "keys": list(range(21, 109))}]
    mine, shipped = (read_pitch_model(name).templates[0, 20:60, 1] for name in (tmp_path / "m", "guitar"))
    assert (
        (mine / np.linalg.norm(mine, axis=1)[:, None]) @ (shipped / np.linalg.norm(shipped, axis=1)[:, None]).T
    ).diagonal().mean() > 0.8


@needs_font
def test_presets_are_listed_and_must_be_named_clearly(tmp_path):
    assert ["24", "Nylon", "String", "Guitar"] in [
        line.split() for line in run_isep("learn", FONT, "--list")[1].splitlines()
    ]
    for preset, cause in [("guitar", "presets match"), ("999", "no preset matches")]:
        status, _, err = run_isep("learn", FONT, "--preset", preset, "-o", tmp_path / "m")
        assert status == 2 and cause in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("zither", "add -o FILE"),
        ("zither -o old", "exists already"),
        ("zither --preset 3 -o new", "needs a soundfont"),
        ("absent -o new", "no such folder"),
        ("old -o new", "not a whole soundfont"),
        ("low -o new", "no note from A0 to C8"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(notes, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    Path("old").write_text("kept")
    Path("low").mkdir()
    shutil.copy(notes / "C3.wav", "low/C0.wav")
    status, _, err = run_isep("learn", *words.split())
    assert status == 2 and cause in err and err.count("\n") == 1
    assert Path("old").read_text() == "kept" and not Path("new").exists()
