"""A project opens as it was left, on the real engine and in stereo."""

import json
import shutil

import numpy as np
import pytest
import soundfile

from isep import Session, Tap
from isep._dsp.metrics import si_sdr
from isep._io.disk_cache import cache_folder
from isep._methods.notes.engine import NoteEngine
from isep.live import Host
from tests.support.duet import duet, lead_taps

RATE = 16000
STEMS, SCORE = duet(RATE, 6 * RATE, 2)


@pytest.fixture
def project(tmp_path):
    """Saved before anything was found, and closed afterwards with no further edit. Its stems are not kept."""
    soundfile.write(tmp_path / "song.wav", sum(STEMS.values()), RATE, "FLOAT")
    with Session(tmp_path / "song.wav") as session:
        session.add(*lead_taps(SCORE))
        session.autosave(tmp_path / "song.isep")
        session.refine(polish=True)
    shutil.rmtree(cache_folder() / "stems")
    return tmp_path / "song.isep"


def test_the_found_notes_are_there_at_once_and_can_be_edited(project):
    with Session.open(project) as session:
        recalled, found = session.findings, session.render().findings
        assert len(found.notes) >= 10 and (recalled.notes, recalled.takes) == (found.notes, found.takes)
        session.delete_notes([recalled.notes[3]])
        assert set(lead_taps(SCORE)) - set(session.guidance.taps) == {Tap(1.5, 74, stem="lead")}


def test_the_stem_is_heard_before_any_study_and_then_becomes_the_render(project, monkeypatch):
    with Session.open(project) as session, monkeypatch.context() as patch:
        patch.setattr(NoteEngine, "study", lambda *_: pytest.fail("it studied first"))
        assert session.refine_step(playhead=lambda: RATE)
        patch.setattr(Session, "_step", lambda *_, **__: False)
        with Host(session, offline=True) as host:
            host.monitor = "solo"
            host.seek(1.0)
            host.play()
            host.process(RATE // 4)
            where = slice(start := round(host.position_s * RATE), start + 2 * RATE)
            heard, lead = host.process(2 * RATE), STEMS["lead"][where]
        for side in (0, 1):
            assert si_sdr(heard[:, side], lead[:, side]) > si_sdr(sum(STEMS.values())[where, side], lead[:, side]) + 6
        patch.undo()
        session.refine(polish=True)
        np.testing.assert_allclose(session.preview("lead"), session.render()["lead"], atol=1e-6)


def test_looking_at_a_project_leaves_its_file_as_it_was(project):
    before = project.read_bytes()
    with Session.open(project) as session:
        session.autosave(project)
        session.refine(polish=True)
    assert project.read_bytes() == before


@pytest.mark.parametrize("damage", [7, {"notes": [{"onset_s": "a"}]}, {"takes": [{"stem": "lead"}]}])
def test_damaged_findings_do_not_keep_a_project_from_opening(project, damage):
    project.write_text(json.dumps(json.loads(project.read_bytes()) | {"found": damage}))
    with Session.open(project) as session:
        assert session.guidance.taps and not session.findings.notes
