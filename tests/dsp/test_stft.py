import numpy as np
import pytest
from scipy.signal import ShortTimeFFT, get_window

from isep._data.audio import ArrayAudio, Span
from isep._dsp.stft import Stft


@pytest.mark.parametrize("rate", [8000, 44100, 48000, 192000])
@pytest.mark.parametrize("hops", [2, 4, 8])
def test_any_span_comes_back_exactly(rate, hops):
    rng = np.random.default_rng(rate + hops)
    audio, stft = ArrayAudio.of(rng.standard_normal((30011, 2)), rate), Stft.lasting(0.046, rate, hops)
    assert stft.size / rate == pytest.approx(0.046, rel=0.13)
    for span in (Span(0, 30011), Span(0, 1), Span(30010, 30011), Span(*sorted(rng.integers(0, 30011, 2)))):
        frames = stft.frames(span)
        sound = stft.inverse(stft.forward(audio, frames), frames, span)
        np.testing.assert_allclose(sound, audio.read(*span), atol=1e-5)


def test_magnitudes_agree_with_scipy():
    samples = np.random.default_rng(0).standard_normal(5000)
    ours = Stft(8000, 256, 64).forward(ArrayAudio.of(samples, 8000), range(70))[0]
    theirs = ShortTimeFFT(get_window("hann", 256), 64, 8000).stft(samples, p0=0, p1=70).T / 256
    np.testing.assert_allclose(abs(ours), abs(theirs), atol=1e-6)
