import shutil
import subprocess

import numpy as np
import pytest
import soundfile

from isep._io.audio.reading import open_audio


@pytest.fixture
def put(tmp_path):
    """Writes text or bytes to a file, and returns its path."""

    def write(content, name="file.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def tone():
    """Notes that differ by channel and fade, so that any shift or swap shows."""

    def make(n_samples=20_011, n_channels=2, rate=44100):
        time_s = np.arange(n_samples)[:, None] / rate
        return (0.5 * np.cos(2 * np.pi * 110 * np.arange(2, n_channels + 2) * time_s) / (1 + time_s)).astype(np.float32)

    return make


@pytest.fixture
def song(tmp_path, tone):
    soundfile.write(tmp_path / "song.wav", tone(), 44100, "FLOAT")
    with open_audio(tmp_path / "song.wav") as audio:
        yield audio


@pytest.fixture
def ffmpeg():
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is absent")
    return lambda *words: (
        subprocess.run(["ffmpeg", "-v", "error", *map(str, words)], check=True, stdout=subprocess.PIPE).stdout
    )
