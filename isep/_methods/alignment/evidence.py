"""How well each moment near a note's warped onset and offset would serve as its true one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._methods.alignment.loudness import loudness
from isep._methods.alignment.sheet import Indices, NoteSheet
from isep._methods.alignment.spectrogram import HOP_S, Spectrogram, combs

_SHIFTS = np.arange(-35, 36)
SHIFTS_S = _SHIFTS * HOP_S
_BLOCK_S = 30.0  # timbres are learnt anew for each block
_MARGIN = 100
_SHORT, _LONG = 3, 10  # frames on each side of a step: the short one is exact, the long one sure
_LONG_WEIGHT = 1.5
_HANDOVER_WEIGHT = 0.5  # of the end of a part's last note, as evidence for the start of its next
_STRIKE_WEIGHT = 0.5
_FAINTEST = 0.15  # of the usual note: what is fainter gives less than full evidence
_FLUX_FLOOR = 0.01  # higher ignores noise, lower hears soft notes
_ATTACK = 1  # frames from a note's onset to its steepest rise


@dataclass(frozen=True, eq=False)
class ShiftEvidence:
    """Both are (n_notes, len(SHIFTS_S)), and about one where the evidence is clear."""

    onsets: Floats
    offsets: Floats


def gather(spectrogram: Spectrogram, sheet: NoteSheet, progress: Progress) -> ShiftEvidence:
    rises, falls, strikes = np.zeros((3, len(sheet), len(_SHIFTS)), np.float32)
    onsets, offsets = (np.round(times_s / HOP_S).astype(np.int64) for times_s in (sheet.onset_s, sheet.offset_s))
    first, last = int(onsets.min()), int(offsets.max()) + 1
    edges = np.linspace(first, last, 2 + int((last - first) * HOP_S / _BLOCK_S)).astype(int)
    for index in progress.over(range(len(edges) - 1)):
        start, stop = edges[index] - _MARGIN, edges[index + 1] + _MARGIN
        begins, ends = ((frames >= edges[index]) & (frames < edges[index + 1]) for frames in (onsets, offsets))
        found = loudness(spectrogram, sheet, start, stop)
        strikes[begins] = _strikes(spectrogram, sheet[begins], onsets[begins] - start, start, stop)
        begins, ends = begins & ~sheet.drum, ends & ~sheet.drum
        levels, rows, lengths = np.sqrt(found.levels), np.searchsorted(found.keys, sheet.pitch), offsets - onsets
        rises[begins] = _steps(levels, rows[begins], onsets[begins] - start + _ATTACK, lengths[begins], 1)
        falls[ends] = _steps(levels, rows[ends], offsets[ends] - start, lengths[ends], -1)
    return ShiftEvidence(rises + _HANDOVER_WEIGHT * _handed_over(sheet, falls) + _STRIKE_WEIGHT * strikes, falls)


def _steps(levels: Floats, rows: Indices, frames: Indices, lengths: Indices, direction: int) -> Floats:
    """By how much of a note's own level its key is louder on the note's side of each moment than on the other."""
    if not len(rows):
        return np.zeros((0, len(_SHIFTS)), np.float32)
    sums, rows, places = np.cumsum(levels, 1, dtype=float), rows[:, None], frames[:, None] + _SHIFTS

    def step(width: Indices | int) -> Floats:
        after = sums[rows, np.add(places, width)] - sums[rows, places]
        before = sums[rows, places - 1] - sums[rows, np.subtract(places - 1, width)]
        return direction * (after - before) / width

    within = frames[:, None] + direction * np.minimum(np.arange(-3, 40), lengths[:, None])
    own = levels[rows, within].max(1, keepdims=True)
    own = own + _FAINTEST * np.median(own) + 1e-6
    short, long = step(_SHORT) / own, step(np.clip(lengths, _SHORT, _LONG)[:, None]) / own
    return np.clip(short, 0, 1) + _LONG_WEIGHT * np.clip(long, 0, 1)


def _strikes(spectrogram: Spectrogram, sheet: NoteSheet, frames: Indices, start: int, stop: int) -> Floats:
    """The rise in level near a note's partials, which shows a repeated note that its key's loudness hides."""
    levels = np.log1p(spectrogram.frames(start - 3, stop) / _FLUX_FLOOR)
    keys, rows = np.unique(np.where(sheet.drum, -1, sheet.pitch), return_inverse=True)
    weights = np.where(keys[:, None] < 0, 1, combs(keys + spectrogram.tuning, slope=0.5, spread=0.4))
    flux = weights @ np.maximum(levels[2:-1] - levels[:-3], 0).T / (weights.sum(1, keepdims=True) + 1e-9)
    near = flux[rows[:, None], frames[:, None] + _SHIFTS]
    near -= np.median(near, 1, keepdims=True)
    return np.maximum(near, 0) / (near.max(1, keepdims=True) + 0.2)


def _handed_over(sheet: NoteSheet, falls: Floats) -> Floats:
    """For each note, the mean fall of those notes of its part that end as it begins."""
    ending, beginning = (np.round(times_s / HOP_S).astype(int) for times_s in (sheet.offset_s, sheet.onset_s))
    moments = np.concatenate([ending, beginning]) * (sheet.part.max() + 1) + np.tile(sheet.part, 2)
    ended, begun = np.unique(moments, return_inverse=True)[1].reshape(2, -1)
    sums = np.zeros((2 * len(sheet), falls.shape[1]), np.float32)
    np.add.at(sums, ended, falls)
    counts = np.maximum(np.bincount(ended, minlength=len(sums)), 1)
    return np.asarray(sums[begun] / counts[begun, None], np.float32)
