import json
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile

from bench.studies.alignment import moved, percent_near
from isep._io.midi.writing import score_midi
from isep._io.scores.reading import read_score
from tests.support.cli import run_isep
from tests.support.recital import RATE, compose, perform

SCORE = compose(6)
PLAYED = moved(SCORE.notes, 1.0, 1.2, semitones=2)
SOUND = perform(PLAYED)[0].samples
ALIGN = ("align", "song.wav", "score.mid")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("song.wav", SOUND, RATE)
    soundfile.write("silence.wav", np.zeros(RATE), RATE)
    Path("score.mid").write_bytes(score_midi(SCORE))


def test_the_midi_file_keeps_names_and_channels_at_the_recordings_times():
    status, out, err = run_isep(*ALIGN, "-o", "played.mid")
    assert (status, out) == (0, f"Wrote {len(PLAYED)} notes to played.mid\n") and "2 semitones above" in err
    tracks = mido.MidiFile("played.mid").tracks
    assert {(t.name, m.channel) for t in tracks for m in t if m.type == "note_on"} == {("melody", 0), ("bass", 1)}
    assert percent_near(PLAYED, read_score("played.mid").notes) == 100


def test_a_table_a_plot_and_json():
    status, out, _ = run_isep(*ALIGN, "-o", "played.csv", "--rename", "melody=oboe", "--plot", "--json")
    summary = json.loads(out)
    assert (status, summary["files"], summary["semitones"]) == (0, ["played.csv", "played.png"], 2)
    assert summary["matches"] and len(summary["passages"]) == 1
    assert {part.name for part in read_score("played.csv").parts} == {"oboe", "bass"}
    assert Path("played.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ((*ALIGN, "-o", "played.pdf"), ".mid or .csv"),
        ((*ALIGN, "-o", "score.mid", "--overwrite"), "score.mid"),
        (("align", "silence.wav", "score.mid", "-o", "played.mid"), "silent"),
        (("align", "absent.wav", "score.mid", "-o", "played.mid"), "absent.wav"),
        (("align", "score.mid", "song.wav", "-o", "played.mid"), "song.wav"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(words, cause):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = run_isep(*words)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
