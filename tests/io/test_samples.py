import numpy as np
import pytest
import soundfile

from isep._errors import InputError
from isep._io.audio.samples import key_in_name, read_samples


@pytest.mark.parametrize(
    ("name", "key"),
    [
        *(
            (name, 61)
            for name in ("61", "061", "C#4", "Db4", "cs4", "Piano.ff.Db4", "cello_C#4_v2", "C#4v10", "midi61")
        ),
        ("piano-61-v3", 61),
        ("take_2_61", 61),
        ("Bb3", 58),
        ("b3", 59),
        ("C-1", 0),
        *((name, None) for name in ("readme", "60_64", "C4-E4", "200", "session2024")),
    ],
)
def test_keys_in_file_names(name, key):
    assert key_in_name(name) == key


def test_a_folder_of_notes(tmp_path, tone):
    for name, rate in [("60.wav", 44100), ("A3.flac", 22050), ("C4.wav", 8000), ("noise.wav", 8000)]:
        soundfile.write(tmp_path / name, tone(999), rate)
    soundfile.write(tmp_path / "70.wav", np.zeros(999), 8000)
    for name in ("._61.wav", "62.txt"):
        (tmp_path / name).write_text("no sound")
    warnings = []
    notes = read_samples(tmp_path, warn=warnings.append)
    assert {key: note.rate for key, note in notes.items()} == {57: 22050, 60: 44100} and len(warnings) == 3
    assert np.abs(notes[60].read(0, 999) - tone(999)).max() < 1e-4


def test_a_folder_without_notes_is_refused(tmp_path):
    for folder, cause in [(tmp_path, "holds no notes"), (tmp_path / "absent", "no such folder")]:
        with pytest.raises(InputError, match=cause):
            read_samples(folder)
