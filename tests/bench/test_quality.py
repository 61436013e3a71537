import json

import pytest
import soundfile

from bench import quality, scale
from isep._io.midi.writing import score_midi
from tests.support.duet import duet


@pytest.fixture
def corpus(tmp_path):
    stems, score = duet(8000, 24000)
    folder = tmp_path / "duet"
    folder.mkdir()
    (folder / "score.mid").write_bytes(score_midi(score))
    for stem, sound in stems.items():
        soundfile.write(folder / f"{stem}.flac", sound, 8000)
        rows = [f"{note.onset_s},{note.offset_s},{note.pitch}\n" for note in score.notes if note.stem == stem]
        (folder / f"{stem}.notes.csv").write_text("onset,offset,pitch\n" + "".join(rows))
    return tmp_path


def test_each_kind_of_trial_finds_an_easy_duet_separable(corpus, capsys):
    least = {"keys": 3, "minus-one": 3, "align": 50, "score-true": 3, "events-duet": 3, "events-grouped": 3}
    assert quality.main([str(corpus), *least, "--pieces", "*", "--takes", "1", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert {name: rows[name]["mean"] for name in least if not rows[name]["mean"] > least[name]} == {}


def test_a_row_with_no_pieces_fails(corpus, capsys):
    assert quality.main([str(corpus), "keys"]) == 1
    assert "jazz/*" in capsys.readouterr().err


def test_scale_writes_the_length_asked_for_and_taps_all_of_it(corpus):
    scale.write_inputs(corpus / "duet", None, 0.25, corpus / "mix.wav", corpus / "taps.csv")
    info = soundfile.info(corpus / "mix.wav")
    assert (info.samplerate, info.channels, info.duration) == (44100, 2, 15)
    assert 13 < float((corpus / "taps.csv").read_text().split()[-1].split(",")[0]) < 15
