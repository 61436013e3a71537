"""What the members of a band play: riffs, bass lines, strumming, tunes and grooves that repeat as songs do."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from scripts.music.chance import Chance
from scripts.music.compose import LENGTH_S, Composer, Notes

Hits = dict[str, list[tuple[float, float]]]  # for each drum, times and forces from 0 to 1

TEMPOS = {"rock": (75, 175), "metal": (90, 210), "pop": (62, 135), "dance": (75, 140), "jazz": (70, 230),
          "acoustic": (60, 140)}  # fmt: skip
_OPEN_SHAPES = [
    (0, 7, 12, 16, 19, 24),
    (0, 7, 12, 16, 19),
    (0, 4, 7, 12, 16),
    (12, 16, 19),
    (7, 12, 16),
    (0, 10, 16, 19),
]


class Arranger(Composer):
    rng: Chance

    def __init__(self, style: str, rng: Chance) -> None:
        super().__init__(rng)
        self.style, self.beat_s = style, 60 / rng.uniform(*TEMPOS[style])
        self.bar = rng.pick([4] * 9 + [3])
        self.swing = rng.uniform(0.08, 0.17) if rng.maybe(0.8 if style == "jazz" else 0.12) else 0
        self.start_s = -rng.uniform(0.3, 2)
        self.n_beats = int((LENGTH_S + 2) / self.beat_s) + 1
        roots = rng.choice([0, 0, 1, 2, 3, 3, 4, 4, 5, 5], self.n_beats + 8)
        self.degrees = np.repeat(roots, rng.pick([2, self.bar, self.bar, 2 * self.bar]))
        self.chord_size = rng.pick([4, 4, 5] if style == "jazz" else [3, 3, 3, 4])
        self.tuning = rng.normal(0, 0.12)
        self._pulse = self._pattern(rng.pick([2, 2, 4]), rng.uniform(0.15, 0.7))  # kick, bass and riff may share it
        self._riff = rng.choice([0, 0, 0, 0, 0, 1, 2, 3, 4, -1, -2], 64) * rng.maybe(0.6 if style == "metal" else 0.25)

    def tune(self, low: int, high: int, *, sung: bool = False) -> Notes:
        paces = [[0.5, 0.5, 0.5, 1, 1, 2], [0.5, 0.5, 1, 1, 2, 3], [0.5, 0.5, 0.5, 0.5, 1.5]]
        lengths = self.rng.pick(paces) if sung else self._pace()
        if sung and self.beat_s < 0.42:
            lengths = [2 * length for length in lengths]
        return self._line(low, high, lengths, self.rng.uniform(0.02, 0.12))

    def harmony(self, tune: Notes, steps: int) -> Notes:
        """A second voice, some steps of the scale away, with timing of its own."""
        moved = []
        for onset, offset, key, velocity in tune:
            scale = self._keys(0, key - 14, key + 14, False)
            slip = self.rng.normal(0, 0.02)
            moved.append((onset + slip, offset + slip, int(scale[np.argmin(abs(scale - key)) + steps]), velocity))
        return moved

    def chorale(self) -> list[Notes]:
        return [player.notes for player in self._ensemble()]

    def comping(self, low: int) -> Notes:
        return self._chords(low)

    def keyboard(self) -> Notes:
        """Chords, usually over a left hand that reaches into the bass's register."""
        rng, notes = self.rng, self._chords(int(self.rng.integers(48, 64)))
        low, octaves = int(rng.integers(31, 46)), rng.pick([(0,), (0, 7), (0, 12)])
        for beat, length in self._rhythm(self._pattern(1, rng.uniform(0, 0.5))) if rng.maybe(0.6) else ():
            notes += [self._note(beat, length, self._root(beat, low) + step, 70) for step in octaves]
        return notes

    def bass_line(self) -> Notes:
        rng, low = self.rng, int(self.rng.integers(25, 38))
        if rng.maybe(0.75 if self.style == "jazz" else 0.1):
            return self._line(max(low, 28), low + 20, [1] * 7 + [0.5] if self.style == "jazz" else [0.5, 1, 1, 2], 0.02)
        own = self._pattern(rng.pick([1, 2, 2, 2, 4]), rng.uniform(0.1, 1.3))
        held, strays, notes = rng.pick([1, 1, 0.97, 0.9, 0.75, 0.55]), rng.uniform(0, 0.5), []
        for beat, length in self._rhythm(self._pulse if rng.maybe(0.4) else own):
            leap = rng.pick([7, 7, 12, 12, 5, -2, 2, 3, 10]) * rng.maybe(strays) * rng.maybe(0.7)
            notes.append(self._note(beat, length * held, self._root(beat, low, riff=True) + leap, 95))
        return notes

    def power_chords(self) -> Notes:
        rng, low = self.rng, int(self.rng.integers(35, 44))
        own = self._pattern(rng.pick([1, 2, 2, 2, 4]), rng.uniform(0.1, 1.3))
        shape, held = rng.pick([(0,), (0, 7), (0, 7), (0, 7, 12), (0, 7, 12), (0, 5)]), rng.pick([1, 1, 1, 0.8])
        return [
            self._note(beat + 0.008 * string, length * held, self._root(beat, low, riff=True) + step, 100, exact=True)
            for beat, length in self._rhythm(self._pulse if rng.maybe(0.4) else own)
            for string, step in enumerate(shape)
        ]

    def strumming(self) -> Notes:
        rng, notes, low = self.rng, [], int(self.rng.integers(39, 46))
        shape, picked = rng.pick(_OPEN_SHAPES), rng.maybe(0.3)
        pattern = self._pattern(rng.pick([1, 2, 2, 2, 4]), rng.uniform(0.8, 1.3) if picked else rng.uniform(0.2, 1.1))
        held, spread = rng.pick([1, 1, 1, 1, 0.5]), rng.uniform(0.003, 0.016) / self.beat_s
        for beat, length in self._rhythm(pattern):
            root, scale = self._root(beat, low), self._keys(max(beat, 0), 24, 96, False)
            keys = [int(scale[np.argmin(abs(scale - root - step + 0.1))]) for step in shape]
            if picked:
                notes.append(self._note(beat, min(4 * length, 4 - beat % 4), rng.pick(keys), 80))
                continue
            upward = abs(beat - round(beat)) > 0.2 and rng.maybe(0.7)
            for string, key in enumerate(keys[:-5:-1] if upward else keys):
                notes.append(self._note(beat + spread * string, length * held, key, 70 if upward else 92, exact=True))
        return notes

    def groove(self) -> Hits:
        rng, jazz = self.rng, self.style == "jazz" and self.rng.maybe(0.8)
        hits: Hits = {
            name: [] for name in ("kick", "snare", "hat", "open", "ride", "crash", "tom1", "tom2", "tom3", "shake")
        }

        def play(drum: str, beats: np.ndarray | list[float], force: float, spread: float = 0.08) -> None:
            hits[drum] += [(self._seconds(b), force * np.exp(rng.normal(0, spread))) for b in beats]

        def sometimes(division: int, odds: float) -> np.ndarray:
            grid = np.arange(0, self.n_beats, 1 / division)
            return grid[rng.random(len(grid)) < odds]

        beats, fast = np.arange(self.n_beats), self.beat_s < 0.42
        kicks = {
            "pulse": 5,
            "floor": 6 if self.style == "dance" else 1,
            "simple": 2,
            "double": 3 * (self.style == "metal"),
        }
        pattern = {"pulse": self._pulse, "floor": np.arange(4.0), "simple": np.array([0, 2, 2.5][: rng.integers(2, 4)]),
                   "double": np.arange(0, 4, 0.25)}[rng.weighted(kicks)]  # fmt: skip
        if jazz:
            play("kick", sometimes(2, 0.15), 0.5, 0.4)
            play("snare", sometimes(2, rng.uniform(0.1, 0.5)), 0.4, 0.5)
            play("hat", beats[1::2], 0.8)
            play("ride", [*beats, *(beats[1::2] + 0.5)], 1, 0.2)
        else:
            play("kick", [beat for beat, _ in self._rhythm(pattern)], 1)
            first, every = rng.weighted({(1, 2): 8, (2, 4): 2, (0.5, 1): 1})
            play("snare", np.arange(first, self.n_beats, every), 1)
            play("snare", sometimes(4, rng.pick([0, 0, 0.05, 0.2])), 0.25, 0.4)
            keeper = rng.weighted({"hat": 5, "open": 2, "ride": 2, "crash": 1.5 * (self.style in ("rock", "metal"))})
            step = 1 if keeper == "crash" else rng.pick([0.5, 0.5, 0.5, 1 if fast else 0.25, 1])
            play(keeper, beats, 1, 0.15)
            play(keeper, [b for b in np.arange(0, self.n_beats, step) if b % 1], rng.uniform(0.4, 1), 0.2)
            play("open", sometimes(2, 0.05 * (keeper == "hat")), 1)
        play("crash", [b for b in beats[:: self.bar] if rng.maybe(0.08 if jazz else 0.25)], 1.2)
        play("shake", np.arange(0, self.n_beats, 0.5 if fast else 0.25) if rng.maybe(0.15) else [], 0.7, 0.4)
        play(rng.pick(["tom2", "tom3"]), sometimes(2, 0.8 * rng.maybe(0.1)), 0.7, 0.2)
        if rng.maybe(0.5):
            self._fill(hits)
        return hits

    def _fill(self, hits: Hits) -> None:
        rng = self.rng
        start, length = rng.integers(2, self.n_beats - 2), rng.pick([1, 2, 2, 4])
        begins_s, ends_s = self._seconds(start) - 0.03, self._seconds(start + length) - 0.03
        for drum in ("snare", "hat", "open", "ride"):
            hits[drum] = [hit for hit in hits[drum] if not begins_s < hit[0] < ends_s]
        drums = ["snare", "snare", "tom1", "tom2", "tom3"][: rng.pick([2, 5, 5, 5])]
        for beat in np.arange(0, length, rng.pick([0.25, 0.25, 1 / 3, 0.5])):
            hits[drums[int(beat / length * len(drums))]].append((self._seconds(start + beat), rng.uniform(0.6, 1)))
        hits["crash"].append((ends_s + 0.03, 1.2))

    def _pattern(self, division: int, density: float) -> np.ndarray:
        """The beats of a bar on which a part plays."""
        grid = np.arange(0, self.bar, 1 / division)
        return grid[(self.rng.random(len(grid)) < density * np.where(grid % 0.5, 0.7, 1)) | (grid == 0)]

    def _rhythm(self, pattern: np.ndarray) -> Iterator[tuple[float, float]]:
        beats = [bar + beat for bar in range(0, self.n_beats, self.bar) for beat in pattern if not self.rng.maybe(0.04)]
        beats = sorted({beat for beat in beats if beat < self.n_beats})
        return zip(beats, np.diff([*beats, self.n_beats]), strict=True)

    def _root(self, beat: float, low: int, *, riff: bool = False) -> int:
        degree = self.degrees[int(beat)] + riff * self._riff[int(2 * beat) % (4 * self.bar)]
        return int(low + (self.tonic + (0, 2, 4, 5, 7, 9, 11)[degree % 7] - low) % 12)

    def _note(
        self, beat: float, length: float, key: int, force: int, *, exact: bool = False
    ) -> tuple[float, float, int, int]:
        """With `exact`, the notes of one stroke keep their order: they stray together."""
        stray = 0.01 * np.sin(37.0 * round(4 * beat) + self.tonic) if exact else self.rng.normal(0, 0.008)
        onset = self._on_time(beat) + stray
        offset = max(self._on_time(beat + length) + stray, onset + 0.04)
        return onset, offset, key, int(np.clip(self.rng.normal(force, 9), 30, 127))
