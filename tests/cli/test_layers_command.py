import json

import numpy as np
import pytest
import soundfile

from isep._io.taps import taps_csv
from tests.support.band import band
from tests.support.cli import run_isep
from tests.support.measures import sdr
from tests.support.song import mix, true_layers, write_layers, write_song


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_song(tmp_path)
    (tmp_path / "taps.csv").write_bytes(taps_csv(band().taps()))


def written(folder):
    return {path.stem: soundfile.read(path, dtype="float32")[0] for path in folder.glob("*.wav")}


def test_karaoke_is_one_command(tmp_path):
    assert run_isep("layers", "song.wav", "--without", "vocals")[0] == 0
    stems = written(tmp_path / "song-layers")
    karaoke = stems.pop("mix")
    assert stems.keys() == {"vocals", "bass", "drums", "other"}
    np.testing.assert_allclose(sum(stems.values()), mix(), atol=1e-5)
    np.testing.assert_allclose(karaoke + stems["vocals"], mix(), atol=1e-5)
    status, _, err = run_isep("layers", "song.wav")
    assert status == 2 and "--overwrite" in err


def test_six_layers_of_a_folder_are_six_stems_and_render_again_from_a_project(tmp_path):
    other = true_layers()["other"]
    write_layers(tmp_path / "layers", {"guitar.wav": other, "piano.wav": 0 * other, "other.wav": 0 * other})
    assert run_isep("layers", "song.wav", "--layers", "layers", "--save", "song.isep", "-o", "a")[0] == 0
    assert run_isep("render", "song.isep", "-o", "b")[0] == 0
    assert len(written(tmp_path / "b")) == 6 and sdr(written(tmp_path / "b")["guitar"], other) > 60
    (tmp_path / "layers").rename(tmp_path / "moved")
    status, _, err = run_isep("render", "song.isep", "-o", "c")
    assert (status, err.count("\n")) == (2, 1) and "--layers DIR" in err
    assert run_isep("render", "song.isep", "--layers", "moved", "-o", "c")[0] == 0


@pytest.mark.parametrize(
    ("words", "layers"),
    [((), {"lead": "vocals"}), (("--layer", "bass"), {"lead": "bass"}), (("--layer", "lead=none"), {})],
)
def test_separate_says_which_layer_it_used(words, layers):
    status, out, _ = run_isep(
        "separate", "song.wav", "--taps", "taps.csv", "--layers", "layers", *words, "-o", "out", "--json"
    )
    assert (status, json.loads(out)["layers"]) == (0, layers)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--layers", "nowhere"), "nowhere: there is no such folder"),
        (("--layer", "voice"), "choose one of vocals, bass, drums, other, none"),
        (("--layer", "horn=vocals"), "horn"),
        (("--layers", "none", "--layer", "bass"), "layers are turned off"),
        (("--layers", "layers", "--method", "onset-nmf"), "--method notes"),
    ],
)
def test_what_cannot_be_done_is_refused_in_one_line(tmp_path, words, cause):
    status, _, err = run_isep("separate", "song.wav", "--taps", "taps.csv", *words, "-o", "out")
    assert (status, err.count("\n")) == (2, 1) and cause in err
    assert not (tmp_path / "out").exists()


def test_the_folder_of_layers_is_never_written_over(tmp_path):
    before = (tmp_path / "layers" / "vocals.wav").read_bytes()
    assert run_isep("layers", "song.wav", "--layers", "layers", "-o", "layers", "--overwrite")[0] == 2
    assert (tmp_path / "layers" / "vocals.wav").read_bytes() == before
