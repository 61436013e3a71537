import csv
import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import soundfile

from isep._cli.batching import pools
from isep._cli.batching.plan import OPTIONS, plan
from isep._data.document import Document
from isep._data.guidance import Guidance, Note, Part, Score
from isep._data.settings import Settings
from isep._io.audio.reading import open_audio
from isep._io.tables.manifest import read_manifest
from tests.support.cli import run_isep
from tests.support.projects import save_project

NOTES = "onset,offset,pitch,stem\n0,0.5,69,flute\n"
HEADER = "audio,score,output,method,aligned\n"
needs_pipes = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="a named pipe is what holds a job mid-run")


@pytest.fixture
def home(tmp_path):
    soundfile.write(tmp_path / "song.wav", 0.3 * np.sin(np.arange(4000) * 2 * np.pi * 440 / 8000), 8000, "FLOAT")
    (tmp_path / "notes.csv").write_text(NOTES)
    return tmp_path


def manifest_of(home, *rows):
    (home / "jobs.csv").write_text(HEADER + "".join(f"{row},score-nmf,yes\n" for row in rows))
    return home / "jobs.csv"


def statuses(home):
    with open(home / "jobs-report.csv") as file:
        return [row["status"] for row in csv.DictReader(file)]


def sums_to_song(folder, home):
    total = sum(soundfile.read(folder / name)[0] for name in ("flute.wav", "rest.wav"))
    return np.abs(total - soundfile.read(home / "song.wav")[0]).max() < 1e-6


def planned(tmp_path, text, root=None):
    (tmp_path / "jobs.csv").write_text(text)
    return plan(tmp_path / "jobs.csv", read_manifest(tmp_path / "jobs.csv", OPTIONS, warn=pytest.fail), root)


def test_rows_become_commands(tmp_path):
    text = "My album\nRecording;Taps;Only tapped;Sources;Options\n"
    text += "-a.wav;takes\\a.mid;x;;--gain 'lead sax=-3'\nb.wav;;no;2,0\nc.isep\nc.isep\n"
    assert [job.words for job in planned(tmp_path, text)] == [
        ("separate", "./-a.wav", "--taps=takes/a.mid", "--only-tapped", "--gain", "lead sax=-3"),
        ("events", "b.wav", "--sources=2"),
        ("render", "c.isep"),
    ]


def test_every_job_has_a_folder_of_its_own(tmp_path):
    rows = ["mix.wav,,named", "a/solo.wav", "a/mix.wav", "b/mix.wav,sax.mid", "b/mix.wav,bass.mid", "c.wav,,NAMED"]
    jobs = planned(tmp_path, "\n".join(["audio,taps,output", *rows]), tmp_path / "out")
    names = ["named", "solo", "a-mix", "b-mix-sax", "b-mix-bass"]
    assert [job.output for job in jobs[:5]] == [tmp_path / "out" / name for name in names]
    assert [job.problem for job in jobs] == [None] * 5 + ["line 2 has the same output folder: give each row its own"]
    assert planned(tmp_path, "project\nsong.isep\n")[0].output == tmp_path / "jobs-stems" / "song"


def test_a_bad_row_fails_alone(tmp_path):
    jobs = planned(tmp_path, "audio,plot,options\n,yes\na.wav,perhaps\nb.wav,,'open\nc,d.wav,,,x\ne.wav\n")
    assert [bool(job.problem) for job in jobs] == [True, True, True, True, False]


@pytest.mark.parametrize(
    ("text", "cause"), [("taps\na.mid\n", "no column 'audio'"), ("audio\n", "lists no recordings")]
)
def test_a_bad_manifest_is_refused(tmp_path, text, cause):
    (tmp_path / "jobs.csv").write_text(text)
    status, _, err = run_isep("batch", tmp_path / "jobs.csv")
    assert status == 2 and cause in err and os.listdir(tmp_path) == ["jobs.csv"]


def test_it_carries_on_past_a_bad_file_and_redoes_only_what_changed(home):
    score = Score((Part("flute"),), (Note(0, 0.5, 69, "flute"),), aligned=True)
    save_project(
        home / "song.isep", Document(Guidance(score=score), Settings("score-nmf")), open_audio(home / "song.wav")
    )
    manifest = manifest_of(home, "absent.wav,notes.csv,a", "song.wav,notes.csv,b")
    manifest.write_text(manifest.read_text() + "song.isep,,c\n")
    status, out, _ = run_isep("batch", manifest, "--jobs", 2)
    assert status == 1 and "absent.wav: there is no such file" in out and "2 done, 1 failed" in out
    assert sums_to_song(home / "b", home) and sums_to_song(home / "c", home) and not (home / "a").exists()

    manifest.write_text(manifest.read_text().replace("absent.wav", "#absent.wav"))
    status, out, _ = run_isep("batch", manifest, "--json")
    assert status == 0 and json.loads(out)["totals"] == {"done": 0, "skipped": 2, "failed": 0, "not run": 0}

    (home / "notes.csv").write_text(NOTES.replace("flute", "oboe"))
    status, out, _ = run_isep("batch", manifest)
    assert (status, statuses(home)) == (0, ["done", "skipped"]) and "made again" in out
    assert {path.name for path in (home / "b").glob("*.wav")} == {"oboe.wav", "rest.wav"}


def test_results_that_are_not_its_own_are_kept(home):
    (home / "a").mkdir()
    (home / "a/rest.wav").write_bytes(b"mine")
    status, out, _ = run_isep("batch", manifest_of(home, "song.wav,notes.csv,a"))
    assert status == 1 and "--overwrite" in out and (home / "a/rest.wav").read_bytes() == b"mine"


def hold_a_job(path):
    """Returns once a job has begun to read this pipe, and leaves a real file in its place for the next attempt."""
    with ThreadPoolExecutor(1) as pool:
        opening = pool.submit(open, path, "wb", buffering=0)
        try:
            pipe = opening.result(timeout=300)
        finally:
            os.close(os.open(path, os.O_RDONLY | os.O_NONBLOCK))
    path.unlink()
    path.write_text(NOTES)
    return pipe


def wait_until_unread(pipe):
    import select

    watch = select.poll()
    watch.register(pipe, select.POLLERR | select.POLLHUP)
    assert watch.poll(120_000), "the job's process outlived its parent"


@needs_pipes
def test_ctrl_c_stops_the_jobs_and_the_next_run_resumes(home):
    os.mkfifo(home / "held.csv")
    manifest = manifest_of(home, "song.wav,notes.csv,a", "song.wav,held.csv,b")
    command = [sys.executable, "-m", "isep", "batch", manifest, "-j", "1"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as batch:
        try:
            with hold_a_job(home / "held.csv") as pipe:
                batch.send_signal(signal.SIGTERM)
                assert batch.wait(120) == 130
                wait_until_unread(pipe)
        finally:
            batch.kill()
    assert statuses(home) == ["done", "not run"] and not (home / "b").exists()
    assert run_isep("batch", manifest)[0] == 0 and statuses(home) == ["skipped", "done"]


@needs_pipes
def test_a_dask_cluster_survives_the_death_of_a_worker(home):
    distributed = pytest.importorskip("distributed")
    os.mkfifo(home / "held.csv")
    manifest = manifest_of(home, "song.wav,held.csv,a", "song.wav,notes.csv,b")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}

    def start(*words):
        environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
        process = subprocess.Popen([sys.executable, "-m", *words], env=environment, stderr=subprocess.DEVNULL)
        stack.enter_context(process)
        stack.callback(process.kill)
        return process

    def start_worker():
        options = ["--no-nanny", "--nthreads=1", "--no-dashboard", "--host=127.0.0.1", f"--local-directory={home}"]
        return start(
            "distributed.cli.dask_worker", cluster.scheduler_address, "--dashboard-address=127.0.0.1:0", *options
        )

    with distributed.LocalCluster(n_workers=0, **loopback) as cluster, ExitStack() as stack:
        doomed = start_worker()
        batch = start("isep", "batch", manifest, "--scheduler", cluster.scheduler_address)
        with hold_a_job(home / "held.csv") as pipe:
            doomed.kill()
            wait_until_unread(pipe)
        start_worker()
        assert batch.wait(300) == 0
    assert statuses(home) == ["done", "done"] and sums_to_song(home / "a", home) and sums_to_song(home / "b", home)


def test_a_scheduler_that_does_not_answer(home, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, err = run_isep("batch", manifest_of(home, "song.wav,notes.csv,a"), "--scheduler", address)
    assert status == 2 and "no Dask scheduler answers" in err
