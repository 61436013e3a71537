"""Phrases that were tapped, and where the recording plays them again, in any key."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._dsp.pitch import LOWEST_KEY
from isep._methods.notes.listening.log_spectrum import HOP_S
from isep._methods.notes.listening.salience import N_KEYS, Evidence
from isep._methods.notes.table import Table

LENGTH = 250  # frames in which a riff's notes begin: short enough that a band's drifting tempo does not matter
_FEWEST_STROKES, _FEWEST_TAPPED, _STROKE = 5, 3, 4  # notes within so many frames are one stroke
_MOST_RIFFS, _MOST_NOTES = 24, 40
_LONGEST_NOTE = 40  # frames of a note that are listened for
REACH = LENGTH + _LONGEST_NOTE
_SLACK = 3  # frames by which a note may come early or late
_MOST_SHIFT = 9  # semitones. An octave away, a note's own partials would pass for it.
_SHIFTS = np.arange(-_MOST_SHIFT, _MOST_SHIFT + 1)
# A return is heard at least so clearly, against the riff where it was tapped, and so much better than a moment away.
_AS_CLEAR, _BEYOND_CHANCE, _CHANCE_REACH = 0.7, 0.2, 60
_MOVED = 0.1  # added to both for another key, of which there are many to try


@dataclass(frozen=True, eq=False)
class Riff:
    """Its notes' `firsts` and `stops` count frames from its `start`. `clearness` is how well they were heard there."""

    start: int
    firsts: np.ndarray
    stops: np.ndarray
    keys: np.ndarray
    clearness: float = 1.0

    @property
    def length(self) -> int:
        return int(self.stops.max())


@dataclass(frozen=True, eq=False)
class Return:
    """A riff as it sounds again from the frame `start`, `shift` keys higher."""

    riff: Riff
    start: int
    shift: int

    @property
    def stop(self) -> int:
        return self.start + self.riff.length

    def roll(self, frames: range) -> Floats:
        """By frame and key: 1 where its notes are held."""
        roll, riff, at = np.zeros((len(frames), N_KEYS), np.float32), self.riff, self.start - frames.start
        for first, stop, key in zip(riff.firsts + at, riff.stops + at, riff.keys + self.shift, strict=True):
            roll[max(first, 0) : max(stop, 0), np.clip(key, 0, N_KEYS - 1)] = 1
        return roll


class Listener:
    """Listens for riffs in a stretch of evidence."""

    def __init__(self, evidence: Evidence) -> None:
        self._frames, keys = evidence.frames, (_MOST_SHIFT, _MOST_SHIFT)
        onsets = np.pad(evidence.onset, ((_SLACK, _SLACK + LENGTH), keys))
        near = np.lib.stride_tricks.sliding_window_view(onsets, 2 * _SLACK + 1, axis=0)
        self._begun = np.minimum(near @ np.hanning(2 * _SLACK + 3)[1:-1].astype(np.float32), 1)
        self._sounded = np.cumsum(np.pad(evidence.sounding, ((1, REACH), keys)), axis=0)

    def clearness(self, riff: Riff, starts: range) -> Floats:
        """By start and shift, from 0 to 1: how surely its notes begin and sound."""
        total = np.zeros((len(starts), len(_SHIFTS)), np.float32)

        def at(curves: Floats, frame: int, key: int) -> Floats:
            first = starts.start - self._frames.start + frame
            return curves[first : first + len(starts), key : key + len(_SHIFTS)]

        for first, stop, key in zip(riff.firsts.tolist(), riff.stops.tolist(), riff.keys.tolist(), strict=True):
            length = min(stop - first, _LONGEST_NOTE)
            total += (at(self._sounded, first + length, key) - at(self._sounded, first, key)) / length
            total += at(self._begun, first, key)
        total /= 2 * len(riff.keys)
        return total

    def candidates(self, riffs: Iterable[Riff]) -> list[Return]:
        """All that might be returns, the clearest first."""
        starts = np.arange(len(self._frames))
        found: list[tuple[float, Return]] = []
        for riff in riffs:
            clearness = self.clearness(riff, self._frames)
            excess = np.minimum(clearness / riff.clearness - _AS_CLEAR, _beyond_chance(clearness) - _BEYOND_CHANCE)
            excess -= _MOVED * (_SHIFTS != 0)
            best = excess.max(1)
            wanted = (best > 0) & (abs(starts + self._frames.start - riff.start) > min(riff.length, LENGTH) / 2)
            for at in np.flatnonzero(wanted & (best >= np.roll(best, 1)) & (best >= np.roll(best, -1))).tolist():
                found.append((best[at], Return(riff, self._frames[at], int(_SHIFTS[excess[at].argmax()]))))
        return [each for _, each in sorted(found, key=lambda each: -each[0])]


def returns_among(candidates: Iterable[Return], frames: range, untapped: Floats) -> list[Return]:
    """The clearest, overlapping little. `untapped` says for each frame whether nobody tapped along with it."""
    free, chosen = np.cumsum(np.pad(untapped, (1, LENGTH))), list[Return]()
    for new in candidates:
        at, span = new.start - frames.start, min(new.riff.length, LENGTH)
        overlaps = (min(new.stop, old.stop) - max(new.start, old.start) for old in chosen)
        if free[at + span] - free[at] > span / 2 and all(overlap < 0.6 * new.riff.length for overlap in overlaps):
            chosen.append(new)
    return sorted(chosen, key=lambda each: each.start)


def _beyond_chance(clearness: Floats) -> Floats:
    """A drone, or a chord that is struck all the time, fits a riff on its keys at any moment."""
    sums = np.cumsum(np.pad(clearness, ((_CHANCE_REACH + 1, _CHANCE_REACH), (0, 0)), "symmetric"), axis=0)
    return clearness - (sums[2 * _CHANCE_REACH + 1 :] - sums[: len(clearness)]) / (2 * _CHANCE_REACH + 1)


def riffs_in(notes: Table) -> list[Riff]:
    """A stem's sure notes where it was tapped, as riffs that overlap by half."""
    notes = np.sort(notes[notes["share"] > 0.5], order="onset_s")
    firsts, stops = (np.round(notes[name] / HOP_S + 0.5).astype(int) for name in ("onset_s", "offset_s"))
    riffs: list[Riff] = []
    for start in firsts[notes["tapped"]].tolist():
        if riffs and start < riffs[-1].start + LENGTH // 2:
            continue
        last = firsts[notes["tapped"] & (firsts < start + LENGTH)].max()
        inside = np.flatnonzero((start <= firsts) & (firsts <= last))
        n_strokes = 1 + np.sum(np.diff(firsts[inside]) > _STROKE)
        if (
            last - start > LENGTH / 3
            and n_strokes >= _FEWEST_STROKES
            and notes["tapped"][inside].sum() >= _FEWEST_TAPPED
        ):
            inside = inside[np.argsort(-notes["loudness"][inside])[:_MOST_NOTES]]
            ends = np.minimum(stops[inside] - start, REACH)
            riffs.append(Riff(start, firsts[inside] - start, ends, notes["key"][inside].astype(int) - LOWEST_KEY))
    return riffs[:: len(riffs) // (_MOST_RIFFS + 1) + 1]


def measured(riff: Riff, evidence: Evidence) -> Riff:
    """With its clearness. The evidence is of its own frames."""
    clearness = float(Listener(evidence).clearness(riff, range(riff.start, riff.start + 1))[0, _MOST_SHIFT])
    return Riff(riff.start, riff.firsts, riff.stops, riff.keys, max(clearness, 0.3))


def expected(returns: Sequence[Return], frames: range) -> Floats | float:
    """By frame and key: 1 where a return holds a note."""
    return np.max([each.roll(frames) for each in returns], axis=0) if returns else 0.0
