"""Generated music whose beats are known: bands and pianos in several metres, steady or rubato, and some with no pulse.

A pattern has one character for each step of a bar. A digit is a stroke's force, or for pitched players a note of the
chord; c is the whole chord, and - holds what came before.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from isep._data.audio import Floats
from isep._data.beats import Beat, beats_in_bar

RATE = 22050
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11])
_PROGRESSIONS = ((0, 4, 5, 3), (0, 3, 0, 4), (1, 4, 0, 5), (5, 3, 0, 4), (0, 0, 3, 4), (0, 5, 1, 4))


@dataclass(frozen=True)
class Style:
    """`swing` delays each beat's middle by that share of it, and `rubato` is how far the tempo wanders."""

    metre: str
    bpms: tuple[float, float]
    bass: str
    chords: str
    drums: dict[str, str] = field(default_factory=dict)
    swing: float = 0.0
    rubato: float = 0.01


STYLES = {
    "rock": Style(
        "4/4", (95, 150), "0.0.0.0.", "c---c-c-", {"kick": "9...95..", "snare": "..9...9.", "hat": "64646464"}
    ),
    "funk": Style(
        "4/4",
        (88, 115),
        "0--0..2.0-...1.2",
        "....c..c..c...c.",
        {"kick": "9..7..7...8.....", "snare": "....9..3.3..9...", "hat": "6353635363536353"},
    ),
    "reggae": Style(
        "4/4", (72, 110), "0-.02-1.", ".c.c.c.c", {"kick": "9...8...", "snare": "..7...7.", "hat": "46464646"}
    ),
    "ballad": Style(
        "4/4", (62, 85), "0--00---", "01210121", {"kick": "9..57...", "snare": "..8...8.", "hat": "43434343"}
    ),
    "swing": Style("4/4", (110, 230), "0-1-2-1-", "c--c....", {"hat": "..6...6.", "ride": "6.746.74"}, swing=0.15),
    "waltz": Style("3/4", (100, 180), "0-....", "..c.c.", rubato=0.03),
    "band waltz": Style("3/4", (90, 160), "0----2", "c-c-c-", {"kick": "9.....", "snare": "..5.6.", "hat": "535353"}),
    "slow 6/8": Style("6/8", (50, 70), "0----0", "012210", {"kick": "9....5", "snare": "...9..", "hat": "644644"}),
    "jig": Style("6/8", (95, 125), "0-.2-.", "c1cc1c", rubato=0.02),
    "rubato in four": Style("4/4", (70, 120), "0---2---", "01210121", rubato=0.1),
    "rubato in three": Style("3/4", (80, 130), "0-----", ".12121", rubato=0.1),
}


def groove(style: Style, seed: int, length_s: float = 30.0, speed: float = 1.0) -> tuple[Floats, list[Beat]]:
    """It is joined in mid-bar. At another `speed`, the same notes are played on the same instruments."""
    rng, per_bar = np.random.default_rng(seed), beats_in_bar(style.metre)
    period_s = 60 / np.exp(rng.uniform(*np.log(style.bpms)))
    beats = np.arange((int(1.4 * length_s / period_s / per_bar) + 2) * per_bar + 1)
    wander = np.convolve(rng.standard_normal(len(beats) + 8), np.hanning(9) / 1.73, "valid")
    phrase_ends = (beats % (4 * per_bar) / (4 * per_bar - 1)) ** 6  # where a player holds back
    times_s = np.cumsum(period_s * np.exp(style.rubato * (0.7 * wander + 2.5 * phrase_ends)))
    times_s -= times_s[rng.integers(per_bar)] + rng.uniform(0.1, 0.9) * period_s
    times_s, length_s = times_s / speed, length_s / speed

    def seconds(beat: float) -> float:
        return float(
            np.interp(beat + style.swing * (1 - abs(2 * (beat % 1) - 1)), beats, times_s) + rng.normal(0, 0.008) / speed
        )

    sound, tonic = np.zeros(round(length_s * RATE)), rng.integers(12)
    degrees, tune = _PROGRESSIONS[rng.integers(len(_PROGRESSIONS))], rng.random() < 0.7
    levels = dict(zip(("bass", "chords", "tune", "drums"), np.exp(rng.normal(0, 0.35, 4)), strict=True))
    for bar in range(len(beats) // per_bar):
        chord = (tonic + _SCALE[(degrees[bar % 4] + np.array([0, 2, 4])) % 7]) % 12
        steps = len(style.chords)
        melody = "".join(rng.choice(list("012--."), steps)) if tune else "."
        for player, pattern, lowest in (("bass", style.bass, 31), ("chords", style.chords, 53), ("tune", melody, 66)):
            for step, n_steps, sign in _strokes(pattern):
                start_s, end_s = (seconds((bar + at / len(pattern)) * per_bar) for at in (step, step + n_steps))
                for key in lowest + (chord[slice(None) if sign == "c" else [int(sign)]] - lowest) % 12:
                    level = levels[player] * (1.6 if player == "bass" else 0.6) * rng.uniform(0.7, 1)
                    _add(sound, start_s, level * _tone(key, end_s - start_s, player != "tune"))
        for drum, pattern in style.drums.items():
            for step, _, sign in _strokes(pattern):
                force = levels["drums"] * (int(sign) / 9) ** 2 * rng.uniform(0.8, 1)
                _add(sound, seconds((bar + step / len(pattern)) * per_bar), force * _drum(drum, rng))
    heard = [Beat(float(times_s[n]), int(n % per_bar) + 1, style.metre) for n in beats if 0 <= times_s[n] < length_s]
    return _in_a_room(sound, rng), heard


def pulseless(seed: int, length_s: float = 30.0) -> Floats:
    """Notes, and with an odd seed drums, at times that have nothing to do with one another."""
    rng, sound = np.random.default_rng(seed), np.zeros(round(length_s * RATE))
    for start_s in rng.uniform(0, length_s, round(length_s * rng.uniform(0.7, 5))):
        _add(sound, start_s, rng.uniform(0.3, 1) * _tone(rng.integers(40, 84), rng.uniform(0.2, 2), rng.random() < 0.7))
    for start_s in rng.uniform(0, length_s, round(2 * length_s) * (seed % 2)):
        _add(sound, start_s, rng.uniform(0.2, 1) * _drum(rng.choice(["kick", "snare", "ride"]), rng))
    return _in_a_room(sound, rng)


def _strokes(pattern: str) -> list[tuple[int, int, str]]:
    """Each one's step, its number of steps, and its sign."""
    return [
        (step, len(pattern) - step - len(pattern[step + 1 :].lstrip("-")), sign)
        for step, sign in enumerate(pattern)
        if sign not in ".-"
    ]


def _tone(key: int, length_s: float, plucked: bool) -> np.ndarray:
    age, hertz = np.arange(round(max(length_s, 0.05) * RATE)) / RATE, 440 * 2 ** ((key - 69) / 12)
    turns, decay = np.exp(2j * np.pi * hertz * age), np.exp(-0.8 * age * plucked)
    partial, tone = np.ones(len(age), complex), np.zeros(len(age))
    for number in range(1, min(12, int(0.45 * RATE / hertz))):
        partial *= turns * decay
        tone += partial.imag / number**1.2
    return tone * decay * np.minimum(age / (0.003 if plucked else 0.04), 1) * np.minimum(age[::-1] / 0.03, 1)


def _drum(name: str, rng: np.random.Generator) -> np.ndarray:
    age = np.arange(round(0.5 * RATE)) / RATE
    noise = rng.standard_normal(len(age) + 2)
    if name == "kick":
        return 5 * np.sin(2 * np.pi * (48 * age + 2.5 * (1 - np.exp(-age / 0.025)))) * np.exp(-age / 0.07)
    if name == "snare":
        return (1.1 * (noise[2:] + 0.6 * noise[1:-1]) + 2 * np.sin(2 * np.pi * 190 * age)) * np.exp(-age / 0.055)
    return 0.35 * np.diff(noise, 2) * np.exp(-age / (0.025 if name == "hat" else 0.2))


def _add(sound: np.ndarray, start_s: float, part: np.ndarray) -> None:
    start = round(start_s * RATE)
    part = part[max(-start, 0) : max(len(sound) - start, 0)]
    sound[max(start, 0) :][: len(part)] += part


def _in_a_room(sound: np.ndarray, rng: np.random.Generator) -> Floats:
    age = np.arange(RATE) / RATE
    room = 0.012 * rng.standard_normal(RATE) * np.exp(-age / rng.uniform(0.05, 0.25))
    room[0], size = 1, 1 << (len(sound) + RATE).bit_length()
    heard = np.fft.irfft(np.fft.rfft(sound, size) * np.fft.rfft(room, size))[: len(sound)]
    return (0.8 * heard / abs(heard).max()).astype(np.float32)
