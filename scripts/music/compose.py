"""Random but plausible music: bands, small ensembles and piano pieces whose parts share a beat and a harmony."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

LENGTH_S = float(os.environ.get("MUSIC_LENGTH_S", "8"))
VOICE, REED, DRUMS = -1, -2, 128  # two additive instruments, and the drum bank; the rest are General MIDI programs

# program: (lowest key, highest key)
SUSTAINED = {
    21: (53, 84), 22: (60, 88), 40: (55, 100), 41: (48, 84), 42: (36, 72), 52: (48, 79), 53: (48, 79), 54: (48, 79),
    56: (54, 84), 57: (40, 72), 58: (29, 58), 59: (54, 82), 60: (41, 77), 64: (56, 87), 65: (49, 81), 66: (44, 76),
    67: (36, 69), 68: (58, 91), 69: (52, 81), 70: (34, 72), 71: (50, 91), 72: (74, 108), 73: (60, 96), 74: (60, 96),
    75: (60, 91), 77: (55, 84), 78: (67, 100), 80: (40, 100), 81: (36, 96), 110: (55, 88), 111: (55, 84),
}  # fmt: skip
STRUCK = {
    0: (40, 108), 4: (40, 90), 11: (53, 89), 12: (48, 96), 24: (40, 81), 25: (40, 81), 26: (40, 84), 27: (40, 86),
    29: (40, 88), 30: (40, 88), 46: (36, 96), 105: (48, 81),
}  # fmt: skip
CHORDAL = [0, 0, 0, 0, 1, 2, 4, 5, 6, 7, 11, 17, 21, 24, 25, 26, 27, 28, 29, 30, 46, 48, 49, 61, 89]
BASSES = [32, 32, 32, 33, 33, 34, 35, 36, 38, 43, 58]
SCALE = np.array([0, 2, 4, 5, 7, 9, 11])

Notes = list[tuple[float, float, int, int]]  # onset, offset, key, velocity


@dataclass
class Player:
    program: int
    notes: Notes
    level_db: float
    is_line: bool = False


class Composer:
    """One clip's beat and chords, and parts written over them."""

    def __init__(self, rng: Generator) -> None:
        self.rng = rng
        self.beat_s = float(np.exp(rng.uniform(np.log(0.3), np.log(0.9))))
        self.swing = rng.choice([0, 0, 0.08, 0.16])
        self.start_s = rng.uniform(-1, 0.5)
        self.n_beats = int((LENGTH_S + 1) / self.beat_s) + 1
        self.tonic = rng.integers(12)
        self.degrees = np.repeat(rng.integers(7, size=self.n_beats + 8), rng.choice([1, 2, 4]))
        self.chord_size = rng.choice([3, 3, 4, 5])

    def clip(self) -> list[Player]:
        return [self._band, self._ensemble, self._piano][self.rng.choice(3, p=[0.55, 0.25, 0.2])]()

    def _band(self) -> list[Player]:
        rng = self.rng
        players = [self._soloist(rng.uniform(-7, 5))]
        if rng.random() < 0.3:
            players.append(self._soloist(rng.uniform(-10, 0)))
        for _ in range(rng.choice([0, 1, 1, 1, 2, 2])):
            players.append(Player(rng.choice(CHORDAL), self._chords(rng.integers(42, 62)), rng.uniform(-10, 2)))
        if rng.random() < 0.9:
            players.append(Player(rng.choice(BASSES), self._line(28, 52, [1, 1, 0.5, 2], 0.05), rng.uniform(-5, 6)))
        if rng.random() < 0.9:
            players.append(Player(DRUMS, self._drums(), rng.uniform(-10, 4)))
        return players

    def _ensemble(self) -> list[Player]:
        self.beat_s, self.degrees = max(self.beat_s, 0.5), self.rng.integers(7, size=len(self.degrees))
        self.swing, self.chord_size, players = 0, 3, []
        for centre in self.rng.permutation([70, 64, 58, 49])[: self.rng.choice([2, 3, 4, 4, 4])]:
            low, high = centre - 7, centre + 7
            able = [program for program, (a, b) in SUSTAINED.items() if a <= low + 2 and high - 2 <= b]
            notes = self._line(low, high, [1, 1, 1, 1, 1, 0.5, 2], 0.03, in_chord=0.95)
            players.append(Player(self.rng.choice([*able, *[REED] * 4, VOICE]), notes, self.rng.uniform(-3, 3), True))
        return players

    def _piano(self) -> list[Player]:
        rng, program = self.rng, self.rng.choice([0, 0, 0, 0, 1, 1, 2, 3, 4, 6, 24, 46])
        players = []
        for low in (rng.integers(58, 76), rng.integers(30, 52)):
            line = rng.random() < 0.45
            notes = self._line(low, low + 20, self._pace(), 0.05) if line else self._chords(low)
            players.append(Player(program, notes, rng.uniform(-4, 4)))
        return players + [self._soloist(rng.uniform(-9, 3))] * (rng.random() < 0.45)

    def _pace(self) -> list[float]:
        paces = [[0.25, 0.25, 0.5, 1], [0.5, 0.5, 0.5, 0.25, 1, 2], [0.5, 1, 1, 2, 3], [0.5]]
        return paces[self.rng.choice(4, p=[0.25, 0.4, 0.25, 0.1])]

    def _soloist(self, level_db: float) -> Player:
        ranges = [{VOICE: (43, 81)}, {REED: (44, 88)}, SUSTAINED, STRUCK][self.rng.choice(4, p=[0.22, 0.13, 0.5, 0.15])]
        program = self.rng.choice(list(ranges))
        lowest, highest = ranges[program]
        low = self.rng.integers(lowest, highest - 17)
        return Player(program, self._line(low, low + 18, self._pace(), 0.15), level_db, True)

    def _on_time(self, beat: float) -> float:
        return self.start_s + (beat + self.swing * (1 - abs(2 * (beat % 1) - 1))) * self.beat_s

    def _seconds(self, beat: float) -> float:
        return self._on_time(beat) + self.rng.normal(0, 0.012)

    def _keys(self, beat: float, low: int, high: int, in_chord: bool) -> np.ndarray:
        steps = self.degrees[int(beat)] + 2 * np.arange(self.chord_size) if in_chord else np.arange(7)
        keys = np.arange(low, high + 1)
        return keys[np.isin((keys - self.tonic) % 12, SCALE[steps % 7])]

    def _line(self, low: int, high: int, lengths: list[float], rests: float, in_chord: float = 0.5) -> Notes:
        rng, notes, beat = self.rng, [], 0.0
        key, legato, force = rng.integers(low, high), rng.choice([0.3, 0.8, 0.95]), rng.integers(60, 110)
        while beat < self.n_beats:
            length = rng.choice(lengths)
            if rng.random() < rests:
                beat += rng.choice([0.5, 1, 2, 4])
                continue
            for _ in range(2 if length == 0.5 else 1):
                keys = self._keys(beat, low, high, rng.random() < in_chord)
                odds = np.exp(-abs(keys - key) / 2.5) * np.where(keys == key, 0.35, 1)
                key = rng.choice(keys, p=odds / odds.sum()) + (rng.random() < (1 - in_chord) / 4) * rng.choice([-1, 1])
                onset = max(self._seconds(beat), notes[-1][1] if notes else -np.inf)
                held = length * (1 if rng.random() < legato else rng.uniform(0.5, 0.9))
                offset = max(self._seconds(beat + held), onset + 0.06)
                notes.append((onset, offset, int(key), int(np.clip(rng.normal(force, 9), 30, 127))))
                beat += length
        return notes

    def _chords(self, low: int) -> Notes:
        rng, notes, beat = self.rng, [], 0.0
        lengths = [[0.5], [1], [0.5, 1, 1.5], [2, 4], [0.5, 0.25, 1]][rng.integers(5)]
        held, size, force = rng.choice([0.4, 0.7, 0.97]), rng.choice([1, 2, 3, 3, 4, 5]), rng.integers(45, 105)
        strum_s, ring = rng.choice([0, 0, 0.012]), 3 if size == 1 else 1
        free_from: dict[int, float] = {}
        while beat < self.n_beats:
            length, keys = rng.choice(lengths), self._keys(beat, low, low + 19, True)
            chosen = np.sort(rng.choice(keys, min(len(keys), max(1, size - rng.integers(2))), replace=False))
            for place, key in enumerate(chosen if rng.random() > 0.1 else []):
                onset = self._seconds(beat) + strum_s * place
                if onset >= free_from.get(key, -np.inf):
                    free_from[key] = max(self._seconds(beat + length * held * ring) - 0.03, onset + 0.06)
                    notes.append((onset, free_from[key], int(key), int(np.clip(rng.normal(force, 8), 25, 127))))
            beat += length
        return notes

    def _drums(self) -> Notes:
        rng, notes = self.rng, []
        odds = {36: 0.3, 38: 0.25, rng.choice([42, 42, 51, 51, 46, 44]): 0.85, 49: 0.03, 45: 0.04, 48: 0.04, 41: 0.03}
        for beat in np.arange(0, self.n_beats, 0.5):
            for key, chance in odds.items():
                if rng.random() < chance:
                    onset = self._seconds(beat)
                    notes.append((onset, onset + 0.2, int(key), int(rng.integers(50, 120))))
        return notes
