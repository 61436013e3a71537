import json
import pickle
import zlib

import numpy as np
import pytest

from isep._data.pitch_model import N_KEYS, WINDOW_S, PitchModel
from isep._dsp.pitch import LOWEST_KEY, hz
from isep._errors import InputError
from isep._io.pitch_model import SHIPPED, pitch_model_bytes, read_pitch_model

MODEL = PitchModel(("flügel",), 10 ** np.random.default_rng(0).uniform(-3, 0, (1, N_KEYS, 1, 256)).astype(np.float32))
GOOD = pitch_model_bytes(MODEL)


def written(body=b"\0" * N_KEYS * 256, **header):
    header = {"version": 1, "timbres": ["a"], "stages": 1, "bins": 256} | header
    return b"isep pitch model\n" + json.dumps(header).encode() + b"\n" + zlib.compress(body)


def read(tmp_path, data):
    (tmp_path / "mine.pitches").write_bytes(data)
    return read_pitch_model(tmp_path / "mine.pitches")


def test_a_model_comes_back_within_half_a_decibel(tmp_path):
    model = read(tmp_path, GOOD)
    assert model.timbres == MODEL.timbres
    expected = MODEL.templates / MODEL.templates.max(3, keepdims=True)
    assert np.abs(20 * np.log10(model.templates / expected)).max() < 0.501


def test_a_file_made_from_the_description_of_the_format_is_read(tmp_path):
    steps = bytes([20, 236, 40] + [0] * 253) * N_KEYS
    np.testing.assert_allclose(read(tmp_path, written(steps)).templates[0, 5, 0, :4], [0.1, 1, 0.01, 0.01], rtol=1e-6)


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_templates_peak_on_their_keys_partials(name):
    bodies = read_pitch_model(name).templates[:, :, 1]
    assert bodies.shape[1] == 88
    for key in range(40, 89):
        partials = bodies[:, key - LOWEST_KEY].argmax(1) / WINDOW_S / hz(key)
        assert np.abs(partials / np.maximum(np.round(partials), 1) - 1).max() < 0.06


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (pickle.dumps([1]), "not a pitch model"),
        (written(version=2), "newer isep"),
        (GOOD[:-9], "damaged"),
        (written(bins=10**12), "damaged"),
        (written(timbres=[]), "damaged"),
        (written(stages="3"), "damaged"),
        (written(b"\0" * 10**7), "damaged"),
        (written(b"\x80" * N_KEYS * 256), "damaged"),
        (b"isep pitch model\n" + b"[" * 9999, "damaged"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_by_name(tmp_path, data, cause):
    with pytest.raises(InputError, match=rf"mine\.pitches: .*{cause}"):
        read(tmp_path, data)


def test_an_unknown_name_lists_the_models():
    with pytest.raises(InputError, match=r"banjo: .*universal, piano, guitar"):
        read_pitch_model("banjo")


def test_a_changed_byte_is_refused_or_harmless(tmp_path):
    rng, expected = np.random.default_rng(1), read(tmp_path, GOOD).templates
    for place in [*range(100), *rng.integers(100, len(GOOD), 30)]:
        try:
            model = read(tmp_path, GOOD[:place] + rng.bytes(1) + GOOD[place + 1 :])
        except InputError:
            continue
        np.testing.assert_array_equal(model.templates, expected)
