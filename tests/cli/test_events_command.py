import csv
import json

import mido
import numpy as np
import pytest
import soundfile

from isep import Session
from isep._data.guidance import Grouping
from isep._errors import InputError
from tests.support.cli import run_isep
from tests.support.measures import sdr
from tests.support.players import HOLLOW, RATE, play

LOW = np.outer(play([(0.0, 1.4, 60)], 1.4, HOLLOW, 4.1, 5), [1, 0.5])
HIGH = np.outer(play([(0.2, 0.7, 69), (0.7, 1.3, 71)], 1.4), [0.4, 0.8])


def read(path):
    return soundfile.read(path, always_2d=True)[0]


def rows_of(folder):
    return list(csv.DictReader((folder / "events.csv").read_text().splitlines()))


def events_and_rest(folder):
    whole = read(folder / "rest.wav")
    for row in rows_of(folder):
        sound = read(folder / row["file"])
        whole[int(row["start"]) :][: len(sound)] += sound
    return whole


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    path = tmp_path_factory.mktemp("events") / "duet.wav"
    soundfile.write(path, LOW + HIGH, RATE, "FLOAT")
    return path


@pytest.fixture(scope="module")
def peeled(song):
    status, out, _ = run_isep("events", song, "-o", song.parent / "out")
    assert status == 0 and out.startswith("3 note events\n")
    return song.parent / "out"


def test_events_and_rest_sum_to_the_recording(peeled):
    assert (peeled / "events.csv").read_text().startswith("event,start,onset,offset,pitch,file\n1,0,")
    np.testing.assert_allclose(events_and_rest(peeled), LOW + HIGH, atol=1e-6)
    assert np.sum(read(peeled / "rest.wav") ** 2) < 0.01 * np.sum(HIGH**2)


def test_the_midi_file_has_the_notes_and_the_plot_is_a_picture(peeled):
    now_s, played = 0, []
    for message in mido.MidiFile(peeled / "events.mid"):
        now_s += message.time
        played += [now_s, message.note] if message.type == "note_on" else []
    assert played == pytest.approx([0, 60, 0.2, 69, 0.7, 71], abs=0.05)
    assert (peeled / "events.png").read_bytes().startswith(b"\x89PNG")


def test_a_spreadsheet_with_a_stem_column_groups_them(song, peeled, tmp_path):
    rows = [[*row.values(), "violin" * (float(row["pitch"]) > 65)] for row in rows_of(peeled)]
    lines = [";".join(row) for row in [[*rows_of(peeled)[0], "Stem"], *rows]]
    (tmp_path / "groups.csv").write_text("\r\n".join(lines).replace(".", ","), "utf-8-sig")
    assert run_isep("events", song, "--groups", tmp_path / "groups.csv", "--no-plot", "-o", tmp_path / "out")[0] == 0
    stems = {path.stem: read(path) for path in (tmp_path / "out").glob("*.wav")}
    assert min(sdr(stems["violin"], HIGH), sdr(stems["ungrouped"], LOW)) > 18
    for whole in sum(stems.values()), events_and_rest(tmp_path / "out"):
        np.testing.assert_allclose(whole, LOW + HIGH, atol=1e-6)


def test_taps_group_them_and_a_project_renders_the_same(song, tmp_path):
    (tmp_path / "taps.csv").write_text("time\n0.25\n0.74\n")
    words = "--taps", f"violin={tmp_path / 'taps.csv'}", "--save", tmp_path / "duet.isep", "--no-plot"
    assert "2 in violin, 1 ungrouped" in run_isep("events", song, *words, "-o", tmp_path / "a")[1]
    assert sdr(read(tmp_path / "a/violin.wav"), HIGH) > 18
    assert run_isep("render", tmp_path / "duet.isep", "-o", tmp_path / "b")[0] == 0
    assert rows_of(tmp_path / "a") == rows_of(tmp_path / "b")
    np.testing.assert_array_equal(read(tmp_path / "a/violin.wav"), read(tmp_path / "b/violin.wav"))


def test_sources_are_numbered_from_the_top(song, tmp_path):
    result = json.loads(run_isep("events", song, "--sources", 2, "--no-plot", "--json", "-o", tmp_path)[1])
    assert list(result["stems"]) == ["source-1", "source-2", "rest"] and result["n_events"] == 3
    assert min(sdr(read(tmp_path / "source-1.wav"), HIGH), sdr(read(tmp_path / "source-2.wav"), LOW)) > 18


@pytest.mark.parametrize("level", [0, 0.1])
def test_silence_and_noise_are_no_error(tmp_path, level):
    sound = level * np.random.default_rng(0).normal(size=(RATE, 1))
    soundfile.write(tmp_path / "in.wav", sound, RATE, "FLOAT")
    status, _, err = run_isep("events", tmp_path / "in.wav", *["--no-plot"] * bool(level), "-o", tmp_path / "out")
    assert status == 0 and "No note events" in err and rows_of(tmp_path / "out") == []
    np.testing.assert_allclose(read(tmp_path / "out/rest.wav"), sound, atol=1e-7)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("--groups far.csv", "names none of the 3 events"),
        ("--groups far.csv --sources 2", "give one of them"),
        ("--groups absent.csv", "absent.csv"),
        ("--sources 0", "--sources"),
        ("--sources 99", "sources"),
        ("--max-events 0", "--max-events"),
        ("--range C4-C5", "without --taps"),
        ("--taps late.csv", "outside"),
    ],
)
def test_bad_input_gets_one_line_and_no_files(song, tmp_path, monkeypatch, words, complaint):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "far.csv").write_text("event,stem\n70,violin\n")
    (tmp_path / "late.csv").write_text("time\n250\n740\n")
    status, _, err = run_isep("events", song, *words.split(), "-o", "out")
    assert status == 2 and complaint in err and err.count("\n") == 1 and not (tmp_path / "out").exists()


def test_the_table_of_groups_is_never_replaced(song, peeled, tmp_path):
    (tmp_path / "events.csv").write_text("event,stem\n1,horn\n")
    assert run_isep("events", song, "--groups", tmp_path / "events.csv", "--overwrite", "-o", tmp_path)[0] == 2
    assert (tmp_path / "events.csv").read_text() == "event,stem\n1,horn\n"


def test_a_session_plays_one_event_and_previews_a_group(song, peeled):
    with Session(song, method="events") as session:
        start, sound = session.event_sound(2)
        assert start == int(rows_of(peeled)[1]["start"])
        np.testing.assert_array_equal(sound, read(peeled / "events/002.wav"))
        session.add(Grouping(1, "horn"))
        session.refine(polish=True)
        assert sdr(session.preview("horn"), LOW) > 18
        session.undo()
        session.refine(polish=True)
        assert sdr(session.preview("ungrouped"), LOW + HIGH) > 18
        session.configure("onset-nmf")
        with pytest.raises(InputError, match="no note events"):
            session.event_sound(1)
