import json

import pytest
import soundfile

from isep._io.taps import taps_csv
from tests.support import guitars
from tests.support.cli import run_isep
from tests.support.measures import sdr

SEPARATE = ("separate", "song.wav", "--layers", "layers", "--taps", "taps.csv", "-o", "out", "--overwrite")


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    guitars.write_song(tmp_path)
    (tmp_path / "taps.csv").write_bytes(taps_csv(guitars.keys(guitars.LEFT_NOTES)))


def test_each_reading_is_picked_by_the_options_printed_with_it():
    first = json.loads(run_isep(*SEPARATE, "--json")[1])
    assert first["quality"] == {"target": first["verdicts"][0]["quality"]} and len(first["readings"]) == 3
    for reading in first["readings"]:
        again = json.loads(run_isep(*SEPARATE, *reading["options"], "--json")[1])
        assert [it["description"] for it in again["readings"] if it["chosen"]] == [reading["description"]]


def test_a_position_is_told_kept_in_the_project_and_changed_for_a_render():
    status, out, _ = run_isep(*SEPARATE, "--position", "-0.6", "--favour", "stem", "--save", "song.isep")
    assert status == 0 and "* chords, on the left" in out and "--layer other --position right" in out
    assert run_isep("render", "song.isep", "--position", "right", "--favour", "0", "-o", "right")[0] == 0
    assert sdr(soundfile.read("right/target.wav")[0], guitars.players()["right"]) > 4


@pytest.mark.parametrize(
    ("words", "cause"),
    [(("--position", "up"), "give left, centre, right"), (("--favour", "horn=rest"), "no stem 'horn'")],
)
def test_what_cannot_be_done_is_refused_in_one_line(words, cause):
    status, _, err = run_isep(*SEPARATE, *words)
    assert (status, err.count("\n")) == (2, 1) and cause in err
