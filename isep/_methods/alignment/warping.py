"""The finer scales. Each plays the score at the tempo that the last one found, and warps it within a narrow band."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._kernels.dtw import warp_in_band
from isep._methods.alignment.features import BASE_HOP_S, Bands, Frames
from isep._methods.alignment.passages import Passage
from isep._methods.alignment.sheet import Sheet, TimeMap, Times


@dataclass(frozen=True)
class _Scale:
    factor: int  # its hop, in those of the features
    reach_s: float  # how far it may move a note
    smoothing_s: float  # over which the tempo found so far is averaged
    fade_s: float  # of onsets
    onset_weight: float  # against the tones
    step_cost: float  # higher holds the tempo, lower follows rubato


_SCALES = (_Scale(3, 3.0, 2.0, 0.18, 1.0, 0.25), _Scale(1, 0.8, 1.0, 0.12, 1.0, 0.25))
_MARGIN_S = 2.0  # by which a passage may turn out longer at each end
_OUTSIDE_COST = 1.2


@dataclass(frozen=True, eq=False)
class _Trace:
    """A passage with its margins, and how ill each of its frames fits."""

    curve: TimeMap
    costs: Floats


def follow(bands: Bands, heard: Frames, sheet: Sheet, passages: list[Passage], progress: Progress) -> list[Passage]:
    """The passages with exact curves, each ending where the next one begins to fit better."""
    traces = [_trace(bands, heard, sheet, passage) for passage in progress.over(passages)]
    edges = [[trace.curve.audio_s[0], trace.curve.audio_s[-1]] for trace in traces]
    for index, (passage, trace) in enumerate(zip(passages, traces, strict=True)):
        edges[index] = _trimmed(passage, trace)
    for index, (earlier, later) in enumerate(pairwise(traces)):
        if edges[index][1] > edges[index + 1][0]:
            edges[index][1] = edges[index + 1][0] = _handover_s(earlier, later, edges[index + 1][0], edges[index][1])
    return [
        Passage(start_s, stop_s, trace.curve)
        for (start_s, stop_s), trace in zip(edges, traces, strict=True)
        if start_s < stop_s
    ]


def _trace(bands: Bands, heard: Frames, sheet: Sheet, passage: Passage) -> _Trace:
    start = max(0, round((passage.start_s - _MARGIN_S) / BASE_HOP_S))
    heard = heard.cut(start, round((passage.stop_s + _MARGIN_S) / BASE_HOP_S))
    curve, pitched = passage.curve, not sheet.drum.all()
    for scale in _SCALES:
        frames = heard.pooled(scale.factor)
        curve, reach = _smoothed(curve, scale.smoothing_s), round(scale.reach_s / frames.hop_s)
        first_s = start * BASE_HOP_S - reach * frames.hop_s
        written = bands.written(sheet.retimed(curve), first_s, len(frames) + 2 * reach, frames.hop_s)
        rows, columns = (_describe(bands, side, scale, pitched) for side in (frames, written))
        steps = np.tile(scale.step_cost * np.array([1, 0, 1, 2.5]), (len(rows), 1))
        if pitched:
            steps[:, 0] *= 1 - rows[:, -1]  # players wait in silence
        path = warp_in_band(rows, columns, steps, first=np.arange(len(rows)), width=2 * reach + 1).columns
        places = np.arange(len(rows))
        audio_s = start * BASE_HOP_S + (places + 0.5) * frames.hop_s
        curve = TimeMap(audio_s, curve.to_score(first_s + (_rising(path) + 0.5) * frames.hop_s))
    rows -= columns[path]
    return _Trace(curve, np.einsum("ij,ij->i", rows, rows))


def _describe(bands: Bands, frames: Frames, scale: _Scale, pitched: bool) -> Floats:
    if pitched:
        return np.hstack([scale.onset_weight * bands.strikes(frames, scale.fade_s), bands.pitches(frames)])
    return 1.5 * bands.beats(frames, scale.fade_s)


def _rising(path: np.ndarray) -> Times:
    """The path with each rest on one column spread over that column's width."""
    _, starts, counts = np.unique(path, return_index=True, return_counts=True)
    within = np.arange(len(path)) - np.repeat(starts, counts)
    return np.asarray(path + (within + 0.5) / np.repeat(counts, counts) - 0.5, float)


def _smoothed(curve: TimeMap, width_s: float) -> TimeMap:
    offsets_s = np.linspace(-width_s / 2, width_s / 2, 21)
    audio_s = np.linspace(curve.audio_s[0], curve.audio_s[-1], 2 + int(np.ptp(curve.audio_s) * 10 / width_s))
    return replace(curve, audio_s=audio_s, score_s=curve.to_score(audio_s[:, None] + offsets_s).mean(1))


def _trimmed(passage: Passage, trace: _Trace) -> list[float]:
    """Where the passage begins and ends: as far into its margins as it fits about as well as within them."""
    times_s = trace.curve.audio_s
    first, last = np.clip(np.searchsorted(times_s, [passage.start_s, passage.stop_s]), 0, len(times_s) - 1)
    gains = np.cumsum(np.median(trace.costs[first : last + 1]) + 0.5 - trace.costs)
    start, stop = np.argmin(np.append(0, gains[:first])), last + np.argmax(gains[last:])
    return [times_s[start] - BASE_HOP_S / 2, times_s[stop] + BASE_HOP_S / 2]


def _handover_s(earlier: _Trace, later: _Trace, start_s: float, stop_s: float) -> float:
    times_s = np.arange(start_s, stop_s, BASE_HOP_S)
    before, after = (np.interp(times_s, trace.curve.audio_s, trace.costs) for trace in (earlier, later))
    return float(times_s[np.argmin(np.cumsum(before - after))])
