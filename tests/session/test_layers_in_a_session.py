import shutil
import time

import numpy as np
import pytest

from isep import InputError, Session, _demo
from isep._methods.layers.network import NetworkLayers
from tests.support.band import band
from tests.support.duet import duet
from tests.support.measures import sdr
from tests.support.song import RATE, mix, true_layers, write_song


def test_the_built_in_layers_lift_the_demos_singer_better_than_notes_alone():
    recording, voice = _demo.read_piece()
    with Session(recording.samples, recording.rate) as session:
        session.load_taps(_demo.TAPS)
        layered = session.render()
        session.configure(layers="none")
        plain = session.render()
    assert (layered.findings.layers, plain.findings.layers) == ({_demo.STEM: "vocals"}, {})
    assert sdr(layered[_demo.STEM], voice) > sdr(plain[_demo.STEM], voice) + 0.5


def test_a_score_is_separated_as_if_there_were_no_layers(monkeypatch):
    monkeypatch.setattr(NetworkLayers, "_listen", lambda *_: pytest.fail("layers were made"))
    stems, score = duet(8000, 24000)
    with Session(sum(stems.values()), 8000) as session:
        session.add(*score.notes)
        assert session.render().findings.layers == {}


def test_layers_become_stems_in_one_step_and_a_tapped_name_is_kept():
    with Session(mix(), RATE) as session:
        session.tap(1.0, 40, stem="bass")
        assert session.add_layers() == ("vocals", "more bass", "drums", "other")
        assert session.add_layers() == ("vocals", "more bass", "drums", "other")
        with pytest.raises(InputError, match="remove that stem"):
            session.configure(layers="none")
        with pytest.raises(InputError, match="no layer 'guitar'"):
            session.set_layer("bass", "guitar")
        session.undo()
        assert session.stems == ("bass",)


def test_the_preview_of_layers_ends_equal_to_a_render_and_they_are_made_once(monkeypatch):
    heard, listen = [], NetworkLayers._listen
    monkeypatch.setattr(NetworkLayers, "_listen", lambda self, tile: heard.append(tile) or listen(self, tile))
    with Session(mix(), RATE) as session:
        session.add_layers()
        session.add(*band().taps())
        session.refine(polish=True)
        stems = session.render()
        for stem in session.stems:
            np.testing.assert_allclose(session.preview(stem), stems[stem], atol=1e-6)
    assert sorted(heard) == [0, 1]


def test_a_files_layers_are_kept_between_runs_and_made_again_if_damaged(tmp_path, cache_folder, monkeypatch):
    def vocals():
        with Session(song) as session:
            session.add_layers()
            return session.render()["vocals"]

    song, _ = write_song(tmp_path)
    cold = vocals()
    next(cache_folder.rglob("*.npz")).write_bytes(b"PK")
    np.testing.assert_array_equal(vocals(), cold)
    monkeypatch.setattr(NetworkLayers, "_listen", lambda *_: pytest.fail("layers were made"))
    np.testing.assert_array_equal(vocals(), cold)


def test_layers_are_made_from_the_playhead_on_before_any_tap(monkeypatch):
    heard = []
    monkeypatch.setattr(NetworkLayers, "_listen", lambda self, tile: heard.append(tile) or np.zeros(1))
    with Session(np.tile(mix(), (5, 1)), RATE) as session:
        session.refine_in_background(lambda: 20 * RATE)
        deadline = time.monotonic() + 60
        while len(heard) < 4 and time.monotonic() < deadline:
            time.sleep(0.01)
    assert heard[:4] == [2, 3, 4, 5]


def test_a_project_keeps_its_layers_moves_with_them_and_asks_when_they_have_gone(tmp_path):
    (home := tmp_path / "home").mkdir()
    song, layers = write_song(home)
    with Session(song) as session:
        session.configure(layers=layers)
        session.add(*band().taps())
        session.set_layer("lead", "vocals")
        session.save(home / "song.isep")
    home = home.rename(tmp_path / "moved")
    with Session.open(home / "song.isep") as session:
        assert session.guidance.layer("lead") == "vocals"
        assert sdr(session.render()["lead"], true_layers()["vocals"]) > 20
    elsewhere, remarks = shutil.move(home / "layers", tmp_path / "elsewhere"), []
    with Session.open(home / "song.isep", warn=remarks.append) as session:
        assert len(session.guidance.taps) == len(band().taps())
        assert str(home / "layers") in remarks[0] and "--layers" in remarks[0]
        with pytest.raises(InputError, match="has moved"):
            session.render()
        session.configure(layers=elsewhere)
        assert sdr(session.render()["lead"], true_layers()["vocals"]) > 20
