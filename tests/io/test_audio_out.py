import io
import os

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from isep._errors import InputError
from isep._io.audio import wav
from isep._io.audio.writing import AudioFormat, write_audio
from tests.support.disk import files_limited_to


def write(path, samples, rate=44100, bits=None, **options):
    format = AudioFormat.of_path(path, bits)
    write_audio(path, np.array_split(samples, 2), rate, samples.shape[1], len(samples), format=format, **options)


@pytest.mark.parametrize(
    ("name", "bits", "subtype", "tolerance"),
    [
        ("a.wav", None, "FLOAT", 0),
        ("a.wav", 24, "PCM_24", 2**-24),
        ("a.WAV", 16, "PCM_16", 2**-16),
        ("a.flac", None, "PCM_24", 2**-24),
        ("a.flac", 16, "PCM_16", 2**-16),
        ("a.ogg", None, "VORBIS", 0.1),
        ("a.mp3", None, "MPEG_LAYER_III", 0.2),
    ],
)
@pytest.mark.parametrize("n_samples", [1, 70_001])
def test_each_format_keeps_length_and_samples(tmp_path, tone, name, bits, subtype, tolerance, n_samples):
    samples, warnings = tone(n_samples) / (1 if n_samples > 1 else 10), []
    write(tmp_path / name, samples, bits=bits, warn=warnings.append)
    read, rate = soundfile.read(tmp_path / name, always_2d=True)
    assert (read.shape, rate, soundfile.info(tmp_path / name).subtype) == (samples.shape, 44100, subtype)
    assert np.abs(read - samples).max() <= tolerance
    assert not warnings and os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("n_channels", [1, 2, 6])
def test_float_wav_is_standard_and_keeps_peaks(tmp_path, tone, n_channels):
    samples = 5 * tone(999, n_channels)
    write(tmp_path / "a.wav", samples, 192000, warn=pytest.fail)
    rate, read = wavfile.read(tmp_path / "a.wav")
    assert rate == 192000 and np.array_equal(read.reshape(samples.shape), samples)
    assert b"PEAK" not in (tmp_path / "a.wav").read_bytes()  # which holds the time of writing


def test_beyond_four_gigabytes_the_header_is_rf64():
    n_samples = 600_000_000
    header = wav.float_header(48000, 2, n_samples)

    class Endless(io.BytesIO):
        def seek(self, offset, whence=0):
            return super().seek(len(header) + 8 * n_samples) if whence == os.SEEK_END else super().seek(offset, whence)

    info = soundfile.SoundFile(Endless(header + bytes(99)))
    assert (info.format, info.frames, info.channels, info.subtype) == ("RF64", n_samples, 2, "FLOAT")


@pytest.mark.parametrize(
    ("name", "rate", "n_channels"),
    [("a.mp3", 8000, 1), ("a.ogg", 8000, 1), ("a.ogg", 192000, 6), ("a.flac", 192000, 6)],
)
def test_extreme_rates_and_surround(tmp_path, tone, name, rate, n_channels):
    write(tmp_path / name, tone(3001, n_channels, rate), rate)
    info = soundfile.info(tmp_path / name)
    assert (info.samplerate, info.channels, info.frames) == (rate, n_channels, 3001)


def test_a_long_block_does_not_crash_the_vorbis_encoder(tmp_path):
    write_audio(tmp_path / "a.ogg", [np.zeros((2_200_000, 1), np.float32)], 8000, 1, 2_200_000)
    assert soundfile.info(tmp_path / "a.ogg").frames == 2_200_000


@pytest.mark.parametrize(("name", "bits"), [("a.wav", 16), ("a.flac", 24), ("a.mp3", None)])
def test_clipping_is_told_and_does_not_wrap(tmp_path, tone, name, bits):
    warnings = []
    write(tmp_path / name, 4 * tone(), bits=bits, warn=warnings.append)
    assert len(warnings) == 1 and "6 dB above full scale" in warnings[0] and name in warnings[0]
    if bits:
        assert np.abs(soundfile.read(tmp_path / name)[0] - np.clip(4 * tone(), -1, 1)).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "bits", "rate", "n_channels", "cause"),
    [
        ("a.mp3", None, 96000, 2, "96000 Hz"),
        ("a.mp3", None, 44100, 6, "6 channels"),
        ("a.flac", 32, 44100, 2, "24 or 16"),
        ("a.ogg", 16, 44100, 2, "no bit depth"),
        ("a.m4a", None, 44100, 2, "wav, flac, ogg, mp3"),
    ],
)
def test_a_format_that_cannot_hold_the_sound_is_refused(tmp_path, tone, name, bits, rate, n_channels, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name, tone(99, n_channels), rate, bits)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.mp3"])
def test_a_disk_that_fills_leaves_the_old_file(tmp_path, put, name):
    path = put(b"old", name)
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, (40_000, 2)).astype(np.float32)
    with files_limited_to(10_000), pytest.raises(OSError, match=name):
        write(path, noise, overwrite=True)
    assert os.listdir(tmp_path) == [name] and path.read_bytes() == b"old"
