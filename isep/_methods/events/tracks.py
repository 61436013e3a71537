"""The table of candidate events: pitch estimates joined by continuity, and ranked by predominance."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._methods.events.multipitch import N_LEVELS
from isep._methods.sinusoids.residual import ToneGrid

_LARGEST_STEP = 0.6  # semitones between frames. The paper's whole semitone lets a track stray into another voice
_LONGEST_S = 12.0  # a drone is cut into events of this length, so that time stays linear
_SHORTEST_S = 0.06
_LEAST_EVIDENCE = 0.22  # summed over seconds; noise stays below it, and so do the faintest short notes
_NOTE_STEP = 0.6  # semitones between the mean pitch before and after a frame that mean a new note,
_VIBRATO_S = 0.17  # each mean being over one cycle of vibrato
_ATTACK_RISE, _ATTACK_S = 2.5, 0.08  # salience that grows this much this quickly is a repeated note
_DURATION_WEIGHT = 0.1  # in Equation 2; at the paper's 1, long faint remains outrank short loud notes


@dataclass(frozen=True, eq=False)
class PitchRun:
    """Consecutive estimates from frame `first` on."""

    first: int
    pitches: Floats
    salience: Floats

    @property
    def frames(self) -> range:
        return range(self.first, self.first + len(self.pitches))


class TrackTable:
    """The estimates of every frame, and the candidates among them. An update costs only the frames that it covers."""

    def __init__(self, grid: ToneGrid) -> None:
        self._grid = grid
        self.pitches = np.full((grid.n_frames, N_LEVELS), np.nan, np.float32)
        self.salience = np.zeros_like(self.pitches)
        self._evidence = np.zeros_like(self.pitches)
        self._spent = np.full((grid.n_frames, 2 * N_LEVELS), np.nan, np.float32)
        self._updated_at = np.zeros(grid.n_frames, np.int64)
        self._next, self._previous = np.full((2, self.pitches.size), -1, np.int32)
        self._clock = count(1)
        self._queue: list[tuple[float, int, PitchRun]] = []
        self._norms: tuple[float, float] | None = None

    def store(self, frames: range, pitches: Floats, salience: Floats, evidence: Floats) -> None:
        rows = slice(frames.start, frames.stop)
        again = (np.abs(pitches[..., None] - self._spent[rows, None]) < 0.3).any(2)
        self.pitches[rows] = np.where(again, np.nan, pitches)
        self.salience[rows], self._evidence[rows] = salience, evidence
        self._updated_at[rows] = next(self._clock)
        self._link(frames)

    def spend(self, track: PitchRun) -> None:
        """Never offer this pitch in these frames again, which is what makes the loop end."""
        rows = self._spent[track.first : track.frames.stop]
        full = ~np.isnan(rows[:, -1])
        if full.any():
            self._spent = np.hstack([self._spent, np.full_like(self.pitches, np.nan)])
            rows = self._spent[track.first : track.frames.stop]
        rows[np.arange(len(rows)), np.isnan(rows).argmax(1)] = track.pitches

    def relink(self, frames: range) -> None:
        """Enter the candidates that touch `frames`, after their estimates have been stored."""
        tracks = [
            track
            for cells in self._chains(frames)
            for track in self._notes(cells)
            if track.first <= frames.stop and track.frames.stop >= frames.start
        ]
        if tracks and self._norms is None:
            self._norms = max(float(t.salience.sum()) for t in tracks), max(len(t.pitches) for t in tracks)
        for track in tracks:
            assert self._norms
            predominance = (
                track.salience.sum() / self._norms[0] + _DURATION_WEIGHT * len(track.pitches) / self._norms[1]
            )
            heapq.heappush(self._queue, (-float(predominance), next(self._clock), track))

    def predominant(self) -> PitchRun | None:
        """Remove and return the best candidate that is still up to date."""
        while self._queue:
            _, entered_at, track = heapq.heappop(self._queue)
            if self._updated_at[max(track.first - 1, 0) : track.frames.stop + 1].max() < entered_at:
                return track
        return None

    def _link(self, frames: range) -> None:
        """Join each estimate in and before `frames` to its successor, but never across a multiple of the longest."""
        first, stop = max(frames.start - 1, 0), min(frames.stop + 1, self._grid.n_frames)
        following = _successors(self.pitches[first:stop])
        following[np.arange(first + 1, stop) % self._grid.frames_in(_LONGEST_S) == 0] = -1
        rows, levels = np.nonzero(following >= 0)
        cells, successors = (first + rows) * N_LEVELS + levels, (first + rows + 1) * N_LEVELS + following[rows, levels]
        self._next[first * N_LEVELS : (stop - 1) * N_LEVELS] = -1
        self._previous[(first + 1) * N_LEVELS : stop * N_LEVELS] = -1
        self._next[cells], self._previous[successors] = successors, cells

    def _chains(self, frames: range) -> Iterator[list[int]]:
        """The cells, counted through all frames and levels, of every continuous run that touches `frames`."""
        first = max(frames.start - 1, 0) * N_LEVELS
        cells = slice(first, (frames.stop + 1) * N_LEVELS)
        begins = (self._previous[cells] < 0) & (self._next[cells] >= 0)
        begins[:N_LEVELS] = True
        following, preceding = self._next.data, self._previous.data  # memory views give plain integers quickly
        for cell in (first + np.flatnonzero(begins)).tolist():
            while preceding[cell] >= 0:
                cell = preceding[cell]
            chain = []
            while cell >= 0:
                chain.append(cell)
                cell = following[cell]
            yield chain

    def _notes(self, cells: list[int]) -> Iterator[PitchRun]:
        shortest, first = self._grid.frames_in(_SHORTEST_S), cells[0] // N_LEVELS
        if len(cells) < shortest or (evidence := self._evidence.take(cells)).sum() * self._grid.hop_s < _LEAST_EVIDENCE:
            return
        pitches, salience = self.pitches.take(cells), self.salience.take(cells)
        for start, stop in pairwise(_boundaries(pitches, salience, self._grid)):
            if stop - start >= shortest and evidence[start:stop].sum() * self._grid.hop_s >= _LEAST_EVIDENCE:
                yield PitchRun(first + start, pitches[start:stop], salience[start:stop])


def _successors(pitches: Floats) -> NDArray[np.intp]:
    """For each estimate before the last frame, the level that continues it, or -1. Each is the other's nearest."""
    steps = np.fmin(np.abs(pitches[:-1, :, None] - pitches[1:, None, :]), np.inf)
    ahead, behind = steps.argmin(2), steps.argmin(1)
    joined = (np.take_along_axis(behind, ahead, 1) == np.arange(N_LEVELS)) & (steps.min(2) <= _LARGEST_STEP)
    return np.where(joined, ahead, -1)


def _boundaries(pitches: Floats, salience: Floats, grid: ToneGrid) -> list[int]:
    """Where a run divides into notes, with both its ends: at steps of pitch and at fresh attacks."""
    n, cycle, margin = len(pitches), grid.frames_in(_VIBRATO_S), grid.frames_in(_SHORTEST_S)
    at = np.arange(margin, n - margin + 1)
    if not len(at):
        return [0, n]
    total = np.concatenate([[0], np.cumsum(pitches, dtype=np.float64)])
    before, after = np.maximum(at - cycle, 0), np.minimum(at + cycle, n)
    step = np.abs((total[after] - total[at]) / (after - at) - (total[at] - total[before]) / (at - before))
    attack = grid.frames_in(_ATTACK_S)
    later, earlier = salience[np.minimum(at + attack, n - 1)], np.maximum.accumulate(salience)[at]
    dip = (salience[at] <= salience[at - 1]) & (earlier > 2 * salience[at]) & (later > 0.25 * earlier)
    change = np.maximum(step / _NOTE_STEP, dip * later / (_ATTACK_RISE * salience[at]))
    cuts = [0, n]
    while change.max() > 1:
        best = int(change.argmax())
        cuts.append(int(at[best]))
        change[max(best - cycle + 1, 0) : best + cycle] = 0
    return sorted(cuts)
