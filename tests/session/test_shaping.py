"""The mixdown for playing along, and practice sets."""

import numpy as np
import pyloudnorm
import pytest
import soundfile as sf
from tinytag import TinyTag

from isep import Cancelled, InputError, Session
from tests.support.gate import RATE, Gate, gate, noise  # noqa: F401
from tests.support.pulse import clicks_in, give_beats, hertz_of, tone

pytestmark = pytest.mark.usefixtures("gate")


def read(path):
    return sf.read(path, dtype="float32", always_2d=True)[0]


@pytest.fixture
def song(tmp_path):
    sf.write(tmp_path / "Café.wav", noise(8) / 4, RATE, "FLOAT")
    with Session(tmp_path / "Café.wav") as session:
        session.tap(2.0, stem="bass")
        yield session


def test_a_span_cuts_the_mix_alone_and_a_saved_loop_is_one(song, tmp_path):
    song.add_marker(1.5, 3, "Riff")
    for name, span in (("a", (1.5, 3)), ("b", "riff")):
        song.export(tmp_path / name, span=span, without=["bass"])
        rest = read(tmp_path / name / "rest.wav")
        assert len(rest) == 8 * RATE
        np.testing.assert_allclose(read(tmp_path / name / "mix.wav"), rest[12000:24000], atol=1e-6)


def test_a_panned_stem_goes_to_its_side_of_a_mono_recording(tmp_path):
    with Session(noise(4, 1), RATE) as session:
        session.tap(1.0, stem="bass")
        session.export(tmp_path, pan={"bass": -1, "rest": 1})
    sides = np.hstack([read(tmp_path / f"{stem}.wav") for stem in ("bass", "rest")])
    np.testing.assert_allclose(read(tmp_path / "mix.wav"), np.sqrt(2) * sides, atol=1e-6)


def test_the_count_in_and_the_click_keep_time_at_the_speed(song, tmp_path):
    give_beats(song)
    song.export(tmp_path / "out", span=(2.25, 4.25), speed=0.5, click=True, count_in=1, without=["bass", "rest"])
    mix = read(tmp_path / "out" / "mix.wav")
    times_s, accents = clicks_in(mix, RATE)
    assert len(mix) == 8 * RATE
    assert times_s == pytest.approx(np.arange(8), abs=0.001)
    assert accents == [True, False, False, False] * 2


def test_music_with_no_beat_gets_no_click_and_a_remark(song, tmp_path):
    with pytest.warns(UserWarning, match="no steady beat"):
        song.export(tmp_path / "out", click=True, count_in=1)
    np.testing.assert_allclose(read(tmp_path / "out" / "mix.wav"), noise(8) / 4, atol=1e-6)


@pytest.fixture
def band(tmp_path):
    """Its layers are given: a drum that rings at 700 Hz, and a note at 440 Hz."""
    (tmp_path / "layers").mkdir()
    layers = {"drums": tone(700, 4, RATE), "other": tone(440, 4, RATE), "bass": 0 * tone(1, 4, RATE)}
    for name, sound in (layers | {"vocals": layers["bass"]}).items():
        sf.write(tmp_path / "layers" / f"{name}.wav", sound, RATE, "FLOAT")
    with Session(sum(layers.values()), RATE) as session:
        session.configure(layers=tmp_path / "layers")
        yield session


def test_transposing_leaves_the_drums_alone_and_needs_no_stems(band, tmp_path):
    band.export_mix(tmp_path / "mix.wav", {}, transpose=-12, speed=0.8)
    spectrum = abs(np.fft.rfft(read(tmp_path / "mix.wav")[RATE : 2 * RATE, 0] * np.hanning(RATE)))
    assert spectrum[[220, 700]] / (RATE / 4) == pytest.approx(0.3, abs=0.02)
    assert spectrum[[350, 440]].max() < 0.02 * spectrum.max()


def test_cents_are_a_fraction_of_a_semitone(tmp_path):
    with Session(tone(440, 3, RATE), RATE) as session:
        session.configure(layers="none")
        session.export_mix(tmp_path / "mix.wav", {}, transpose=0.3)
    assert hertz_of(read(tmp_path / "mix.wav"), RATE) == pytest.approx(447.7, abs=0.2)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ({"speed": 0}, "speed cannot be 0"),
        ({"speed": float("nan")}, "speed"),
        ({"span": (7, 20)}, "outside the recording"),
        ({"span": (3, 2)}, "backwards"),
        ({"span": 3}, "span"),
        ({"span": "chorus"}, "no marker 'chorus'"),
        ({"transpose": 30}, "transposition"),
        ({"count_in": 1.5}, "count-in"),
        ({"pan": {"sax": 1}}, "sax"),
        ({"pan": {"bass": 2}}, "pan of bass"),
    ],
)
def test_a_bad_shape_is_refused_before_any_work(song, tmp_path, shape, cause):
    with pytest.raises(InputError, match=cause):
        song.export(tmp_path / "out", **shape)
    with pytest.raises(InputError, match=cause):
        song.export_practice(tmp_path / "out", **({"speeds": [shape["speed"]]} if "speed" in shape else shape))
    assert Gate.calls == []
    assert not (tmp_path / "out").exists()


def test_a_practice_set_is_tagged_equally_loud_and_never_clipped(song, tmp_path):
    song.add_stem("empty")
    song.add_marker(1.5, 3.5, "Coro")
    files = song.export_practice(tmp_path / "set", speeds=[0.5, 1], span="coro").files
    kinds = [f"{kind} {speed}%" for speed in (50, 100) for kind in ("bass alone", "without bass", "bass louder")]
    assert sorted(path.name for path in files) == sorted(f"Café, Coro - {kind}.mp3" for kind in kinds)
    for path in files:
        tags, (sound, rate) = TinyTag.get(path), sf.read(path)
        assert (tags.artist, tags.album, tags.title) == ("Café, Coro", "Café, Coro: bass", kinds[tags.track - 1])
        assert len(sound) / rate == pytest.approx(4 if "50%" in path.name else 2, abs=0.06)
        assert pyloudnorm.Meter(rate).integrated_loudness(sound) == pytest.approx(-16, abs=0.7)
        assert abs(sound).max() < 1


def test_each_stem_gets_a_set(song, tmp_path):
    song.tap(2.6, stem="alto")
    files = song.export_practice(tmp_path / "set", speeds=[1], span=(2, 3)).files
    assert sorted(TinyTag.get(path).album for path in files) == 3 * ["Café: alto"] + 3 * ["Café: bass"]
    with pytest.raises(InputError, match="tenor"):
        song.export_practice(tmp_path / "other", stems=["tenor"])


def test_a_cancelled_set_leaves_no_files(song, tmp_path):
    done = [0.0]
    with pytest.raises(Cancelled):
        song.export_practice(tmp_path / "set", span=(2, 3), progress=done.append, cancelled=lambda: done[-1] > 0.6)
    assert not (tmp_path / "set").exists()
