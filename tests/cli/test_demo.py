import json

import numpy as np
import pytest
import soundfile

from isep import _demo
from isep._dsp.metrics import si_sdr
from tests.support.cli import run_isep


def test_the_demo_writes_everything_and_prints_what_it_really_gained(tmp_path):
    status, out, _ = run_isep("demo", "-o", tmp_path, "--json")
    assert status == 0
    mix, melody, rest = (soundfile.read(tmp_path / f"{name}.wav")[0] for name in ("mix", "melody", "rest"))
    np.testing.assert_allclose(melody + rest, mix, atol=1e-5)
    truth = soundfile.read(_demo.LEAD)[0]
    gained_db = si_sdr(melody, truth) - si_sdr(mix, truth)
    assert gained_db > 8
    assert json.loads(out)["improvement_db"]["melody"] == pytest.approx(gained_db, abs=0.01)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "taps.csv").read_bytes() == _demo.TAPS.read_bytes()

    status, _, err = run_isep("demo", "-o", tmp_path)
    assert status == 2 and "--overwrite" in err
