import json

import numpy as np
import pytest

from bench import labelling, multitracks, tapping
from isep._data.audio import ArrayAudio
from isep._data.guidance import Note
from tests.support import guitars
from tests.support.band import band
from tests.support.song import HITS_S, RATE, mix, true_layers, write_layers


def test_notes_and_hits_are_heard_in_isolated_stems():
    line = labelling.heard_line(ArrayAudio.of(true_layers()["vocals"], RATE))
    assert band().share_found(line) > 0.85 and len(line) <= len(band().notes["lead"]) + 2
    hits = labelling.heard_hits(ArrayAudio.of(true_layers()["drums"], RATE))
    assert [hit.onset_s for hit in hits] == pytest.approx(HITS_S, abs=0.02)


def test_the_first_bars_pass_over_a_lone_note_and_what_is_too_quick_to_tap():
    notes = [Note(onset_s, onset_s + 0.1, 60) for onset_s in (1, *np.arange(10, 50, 0.125))]
    assert [note.onset_s for note in tapping.first_bars(notes)] == list(np.arange(10, 30, 0.25))
    assert tapping.first_bars(notes[:3]) == []


def test_a_folder_laid_out_like_musdb_is_measured(tmp_path, capsys):
    stems = {f"{name}.wav": sound for name, sound in true_layers().items()}
    write_layers(tmp_path / "test" / "A Band - A Song", stems | {"mixture.wav": mix()})
    assert (
        multitracks.main([str(tmp_path), "layers", "voice", "drums", "--layers", str(tmp_path / "test"), "--json"]) == 0
    )
    rows = {row: result["songs"]["A Band - A Song"] for row, result in json.loads(capsys.readouterr().out).items()}
    assert rows["layers"] > 60 and rows["voice"] > 12 and rows["drums"] > 6
    assert multitracks.main([str(tmp_path / "nothing")]) == 1


def test_each_of_two_guitars_is_measured_from_its_side(tmp_path, capsys):
    names = {"left": "guitar-1", "right": "guitar-2"}
    stems = {f"{names.get(name, name)}.wav": sound for name, sound in guitars.players().items()}
    folder = write_layers(tmp_path / "songs" / "song", stems)
    write_layers(tmp_path / "layers" / "song", {name: stems[name] for name in ("vocals.wav", "bass.wav", "drums.wav")})
    for name, notes in zip(names.values(), (guitars.LEFT_NOTES, guitars.RIGHT_NOTES), strict=True):
        rows = "".join(f"{note.onset_s},{note.offset_s},{note.pitch}\n" for note in notes)
        (folder / f"{name}.notes.csv").write_text("onset,offset,pitch\n" + rows)
    assert multitracks.main([str(folder), "chords", "--layers", str(tmp_path / "layers"), "--json"]) == 0
    figures = json.loads(capsys.readouterr().out)["chords"]["songs"]
    assert figures.keys() == {"song/guitar-1", "song/guitar-2"} and min(figures.values()) > 6
