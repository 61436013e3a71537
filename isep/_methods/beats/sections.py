"""A song's sections: where its sound or what it repeats changes, and which of them are alike.

The changes of sound follow Foote, "Automatic Audio Segmentation Using a Measure of Audio Novelty", and those of
repetition Serrà, Müller, Grosche and Arcos, "Unsupervised Music Structure Annotation by Time Series Structure Features
and Segment Similarity".
"""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from string import ascii_uppercase

import numpy as np

from isep._data.audio import Floats
from isep._data.beats import Beats
from isep._data.document import Marker
from isep._methods.beats.cues import FINER, FRAME_S, RhythmCues

_SHORTEST, _LONGEST, _MOST_BARS = 4, 24, 3000  # bars. Each is compared with every other
_REACH = 4  # bars on each side of a change
_COST, _IN_FOURS, _IN_EIGHTS = 1.3, 0.5, 0.2  # of a boundary, in spreads of the change; and what square lengths earn
_ALIKE = 0.45


def sections_of(cues: RhythmCues, beats: Beats) -> tuple[Marker, ...]:
    """Named A, B, A 2 and so on. There are none in music with no bars, or too few."""
    starts_s = np.array(beats.downbeats_s)
    if not 2 * _SHORTEST <= len(starts_s) <= _MOST_BARS:
        return ()
    edges_s = np.append(starts_s, beats.times_s[-1] + beats.period_s(beats.times_s[-1]))
    alike = _likeness(cues, edges_s)
    bounds = _boundaries(_change(alike))
    names = _names(alike, bounds)
    spans_s = pairwise(edges_s[bounds].round(4).tolist())
    return tuple(Marker(name, *span_s) for name, span_s in zip(names, spans_s, strict=True))


def _likeness(cues: RhythmCues, edges_s: np.ndarray) -> Floats:
    """Of each two bars, from -1 to 1, by their harmony and by their sound."""
    halves_s = np.interp(np.arange(2 * len(edges_s) - 1) / 2, np.arange(len(edges_s)), edges_s)

    def means(rows: Floats, at_s: np.ndarray) -> Floats:
        edges = np.minimum(np.round(at_s / FRAME_S / FINER).astype(int), len(rows))
        sums = np.cumsum(np.pad(rows, ((1, 0), (0, 0))), 0, dtype=float)[edges]
        return (np.diff(sums, axis=0) / np.maximum(np.diff(edges), 1)[:, None]).reshape(len(edges_s) - 1, -1)

    harmony = means(np.hstack([cues.harmony, cues.bass]), halves_s)
    sound = means(np.hstack([cues.levels, cues.strokes[::FINER], cues.harmony.sum(1, keepdims=True)]), edges_s)
    sound = np.log(sound + 0.1 * sound.mean(0) + 1e-6)
    sound = (sound - np.median(sound, 0)) / np.hypot(sound.std(0), 0.15)
    harmony -= harmony.mean(0)
    rows = [
        each / np.sqrt(np.square(each).sum(1, keepdims=True) + least) for each, least in ((harmony, 0.1), (sound, 2))
    ]
    joined = np.hstack([0.8 * rows[0], 0.6 * rows[1]]).astype(np.float32)
    return joined @ joined.T


def _change(alike: Floats) -> np.ndarray:
    """At each bar line, in spreads."""
    n_bars = len(alike)
    lags = np.stack([np.roll(np.maximum(row, 0) ** 2, -bar) for bar, row in enumerate(alike)])
    changes = np.zeros((2, n_bars + 1))
    for bar in range(1, n_bars):
        before, after = slice(max(bar - _REACH, 0), bar), slice(bar, bar + _REACH)
        changes[0, bar] = alike[before, before].mean() + alike[after, after].mean() - 2 * alike[before, after].mean()
        changes[1, bar] = np.linalg.norm(lags[before].mean(0) - lags[after].mean(0))
    changes[:, [0, -1]] = np.median(changes, 1, keepdims=True)
    total: np.ndarray = ((changes - changes.mean(1, keepdims=True)) / (changes.std(1, keepdims=True) + 0.03)).sum(0)
    return total


def _boundaries(change: np.ndarray) -> list[int]:
    """The first and the last section may be short."""
    last = len(change) - 1
    best: list[tuple[float, list[int]]] = [(0.0, [0])]
    for stop in range(1, last + 1):
        choices = []
        for start in range(max(stop - _LONGEST, 0), stop):
            length = stop - start
            if length >= (2 if start == 0 or stop == last else _SHORTEST):
                earned = _IN_FOURS * (length % 4 == 0) + _IN_EIGHTS * (length % 8 == 0)
                choices.append((best[start][0] + earned + change[stop] - _COST, start))
        total, start = max(choices, default=(-np.inf, 0))
        best.append((total, [*best[start][1], stop]))
    return best[-1][1]


def _names(alike: Floats, bounds: list[int]) -> list[str]:
    sections, kinds, names = list(pairwise(bounds)), list[int](), list[str]()
    for start, stop in sections:
        fits = [float(np.diagonal(alike[start:stop, first:end]).mean()) for first, end in sections[: len(kinds)]]
        kind = kinds[int(np.argmax(fits))] if max(fits, default=0) > _ALIKE else len(set(kinds))
        kinds.append(kind)
        letter, count = ascii_uppercase[kind % 26] + "'" * (kind // 26), Counter(kinds)[kind]
        names.append(letter if count == 1 else f"{letter} {count}")
    return names
