"""Count dropouts and measure stamp error while `isep live` is tapped densely through a real JACK server.

    python -m bench.live.tapping PIECE [--minutes 5] [--taps-per-second 8]

PIECE is a folder of stems and notes, as bench.songs makes. It is repeated to the length, as 44.1 kHz stereo on a
48 kHz dummy device. A simulated player in another process sends each key on a known frame of what it hears, so the
refinement never rests. The song is first played through with no taps, for comparison. It needs jackd and JACK-Client.
"""

from __future__ import annotations

import argparse
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy.signal import correlate

from bench.live import jack_rig
from bench.live.jack_rig import ON_JACK, Musician, Server
from bench.pieces import Piece
from isep import Session

RATE = 44100
CLICK_S, LEAD_IN_S = 2.5, 3.0
PROBE_S, SEARCH_S = 1.0, 0.25


def make_song(piece: Piece, seconds: float) -> np.ndarray:
    mix = soxr.resample(piece.mix, piece.rate, RATE)[:, [0, -1]]
    song = np.resize(0.9 * mix / np.abs(mix).max(), (round(seconds * RATE), 2))
    song = np.pad(song, ((round(LEAD_IN_S * RATE), 0), (0, 0)))
    song[round(CLICK_S * RATE) :][:8] = 0.8
    return song


def make_presses(piece: Piece, seconds: float, per_second: float) -> tuple[np.ndarray, list[int]]:
    """Uneven times, each on the key of the last note to have begun."""
    times_s = np.arange(1, int(seconds * per_second) - 1) / per_second
    times_s += np.random.default_rng(0).uniform(-0.2, 0.2, len(times_s)) / per_second
    notes = piece.notes("lead" if "lead" in piece.annotated else piece.annotated[0])
    begun = np.searchsorted([note.onset_s for note in notes], times_s % (len(piece.mix) / piece.rate)) - 1
    return LEAD_IN_S + times_s, [notes[index].pitch for index in begun]


def frames_slipped(heard: np.ndarray, song: np.ndarray) -> int:
    """How far, in all, playback moved against the recording from each second to the next."""
    played = soxr.resample(song[:, 0], RATE, jack_rig.RATE)
    probe, search = round(PROBE_S * jack_rig.RATE), round(SEARCH_S * jack_rig.RATE)
    lags = [int(np.argmax(heard > 0.3)) - int(np.argmax(played > 0.3))]
    for start in range(round(LEAD_IN_S * jack_rig.RATE), len(played) - 2 * probe, probe):
        sound, first = played[start : start + probe], start + lags[-1] - search
        around = heard[first : first + probe + 2 * search]
        if sound.std() > 1e-3 and len(around) > probe:
            energy = correlate(around.astype(float) ** 2, np.ones(probe), "valid")
            lags.append(first + int((2 * correlate(around, sound, "valid") - energy).argmax()) - start)
    return int(np.abs(np.diff(lags[1:])).sum())


def play(name: str, song: np.ndarray, score: list, args: argparse.Namespace) -> np.ndarray:
    """Prints what went wrong in one pass, and returns the times of the taps that were saved."""
    with tempfile.TemporaryDirectory() as scratch, Server(args.block) as server, Musician(server) as musician:
        soundfile.write(audio := Path(scratch, "song.wav"), song, RATE, "FLOAT")
        command = [sys.executable, "-m", "isep", "live", audio, "--passes", "1", "--method", args.method, *ON_JACK]
        environment = os.environ | server.environment | {"ISEP_CONFIG_DIR": scratch, "ISEP_CACHE_DIR": scratch}
        with subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as host:
            musician.perform(score)
            musician.listen()
            said = host.communicate()[1].decode()
        if host.returncode:
            sys.exit(said)
        counted = re.search(r"dropped out (\d+)", said)
        lost = frames_slipped(musician.heard, song)
        print(f"{name:12}{counted[1] if counted else 0:>10}{musician.n_xruns:20}{lost:13}", flush=True)
        if not score:
            return np.zeros(0)
        with Session.open(audio.with_suffix(".isep")) as saved:
            return np.array([tap.time_s for tap in saved.guidance.taps])


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m bench.live.tapping", description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("piece", type=Path)
    parser.add_argument("--minutes", type=float, default=5)
    parser.add_argument("--taps-per-second", type=float, default=8)
    parser.add_argument("--block", type=int, default=256, help="the server's, in frames")
    parser.add_argument("--method", default="notes")
    args = parser.parse_args(words)
    piece = Piece(args.piece)
    song = make_song(piece, 60 * args.minutes)
    times_s, keys = make_presses(piece, 60 * args.minutes, args.taps_per_second)
    strokes = ((0, 90), (0.5 / args.taps_per_second, 0))
    presses = zip(times_s - CLICK_S, keys, strict=True)
    score = [(time_s + after_s, (0x90, key, force)) for time_s, key in presses for after_s, force in strokes]
    print(f"{platform.machine()}, {os.cpu_count()} cores, blocks of {args.block} frames, {args.minutes:g} minutes")
    print("              dropouts  late server cycles  frames lost")
    play("only playing", song, [], args)
    stamps_s = play("tapping", song, score, args)
    errors_ms = 1000 * np.array([stamps_s[np.abs(stamps_s - time_s).argmin()] - time_s for time_s in times_s])
    median, ninety, ninety_nine, worst = np.percentile(np.abs(errors_ms), [50, 90, 99, 100])
    print(f"taps         {len(stamps_s)} of {len(times_s)}")
    print(f"stamp error  median {median:.1f} ms, 90% {ninety:.1f}, 99% {ninety_nine:.1f}, worst {worst:.1f}")


if __name__ == "__main__":
    main()
