import numpy as np
import pytest
import soxr

from isep import InputError
from isep._data.audio import ArrayAudio, Span
from isep._io.layers.folder import LayerFolder, layer_files
from tests.support.measures import sdr
from tests.support.song import RATE, mix, true_layers, write_layers

WHOLE = Span(0, len(mix()))


def placed(folder, recording=None, span=WHOLE):
    layers = LayerFolder(folder, ArrayAudio.of(mix() if recording is None else recording, RATE))
    try:
        return layers.read(span)
    finally:
        layers.close()


def named(suffix=".wav", change=lambda name, sound: sound):
    return {name + suffix: change(name, sound) for name, sound in true_layers().items()}


@pytest.mark.parametrize(
    "files",
    [
        {"vocals": "htdemucs/song/vocals.wav", "backing": "htdemucs/song/no_vocals.wav"},
        {"vocals": "song/vocals.wav", "backing": "song/accompaniment.wav"},
        {"vocals": "1_Bass Drum (live)_(Vocals).flac", "backing": "1_Bass Drum (live)_(Instrumental).flac"},
        {"drums": "song_(Drums)_htdemucs_ft.MP3", "backing": "song_(No Drums)_htdemucs_ft.mp3"},
        {name: f"{name}.wav" for name in ("vocals", "bass", "drums", "guitar", "piano", "other")},
    ],
)
def test_the_names_of_each_separator_are_known(tmp_path, files):
    for name in [*files.values(), "mixture.wav", "notes.txt", "._vocals.wav"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    assert layer_files(tmp_path) == {layer: tmp_path / name for layer, name in files.items()}


def test_among_several_songs_the_recordings_title_chooses(tmp_path):
    for name in ("1_one_(Vocals).wav", "1_one_(Bass).wav", "2_one more_(Vocals).wav", "2_one more_(Bass).wav"):
        (tmp_path / name).touch()
    assert layer_files(tmp_path, "one")["vocals"].name == "1_one_(Vocals).wav"
    with pytest.raises(InputError, match="could be the"):
        layer_files(tmp_path, "two")


@pytest.mark.parametrize(
    ("rate", "late_s", "suffix", "least_db"),
    [(RATE, 0, ".wav", 80), (44100, 1105 / 44100, ".flac", 25), (48000, -0.01, ".mp3", 15)],
)
def test_layers_are_put_back_in_time_and_at_their_level(tmp_path, rate, late_s, suffix, least_db):
    gains = {"vocals": 0.6, "bass": 1.7, "drums": -0.9, "other": 1.0}

    def spoilt(name, sound):
        return np.roll(
            gains[name] * (sound if rate == RATE else soxr.resample(sound, RATE, rate)), round(late_s * rate), 0
        )

    folder = write_layers(tmp_path, named(suffix, spoilt), rate)
    sounds = placed(folder)
    assert sounds.keys() == {"vocals", "bass", "drums"}
    assert sdr(sounds["vocals"], true_layers()["vocals"]) > least_db
    assert sdr(sounds["bass"], true_layers()["bass"]) > least_db
    assert sdr(sounds["drums"], true_layers()["drums"]) > min(least_db, 10)  # resampling loses the top of its noise
    np.testing.assert_allclose(
        placed(folder, span=Span(30011, 40007))["vocals"], sounds["vocals"][30011:40007], atol=1e-5
    )


def test_stereo_layers_serve_a_mono_recording_and_a_silent_layer_is_no_stranger(tmp_path):
    folder = write_layers(tmp_path, named() | {"piano.wav": 0 * mix()})
    sounds = placed(folder, mix().mean(1))
    assert sdr(sounds["drums"][:, 0], true_layers()["drums"].mean(1)) > 60
    assert not sounds["piano"].any()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda name, sound: sound[::-1], "these layers are not from this recording"),
        (lambda name, sound: sound[::-1] if name == "vocals" else sound, "vocals.wav: this layer is not from"),
        (lambda name, sound: sound[: 3 * RATE] if name == "bass" else sound, "bass.wav: this layer lasts 3.0 s"),
    ],
)
def test_another_songs_layers_are_refused_by_name(tmp_path, change, words):
    with pytest.raises(InputError, match=words) as refusal:
        placed(write_layers(tmp_path, named(change=change)))
    assert str(tmp_path) in str(refusal.value)


def test_a_folder_that_cannot_be_used_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="gone: there is no such folder"):
        placed(tmp_path / "gone")
    with pytest.raises(InputError, match="it holds no layers"):
        placed(tmp_path)
    with pytest.raises(InputError, match=r"it holds only vocals\.wav"):
        placed(write_layers(tmp_path, {"vocals.wav": mix()}))
    (tmp_path / "bass.wav").write_bytes(b"RIFF, and then nothing of use")
    with pytest.raises(InputError, match=r"bass\.wav"):
        placed(tmp_path)
