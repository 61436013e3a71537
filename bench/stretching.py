"""Compare the stretcher of exports with Signalsmith's (pip install python-stretch) and Rubber Band (through ffmpeg).

    python -m bench.stretching                 on generated bands
    python -m bench.stretching SONG...         on 20 s from the middle of each recording too

`as played` is how near the spectrogram comes, in dB, to that of the same generated music truly played at that speed.
`spectrum` is how near it stays to the recording's own, in 93 ms windows. `attacks` is the percent of a burst of noise's
energy that stays within 10 ms of its place, over a chord. The monitor's stretcher is listed as well.
"""

from __future__ import annotations

import argparse
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import scipy.signal
import soundfile

from bench import grooves
from isep import Session
from isep._data.audio import ArrayAudio, Floats, Span
from isep._data.progress import QUIET
from isep._dsp.metrics import decibels
from isep._dsp.stft import Stft
from isep._dsp.stretch import reshaped
from isep.live import Host

Stretcher = Callable[[Floats, int, float], Floats]
SPEEDS = (0.5, 0.75, 1.25)


def ours(sound: Floats, rate: int, speed: float) -> Floats:
    return np.concatenate(list(reshaped(ArrayAudio.of(sound, rate), Span(0, len(sound)), speed, 0, QUIET)))


def monitor(sound: Floats, rate: int, speed: float) -> Floats:
    with Session(sound, rate) as session, Host(session, offline=True) as host:
        host.refining, host.speed = False, speed
        host.play()
        return host.process(round(len(sound) / speed) + rate)[:, : sound.shape[1]]


def signalsmith(sound: Floats, rate: int, speed: float) -> Floats:
    from python_stretch import Signalsmith

    stretch = Signalsmith.Stretch()
    stretch.preset(sound.shape[1], rate)
    stretch.setTimeFactor(speed)
    return stretch.process(np.ascontiguousarray(sound.T)).T


def rubber_band(sound: Floats, rate: int, speed: float) -> Floats:
    raw = ["-f", "f32le", "-ar", str(rate), "-ac", str(sound.shape[1])]
    words = ["ffmpeg", "-v", "error", *raw, "-i", "-", "-af", f"rubberband=tempo={speed}", *raw, "-"]
    made = subprocess.run(words, input=sound.tobytes(), capture_output=True, check=True).stdout
    return np.frombuffer(made, np.float32).reshape(-1, sound.shape[1])


def _spectrogram(sound: Floats, rate: int, window_s: float, times_s: np.ndarray) -> Floats:
    size = Stft.lasting(window_s, rate).size
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(sound, ((size // 2, 4 * rate), (0, 0))), size, axis=0)
    return np.sqrt(abs(np.fft.rfft(windows[np.round(times_s * rate).astype(int)] * np.hanning(size).astype("f"))))


def nearness(made: Floats, true: Floats, rate: int, window_s: float, pace: float) -> float:
    """`true` runs at `pace` times `made`. Each stretcher is allowed its best delay and gain."""
    times_s = np.arange(0.5, len(true) / rate / pace - 0.5, 0.043)
    wanted, figures = _spectrogram(true, rate, window_s, times_s * pace), []
    for delay_s in np.arange(-0.02, 0.061, 0.008):
        got = _spectrogram(made, rate, window_s, times_s + delay_s)
        got *= np.vdot(got, wanted) / np.vdot(got, got)
        figures.append(decibels(np.square(wanted).sum(), np.square(got - wanted).sum()))
    return max(figures)


def attacks(stretcher: Stretcher, speed: float, rate: int = 44100) -> float:
    times_s = np.arange(4 * rate) / rate
    bursts = np.random.default_rng(0).normal(0, 0.25, len(times_s)) * np.exp(-((times_s - 0.25) % 0.5) * 300)
    chord = sum(0.1 * np.sin(2 * np.pi * hertz * times_s) for hertz in (110, 277, 330, 440))
    made = stretcher((bursts + chord).astype(np.float32)[:, None], rate, speed)[:, 0]
    energy = np.square(scipy.signal.sosfiltfilt(scipy.signal.butter(6, 2000, "high", fs=rate, output="sos"), made))
    shares = []
    for burst_s in np.arange(0.75, 3.5, 0.5) / speed:
        sums = np.cumsum(energy[round((burst_s - 0.15) * rate) : round((burst_s + 0.15) * rate)])
        shares.append(np.max(sums[rate // 50 :] - sums[: -(rate // 50)]) / sums[-1])
    return 100 * float(np.mean(shares))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("songs", nargs="*", type=Path)
    songs = []
    for path in parser.parse_args().songs:
        sound, rate = soundfile.read(path, dtype="float32", always_2d=True)
        songs.append((sound[max(len(sound) // 2 - 10 * rate, 0) :][: 20 * rate], rate))
    styles = [grooves.STYLES[name] for name in ("rock", "funk", "swing", "waltz")]
    print(f"{'':14}{'speed':>6}{'as played':>11}{'spectrum':>10}{'attacks':>9}{'time':>8}")
    for speed in SPEEDS:
        pairs = [[grooves.groove(style, 0, 8, pace)[0][:, None] for pace in (1, speed)] for style in styles]
        for stretcher in (ours, signalsmith, rubber_band, monitor):
            try:
                began = time.perf_counter()
                made = [stretcher(sound, rate, speed) for sound, rate in songs]
                took_s, sharp = time.perf_counter() - began, attacks(stretcher, speed)
            except (ImportError, OSError, subprocess.CalledProcessError):
                continue
            played = [
                nearness(stretcher(one, grooves.RATE, speed), true, grooves.RATE, 0.046, 1) for one, true in pairs
            ]
            kept = [nearness(each, sound, rate, 0.093, speed) for each, (sound, rate) in zip(made, songs, strict=True)]
            figures = f"{np.mean(played):11.1f}{np.mean(kept or np.nan):10.1f}{sharp:9.0f}{took_s:7.1f}s"
            print(f"{stretcher.__name__:14}{speed:6}{figures}", flush=True)


if __name__ == "__main__":
    main()
