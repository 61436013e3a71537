"""Which beats begin bars, and in what metre: by changes of harmony, the bass, and the turns of kick and snare."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from isep._data.audio import Floats
from isep._data.beats import beats_in_bar, is_compound
from isep._methods.beats.cues import ALL, BASS_NOTES, CYMBALS, FINER, KICK, LOW, NOTES, SNARE, RhythmCues
from isep._methods.beats.tracking import difference

_ODD_BAR = 7.0  # the cost of a bar that is cut short, in spreads of the evidence
_HALF_BAR = 0.3  # how much the middle of a bar is like its start
_BACKBEAT, _DIVISION = 0.5, 4.0  # their weights against that of a bar's start
_LEAST_LEAD = 0.3
_SLACK = 2  # frames each way in which a beat's strokes may lie


@dataclass(frozen=True, eq=False)
class Pulse:
    """Beats at `frames`, with what sounds on and between them. `strokes` have been evened."""

    frames: np.ndarray
    cues: RhythmCues
    strokes: Floats

    def at(self, fraction: float) -> Floats:
        """By beat and kind, the strokes so far through each beat."""
        lengths = np.diff(self.frames, append=2 * self.frames[-1] - self.frames[-2])
        places = np.round(self.frames + fraction * lengths).astype(int)[:, None] + np.arange(-_SLACK, _SLACK + 1)
        return self.strokes[np.clip(places, 0, len(self.strokes) - 1)].max(1)

    def means(self, rows: Floats) -> Floats:
        """Of the cues' `harmony`, `bass` or `levels`, over each beat."""
        starts = np.minimum(self.frames // FINER, len(rows) - 1)
        stop = min(2 * starts[-1] - starts[-2], len(rows))
        lengths = np.maximum(np.diff(starts, append=stop), 1)[:, None]
        means: Floats = np.add.reduceat(rows[: max(stop, starts[-1] + 1)], starts) / lengths.astype(np.float32)
        return means

    @cached_property
    def on_beats(self) -> Floats:
        return self.at(0)

    @cached_property
    def backbeat(self) -> Floats:
        """How much each beat is the snare's and not the kick's."""
        on = self.on_beats
        return _standard(on[:, SNARE] + 0.5 * on[:, CYMBALS] - on[:, KICK], 0.8)

    @cached_property
    def weight(self) -> Floats:
        """How much each beat sounds like the first of a bar."""
        harmony, bass, on = self.means(self.cues.harmony), self.means(self.cues.bass), self.on_beats
        signs = [
            (1.0, _changes(harmony, 1), 0.03),
            (1.0, _changes(harmony, 2), 0.03),
            (0.4, _changes(bass, 1), 0.08),
            (0.6, _changes(bass, 2), 0.08),
            (0.7, on[:, KICK], 0.7),
            (0.5, on[:, BASS_NOTES] + on[:, LOW], 1.0),
            (0.3, on[:, NOTES], 0.5),
            (0.3, bass.sum(1), 0.1),
        ]
        return _standard(np.sum([weight * _standard(sign, least) for weight, sign, least in signs], 0), 1.0)

    @cached_property
    def _pattern(self) -> Floats:
        """By beat, all its strokes against those of the usual beat."""
        pattern = np.concatenate([self.at(step / 4) for step in range(4)], 1)
        return pattern - pattern.mean(0)

    def likeness(self, lag: int) -> float:
        """From -1 to 1: how much a beat's rhythm is that of the beat so many before."""
        one, other = self._pattern[lag:], self._pattern[:-lag]
        return float(np.sum(one * other) / (np.sqrt(np.sum(one * one) * np.sum(other * other)) + 1e-6))

    def busyness(self, fraction: float) -> float:
        """How strongly anything strikes so far through the beats, against how it does on them."""
        kinds = [CYMBALS, ALL, NOTES]
        return float(self.at(fraction)[:, kinds].mean() / (self.on_beats[:, kinds].mean() + 0.1))

    @cached_property
    def thirds(self) -> float:
        """Positive if beats divide in three and not in two. A swung pair is neither."""
        return min(self.busyness(1 / 3), self.busyness(2 / 3)) - self.busyness(1 / 2)

    @cached_property
    def lead(self) -> float:
        """By how much every beat stands out from its thirds. Three beats that are counted as one hardly do."""
        on, *between = (self.at(fraction).mean(1) for fraction in (0, 1 / 3, 2 / 3))
        weakest = min(on[half::2].mean() for half in (0, 1))
        strongest = max(each[half::2].mean() for each in between for half in (0, 1))
        return float((weakest - strongest) / (on.mean() + 0.1))

    def counted(self, per_bar: int) -> tuple[np.ndarray, float]:
        """Each beat's number from 1, and the mean evidence for that count."""
        first, back = np.eye(per_bar)[0], np.zeros(per_bar)
        if per_bar % 2 == 0:
            first[per_bar // 2] += _HALF_BAR * (per_bar > 2)
            back = np.arange(per_bar) % 2 * 2.0 - 1
        first = (first - first.mean()) / (first.std() + 1e-9)
        scores = (np.outer(self.weight, first) + _BACKBEAT * np.outer(self.backbeat, back)).tolist()
        best, restarts = scores[0], [0]
        for row in scores[1:]:
            early = max(range(per_bar), key=best.__getitem__)
            restarts.append(early if best[early] - _ODD_BAR > best[-1] else per_bar - 1)
            into = [max(best[early] - _ODD_BAR, best[-1]), *best[:-1]]
            best = [so_far + score for so_far, score in zip(into, row, strict=True)]
        place, numbers = int(np.argmax(best)), []
        for restart in reversed(restarts):
            numbers.append(place + 1)
            place = place - 1 if place else restart
        return np.array(numbers[::-1]), max(best) / len(scores)

    def merit(self) -> float:
        """Log odds that these are the beats, and not every other one or a pulse between them.

        Beats take turns between kick and snare. Those that are too slow have one of these, or a walking bass, between
        them as surely as on them.
        """
        turns = float(np.mean(self.backbeat[2:] * (self.backbeat[:-2] - self.backbeat[1:-1])))
        both = np.percentile([self.on_beats, self.at(0.5)], 30, axis=1)
        halved = max(both[:, [KICK, SNARE]].min(0).max(), both[:, [LOW, BASS_NOTES]].mean(1).min())
        return 0.7 * min(max(turns, 0), 0.8) - 0.5 * min(float(halved), 2)

    def fit(self, metre: str) -> float:
        """How well the beats go in this metre: 0 for no sign of it, and 1 or 2 for a plain one."""
        per_bar = beats_in_bar(metre)
        lags = [lag for lag in (per_bar, 2 * per_bar) if lag < len(self.frames) - 2]
        repeats = float(np.mean([self.likeness(lag) for lag in lags])) if lags else 0.0
        if is_compound(metre):
            division = min(_DIVISION * self.thirds, _DIVISION * (self.lead - _LEAST_LEAD), 0.3)
        else:
            division = -min(max(_DIVISION * self.thirds, 0), 1)
        return self.counted(per_bar)[1] + 0.7 * repeats + division


def _changes(classes: Floats, reach: int) -> Floats:
    """At each beat, between so many beats before it and after."""
    padded = np.pad(classes, ((reach, reach - 1), (0, 0)), "edge")
    means = np.lib.stride_tricks.sliding_window_view(padded, reach, 0).mean(-1)
    changes = difference(means[: len(classes)], means[reach:])
    changes[0] = changes.mean()
    return changes


def _standard(values: Floats, least_spread: float) -> Floats:
    standard: Floats = np.clip((values - values.mean()) / np.hypot(values.std(), least_spread), -2.5, 2.5)
    return standard
