"""Files that isep 0.1.0 wrote open whole, for ever. They are never written again; test_project.py reads song.isep."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from isep import Note, Session, Tap, Veto
from isep._data.document import Document, Fader
from isep._data.guidance import Guidance, Part, Score, Stem
from isep._data.settings import Settings
from isep._io.pitch_model import read_pitch_model
from isep.live import Host
from tests.support.projects import saved, until

CRASHED = Document(
    Guidance(
        stems=(Stem("target"), Stem("Flûte"), Stem("cello")),
        taps=(Tap(0.02, 62), Tap(0.03, 64, 0.02, stem="Flûte", take=1, speed=0.5)),
        notes=(Note(0.04, 0.06, 67),),
        score=Score((Part("cello"),), (Note(0.0, 0.1, 48, "cello"),)),
        vetoes=(Veto(0.07, 0.08),),
    ),
    Settings(seed=3),
    {"Flûte": Fader(-6.0)},
)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "fixtures" / "version-1", tmp_path / "project")


def test_a_journal_gives_back_every_edit_since_the_last_save(folder):
    with pytest.warns(match="recovered"), Session.open(folder / "crashed.isep") as session:
        assert session.document == CRASHED
    (folder / "crashed.isep.journal").unlink()
    with Session.open(folder / "crashed.isep") as session:
        assert session.guidance.taps == (Tap(0.01, 60), Tap(0.02, 62))


@pytest.mark.filterwarnings("ignore:.*recovered")
def test_editing_goes_on_in_a_journal_and_survives_another_crash(folder):
    with Session.open(folder / "crashed.isep") as session:
        session.autosave(folder / "crashed.isep")
        session.tap(0.09)
        session.configure(seed=4)
        until(lambda: saved(folder / "crashed.isep") == session.document)
    assert saved(folder / "crashed.isep") == session.document
    assert [path.name for path in folder.glob("*crashed*")] == ["crashed.isep"]


def test_a_pitch_model_has_every_bin(folder):
    expected, keys = np.full((2, 88, 2, 256), 1e-3), np.arange(88)
    expected[:, keys, :, keys] = 1
    expected[0, keys, 0, 2 * keys + 1], expected[1, keys, 1, 2 * keys + 1] = 0.1, 0.01
    model = read_pitch_model(folder / "model.pitches")
    assert model.timbres == ("soft", "hard")
    np.testing.assert_allclose(model.templates, expected, rtol=1e-5)


def test_a_mapping_and_a_latency_keep_their_meaning(folder, monkeypatch):
    monkeypatch.setenv("ISEP_CONFIG_DIR", str(folder))
    with Session(folder / "audio/song.wav") as session, Host(session, offline=True) as host:
        assert host.mapping == {
            "monitor": "CC 20",
            "play": "note 40 on channel 10",
            "gain": "CC 7",
            "undo-pass": "program 3 on channel 1",
        }
        host.receive((0x99, 40, 90))
        assert host.playing
        assert host._preferences.latencies_s == {"Écouteurs": 0.18}
