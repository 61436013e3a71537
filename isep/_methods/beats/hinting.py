"""What the user's corrections do to the beats. A few bars of them speak for the whole recording."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from isep._data.audio import Floats
from isep._data.beats import FASTEST_BPM, FEWEST_TAPS, SLOWEST_BPM, Beat, BeatHints, Beats, beats_in_bar
from isep._methods.beats.cues import FRAME_S

_MOST_DOUBLINGS = 3
_TAP_SPREAD_S = 0.05
_ON_THE_BEAT = 0.27  # of a beat: what the user marks this near to one is that beat, played loosely
_AGREED = 0.6  # how well marks must agree that the beat lies elsewhere
_TAPPED, _SHIFTED = 8.0, 4.0  # what is added to the accents there


def told_bpm(hints: BeatHints) -> float | None:
    if hints.bpm:
        return hints.bpm
    gaps_s = [gap_s for gap_s in np.diff(hints.taps_s) if 60 / FASTEST_BPM <= gap_s <= 60 / SLOWEST_BPM]
    return 60 / float(np.median(gaps_s)) if len(gaps_s) >= FEWEST_TAPS - 1 else None


def guided(accents: Floats, hints: BeatHints, period: float, tracked: Callable[[Floats], np.ndarray]) -> np.ndarray:
    """The frames of the beats. `tracked` gives those of any curve of accents."""
    frames, marks = tracked(accents), np.array(sorted({*hints.taps_s, *hints.downbeats_s})) / FRAME_S
    if not len(marks) or len(frames) < 2:
        return frames
    edges = np.concatenate([[frames[0] - period], frames, [frames[-1] + period]])
    phases = np.interp(marks, edges, np.arange(len(edges))) % 1
    if np.all(np.minimum(phases, 1 - phases) < _ON_THE_BEAT):
        return frames
    mean = np.exp(2j * np.pi * phases).mean()
    shift = float(np.angle(mean) / (2 * np.pi))
    if abs(mean) > _AGREED and abs(shift) > _ON_THE_BEAT:  # the off-beat was followed, and probably all along
        moved = np.interp(np.arange(len(edges)) + shift, np.arange(len(edges)), edges)
        accents = accents + _SHIFTED * (
            _near(moved, len(accents), 0.15 * period) - _near(edges, len(accents), 0.1 * period)
        )
    return tracked(accents + _TAPPED * _near(marks, len(accents), _TAP_SPREAD_S / FRAME_S))


def _near(marks: np.ndarray, n_frames: int, spread: float) -> Floats:
    frames = np.arange(n_frames)
    after = np.searchsorted(marks, frames)
    apart = np.minimum(
        abs(frames - marks[np.maximum(after - 1, 0)]), abs(frames - marks[np.minimum(after, len(marks) - 1)])
    )
    near: Floats = np.exp(-0.5 * np.square(apart / spread)).astype(np.float32)
    return near


def recounted(beats: tuple[Beat, ...], downbeats_s: Sequence[float]) -> tuple[Beat, ...]:
    """Bars begin where the user has said, and go on evenly from each such place. The first also counts backwards."""
    if not downbeats_s or not beats:
        return beats
    times_s = np.array([beat.time_s for beat in beats])
    firsts = sorted({int(abs(times_s - time_s).argmin()) for time_s in downbeats_s})
    origins = np.array(firsts)[np.maximum(np.searchsorted(firsts, np.arange(len(beats)), "right") - 1, 0)]
    return tuple(
        replace(beat, number=(index - int(origin)) % beats_in_bar(beat.metre) + 1)
        for index, (beat, origin) in enumerate(zip(beats, origins, strict=True))
    )


def of_score(beats: tuple[Beat, ...], hints: BeatHints) -> Beats:
    """A score's beats, in the recording's times. A tempo can only halve or double them."""
    for _ in range(_MOST_DOUBLINGS):
        bpm = Beats(beats).bpm
        if not bpm or not hints.bpm or abs(np.log2(hints.bpm / bpm)) < 0.5:
            break
        first = next((beat for beat in beats if beat.number == 1), beats[0])
        if hints.bpm < bpm:
            beats = beats[beats.index(first) % 2 :: 2]
        else:
            middles = [replace(one, time_s=(one.time_s + other.time_s) / 2) for one, other in pairwise(beats)]
            beats = tuple(sorted([*beats, *middles], key=lambda beat: beat.time_s))
        beats = recounted(beats, [first.time_s])
    if hints.metre:
        first_s = [beat.time_s for beat in beats if beat.number == 1][:1] or [0.0]
        beats = recounted(tuple(replace(beat, metre=hints.metre) for beat in beats), first_s)
    return Beats(recounted(beats, hints.downbeats_s), from_score=True)
