"""Each note on its own. Warping moves all notes of a chord alike, but players are never quite together.

Every note gathers evidence for the times near its warped onset. Chords are placed first, by the evidence of all their
notes; then each part's share of a chord; then single notes. Each stage starts from the one before and keeps the order.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._methods.alignment.evidence import SHIFTS_S, ShiftEvidence, gather
from isep._methods.alignment.sheet import Indices, NoteSheet, Times
from isep._methods.alignment.spectrogram import HOP_S, Spectrogram

# A move of one "reach" costs as much as clear evidence gains. "Stiffness" is the cost of changing a gap e-fold.
_CHORD_REACH_S, _CHORD_STIFFNESS = 0.3, 1.0
_PART_REACH, _PART_STIFFNESS = 10.0, 0.4  # the reach is in spreads, so a loose ensemble's parts move further
_NOTE_REACH_S = 0.06
_OFFSET_REACH_S = 0.15
_LEAST_SPREAD_S = 0.015
_CHORD_WIDTH_S = 0.02
_SHORTEST_S = 0.03


def refine(spectrogram: Spectrogram, sheet: NoteSheet, progress: Progress) -> NoteSheet:
    if not len(sheet):
        return sheet
    chord = np.unique(np.round(sheet.onset_s / 0.002), return_inverse=True)[1]
    evidence = gather(spectrogram, sheet, progress)
    shifts_s = _chain(
        _blurred(evidence.onsets), chord, sheet.onset_s, np.zeros(len(sheet)), _CHORD_REACH_S, _CHORD_STIFFNESS
    )
    spread_s = _spread_s(evidence.onsets, shifts_s)
    for part in np.unique(sheet.part):
        mine = sheet.part == part
        shifts_s[mine] = _chain(
            evidence.onsets[mine],
            chord[mine],
            sheet.onset_s[mine],
            shifts_s[mine],
            _PART_REACH * spread_s,
            _PART_STIFFNESS,
        )
    shifts_s = SHIFTS_S[np.argmax(evidence.onsets - np.abs(SHIFTS_S - shifts_s[:, None]) / _NOTE_REACH_S, 1)]
    onsets_s = sheet.onset_s + shifts_s
    return replace(sheet, onset_s=onsets_s, offset_s=_offsets_s(sheet, onsets_s, evidence))


def _blurred(scores: Floats) -> Floats:
    """What each time is worth to a chord whose notes may come a little before or after it."""
    near = np.exp(-0.5 * ((SHIFTS_S[:, None] - SHIFTS_S) / _CHORD_WIDTH_S) ** 2)
    return np.asarray(scores @ (near / near.sum(0)), np.float32)


def _spread_s(scores: Floats, shifts_s: Times) -> float:
    """How far from their chords the clear notes come."""
    best = np.argmax(scores - np.abs(SHIFTS_S - shifts_s[:, None]) / 0.5, 1)
    return max(float(np.percentile(np.abs(SHIFTS_S[best] - shifts_s), 70)), _LEAST_SPREAD_S)


def _chain(
    scores: Floats, group: Indices, onsets_s: Times, expected_s: Times, reach_s: float, stiffness: float
) -> Times:
    """Each note's shift, when groups move as one and stay in order: the Viterbi path over `SHIFTS_S`."""
    _, first, member = np.unique(group, return_index=True, return_inverse=True)
    gains = np.zeros((len(first), len(SHIFTS_S)), np.float32)
    np.add.at(gains, member, scores)
    gains /= np.sqrt(np.bincount(member))[:, None]
    gains -= np.abs(SHIFTS_S - expected_s[first, None]) / reach_s
    gaps_s, expected_gaps_s = np.diff(onsets_s[first]), np.diff(onsets_s[first] + expected_s[first])
    changes_s, places = (SHIFTS_S[:, None] - SHIFTS_S).astype(np.float32), np.arange(len(SHIFTS_S))
    total, back = gains[0], np.zeros(gains.shape, np.uint8)
    for index, (gap_s, expected_gap_s) in enumerate(zip(gaps_s.tolist(), expected_gaps_s.tolist(), strict=True), 1):
        ratios = (np.maximum(gap_s + changes_s, 0) + 0.03) / (max(expected_gap_s, 0) + 0.03)
        moves = total - stiffness * np.abs(np.log(ratios)) - 100 * (changes_s < -gap_s)
        back[index] = moves.argmax(1)
        total = moves[places, back[index]] + gains[index]
        total -= total.max()
    path = [int(total.argmax())]
    for step in back[:0:-1]:
        path.append(int(step[path[-1]]))
    return np.asarray(SHIFTS_S[path[::-1]][member], float)


def _offsets_s(sheet: NoteSheet, onsets_s: Times, evidence: ShiftEvidence) -> Times:
    """A note ends where its part moves on, unless it is heard to stop elsewhere; and before its key is struck again."""
    expected_s, limits_s = sheet.offset_s.copy(), np.full(len(sheet), np.inf)
    for part in np.unique(sheet.part):
        mine = np.flatnonzero(sheet.part == part)
        times_s, member = np.unique(sheet.onset_s[mine], return_inverse=True)
        shifts_s = np.bincount(member, onsets_s[mine] - sheet.onset_s[mine]) / np.bincount(member)
        expected_s[mine] += np.interp(sheet.offset_s[mine], times_s, shifts_s)
    order = np.lexsort((onsets_s, sheet.pitch, sheet.part))
    again = (np.diff(sheet.part[order]) == 0) & (np.diff(sheet.pitch[order]) == 0)
    limits_s[order[:-1][again]] = onsets_s[order[1:][again]]
    times_s = sheet.offset_s[:, None] + SHIFTS_S
    gains = evidence.offsets - np.abs(times_s - expected_s[:, None]) / _OFFSET_REACH_S
    gains -= 100 * ((times_s < onsets_s[:, None] + _SHORTEST_S) | (times_s > limits_s[:, None] + HOP_S))
    heard_s = np.where(gains.max(1) > 0, times_s[np.arange(len(sheet)), gains.argmax(1)], expected_s)
    return np.maximum(np.minimum(np.maximum(heard_s, onsets_s + _SHORTEST_S), limits_s), onsets_s + HOP_S)
