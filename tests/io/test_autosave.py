import os
import shutil
import subprocess
import sys

import pytest

from isep._data.document import Document
from isep._data.guidance import Guidance, Tap
from isep._errors import InputError
from isep._io.projects.journal import journal_path, replay
from isep._io.projects.project import Project
from isep._io.projects.reading import open_project
from tests.support.disk import files_limited_to
from tests.support.projects import save_project, until

TAPS = tuple(Tap(index / 8, 60) for index in range(3000))
KILLED = """
import sys, time
from isep._data.document import Document
from isep._data.guidance import Guidance, Tap
from isep._io.audio.reading import open_audio
from isep._io.projects.project import Project

saver, taps = Project(sys.argv[1], Document(), open_audio(sys.argv[2])), ()
saver.start_journal()
while True:
    taps += (Tap(len(taps) / 8, 60),)
    saver.update(Document(Guidance(taps=taps)))
    time.sleep(0.01)
"""


def tapped(n_taps):
    return Document(Guidance(taps=TAPS[:n_taps]))


def autosaved(path, document, audio):
    project = Project(path, document, audio)
    project.start_journal()
    return project


def n_journalled(path):
    found = replay(journal_path(path))
    return len(found.project["taps"]) if found else 0


def crash(path, song, *counts):
    """Leaves the files as they are once these edits have reached the journal."""
    saver = autosaved(path, open_project(path).document if path.exists() else Document(), song)
    for count in counts:
        saver.update(tapped(count))
        until(lambda count=count: n_journalled(path) == count and path.exists())
    with saver._writing:
        left = {each: each.read_bytes() for each in (path, journal_path(path))}
    saver.close()
    for each, content in left.items():
        each.write_bytes(content)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "song.isep"


def test_closing_leaves_just_the_project_or_nothing(tmp_path, path, song):
    autosaved(path, Document(), song).close()
    assert os.listdir(tmp_path) == ["song.wav"]
    saver = autosaved(path, Document(), song)
    saver.update(tapped(3))
    saver.close()
    assert sorted(os.listdir(tmp_path)) == ["song.isep", "song.wav"] and not saver.unsaved
    assert open_project(path, warn=pytest.fail).document == tapped(3)


def test_a_killed_process_loses_nothing_that_was_journalled(path, song):
    with subprocess.Popen([sys.executable, "-c", KILLED, path, song.path]) as child:
        try:
            until(lambda: n_journalled(path) >= 20 and replay(journal_path(path)).n_edits)
            with pytest.raises(InputError, match="another isep"):
                autosaved(path, Document(), song)
        finally:
            child.kill()
    project = open_project(path)
    assert project.recovered and project.document == tapped(max(len(project.document.guidance.taps), 20))
    autosaved(path, project.document, project.audio).close()
    assert not journal_path(path).exists() and open_project(path, warn=pytest.fail).document == project.document


def test_a_torn_record_costs_only_itself_and_editing_goes_on(path, song):
    crash(path, song, 1, 2, 9)
    content = journal_path(path).read_bytes()
    end = content.rindex(b"\n")
    journal_path(path).write_bytes(content[: end - 20] + b" " * 20 + content[end:])
    assert open_project(path).document == tapped(2)
    crash(path, song, 3)
    assert open_project(path).document == tapped(3)


def test_a_full_disk_loses_no_tap(path, song):
    saver = autosaved(path, Document(), song)
    with files_limited_to(journal_path(path).stat().st_size):  # the journal cannot grow...
        (path.parent / "song.isep").mkdir()  # ...and no project can be written
        saver.update(tapped(3000))
        saver.close()
    assert "in its journal" in saver.problem
    path.rmdir()
    assert open_project(path).document == tapped(3000)


def test_a_disk_that_was_full_from_the_start_is_told_and_tried_again(path, song):
    with files_limited_to(10):
        saver = autosaved(path, Document(), song)
        saver.update(tapped(4))
        assert str(path) in saver.problem
    until(lambda: n_journalled(path) == 4 and saver.problem is None)
    saver.close()


def test_edits_return_even_if_the_project_is_damaged(path, song):
    crash(path, song, 1, 2)
    path.write_bytes(b"\0" * 99)
    project = open_project(path)
    autosaved(path, project.document, song).close()
    assert open_project(path, warn=pytest.fail).document == tapped(2)


def test_one_impossible_tap_does_not_cost_the_take(path, song):
    saver = autosaved(path, Document(), song)
    saver.update(Document(Guidance(taps=(*TAPS[:5], Tap(1, 999)))))
    saver.close()
    warnings = []
    assert "pitch" in saver.problem and open_project(path, warn=warnings.append).document == tapped(5)
    assert "left out" in warnings[0]


def test_a_project_changed_after_a_crash_wins_and_the_edits_are_kept_beside_it(path, song):
    crash(path, song, 1, 2)
    save_project(path.with_name("other.isep"), tapped(7), song)
    path.with_name("other.isep").replace(path)
    warnings = []
    project = open_project(path, warn=warnings.append)
    assert project.document == tapped(7) and "journal" in warnings[0]
    autosaved(path, project.document, song).close()
    assert open_project(path.with_name("song-recovered-1.isep")).document == tapped(2)


def test_audio_that_moved_is_remembered(tmp_path, path, song):
    save_project(path, tapped(1), song)
    (tmp_path / "new").mkdir()
    project = open_project(path, audio=shutil.move(song.path, tmp_path / "new"))
    autosaved(path, project.document, project.audio).close()
    assert open_project(path, warn=pytest.fail).audio.path == project.audio.path


def test_a_long_journal_starts_afresh(path, song, monkeypatch):
    monkeypatch.setattr("isep._io.projects.project._COMPACT_BYTES", 1000)
    crash(path, song, 100, 1, 100, 2)
    assert replay(journal_path(path)).n_edits <= 2 and open_project(path).document == tapped(2)
