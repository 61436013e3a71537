import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.cli import run_isep


@pytest.fixture(autouse=True)
def stems(tmp_path, monkeypatch):
    """Three equally loud sources, and a saxophone estimate that holds a tenth of the bass."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("isep._session.results.evaluation._BLOCK", 3001)
    sax, bass, drums = np.linalg.qr(np.random.default_rng(0).normal(size=(16000, 3)))[0].T
    files = {"true/sax": sax, "true/bass": bass, "true/drums": drums, "true/mix": sax + bass + drums}
    for name, sound in (files | {"ours/target": sax + 0.1 * bass, "ours/rest": 0.9 * bass + drums}).items():
        Path(name).parent.mkdir(exist_ok=True)
        soundfile.write(f"{name}.wav", sound, 8000, "FLOAT")


def test_a_known_blend():
    rows = json.loads(run_isep("eval", "ours", "true", "--pair", "target=sax", "--json")[1])["stems"]
    expected = {"si_sdr": 20, "si_sir": 20, "si_sdr_improvement": 23.01, "sdr": 20}
    assert {name: rows["sax"][name] for name in expected} == pytest.approx(expected, abs=0.2)
    assert rows["rest"]["si_sdr"] == pytest.approx(20 * np.log10(0.95 / 0.05), abs=0.01)


def test_two_files_are_compared_whatever_their_names():
    assert run_isep("eval", "ours/target.wav", "true/sax.wav", "--no-bss")[1].split() == [
        "stem",
        "SI-SDR",
        "sax",
        "20.0",
    ]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["ours", "true"], "--pair"),
        (["ours", "gone"], "gone"),
        (["ours", "true", "--pair", "target=tuba"], "tuba"),
        (["ours", "short.wav"], "short.wav"),
    ],
)
def test_refusals(words, named):
    soundfile.write("short.wav", np.ones(100), 8000)
    status, out, err = run_isep("eval", *words)
    assert (status, out) == (2, "")
    assert named in err
