"""The coarsest scale: in which key and tempo the score is played, and which passages of it in which order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._kernels.dtw import OUTSIDE, Path, warp_with_jumps
from isep._methods.alignment.features import BASE_HOP_S, Bands, Frames
from isep._methods.alignment.sheet import Indices, NoteSheet, TimeMap

# A frame costs its squared distance, about 0.4 for the right chord and 2 for a wrong one. Other costs are in those
# units, or in those times seconds.
_STEP_COSTS = (0.3, 0.0, 0.5, 1.5)  # higher holds the tempo, lower follows rubato
_OUTSIDE_COST = 1.45  # of sound that no passage explains
_CUT_COST_S = 1.3  # of beginning or ending in mid-score: lower finds shorter repeats, higher invents fewer
_FAINT_CONTRAST, _FAINT_CUT_COST_S = 0.2, 2.5  # a score that is faint in the mix fits some wrong place by chance
_END_COST_S = 0.5  # of beginning or ending where the score does
_TRANSPOSING_COST_S = 1.0
_BEATS_WEIGHT = 0.5
_OCTAVE_DOUBT = 0.9  # lower keeps a part in its written octave though others double it

_HOP_S = 0.2
_DRUMS_HOP_S = 0.06  # rhythm alone needs a finer grid than harmony
_MAX_CELLS = 25e6  # the hop grows beyond this, which bounds time and memory
_EXCERPT_S = 60.0  # this much of the recording decides key and tempo
_STRETCHES = (1, 0.5, 2, 0.71, 1.41, 0.35, 2.83, 0.25, 4)  # seconds played for each one written
_SLIP_S = 2.0  # a smaller jump is a stumble within a passage


@dataclass(frozen=True, eq=False)
class Passage:
    """A stretch of the recording that runs through the score without a jump."""

    start_s: float
    stop_s: float
    curve: TimeMap

    @property
    def score_span_s(self) -> tuple[float, float]:
        return float(self.curve.to_score(self.start_s)), float(self.curve.to_score(self.stop_s))


@dataclass(frozen=True, eq=False)
class Outline:
    """`contrast` is how much better the score fits forwards than backwards: about 0 for other music, at most 1."""

    semitones: int
    passages: list[Passage]
    contrast: float


def outline(bands: Bands, heard: Frames, sheet: NoteSheet, progress: Progress) -> Outline:
    search = _PassageSearch(bands, heard, sheet)
    semitones, stretch = search.key_and_tempo(progress.part(0, 0.7))
    rows, columns, hop_s = search.features(stretch)
    columns = _transposed(columns, semitones)
    path = _best_path(rows, columns, hop_s)
    progress(0.9)
    backwards = _best_path(rows, search.features(stretch, backwards=True)[1], hop_s, semitones)
    contrast = 1 - path.cost / max(backwards.cost, 1e-9)
    if contrast < _FAINT_CONTRAST:
        path = _best_path(rows, columns, hop_s, cut_cost_s=_FAINT_CUT_COST_S)
    passages = [
        _passage(start, path.columns[start:stop], hop_s, stretch, search.origin_s)
        for start, stop in _runs(path.columns, hop_s)
    ]
    if passages and not sheet.drum.all():
        longest = max(passages, key=lambda passage: passage.stop_s - passage.start_s)
        semitones = _in_best_octave(bands, heard, sheet, longest, semitones)
    return Outline(semitones, passages, contrast)


def _in_best_octave(bands: Bands, heard: Frames, sheet: NoteSheet, passage: Passage, semitones: int) -> int:
    """Chroma tells the key alone. The octave is the nearest one, unless another's partials fit clearly better."""
    start, factor = round(passage.start_s / BASE_HOP_S), round(_HOP_S / BASE_HOP_S)
    frames = heard.cut(start, round(min(passage.stop_s, passage.start_s + _EXCERPT_S) / BASE_HOP_S)).pooled(factor)
    rows, timed = bands.pitches(frames)[:, :-1], sheet.retimed(passage.curve)

    def likeness(shift: int) -> float:
        written = bands.written(timed.transposed(shift), start * BASE_HOP_S, len(frames), frames.hop_s)
        return float(np.sum(rows * bands.pitches(written)[:, :-1])) * (_OCTAVE_DOUBT if shift != semitones else 1)

    return max((semitones, semitones - 12, semitones + 12), key=likeness)


class _PassageSearch:
    def __init__(self, bands: Bands, heard: Frames, sheet: NoteSheet) -> None:
        self._bands, self._heard, self._sheet = bands, heard, sheet
        self._pitched = not sheet.drum.all()
        self._rows: dict[int, Floats] = {}
        self.origin_s = float(sheet.onset_s.min())

    def key_and_tempo(self, progress: Progress) -> tuple[int, float]:
        costs: dict[tuple[int, float], float] = {}
        keys = list(range(-6, 6)) if self._pitched else [0]
        for index, stretch in enumerate(progress.over(_STRETCHES)):
            if index == 3:  # three tempi tell the few keys that deserve the others
                keys = sorted(keys, key=lambda key: min(costs[key, tried] for tried in _STRETCHES[:3]))[:2]
            rows, columns, hop_s = self.features(stretch, excerpt=True)
            for key in keys:
                cost_s = _best_path(rows, columns, hop_s, key).cost * hop_s
                costs[key, stretch] = cost_s + _TRANSPOSING_COST_S * (key != 0) + 0.2 * abs(np.log(stretch))
        return min(costs, key=costs.__getitem__)

    def features(
        self, stretch: float, *, excerpt: bool = False, backwards: bool = False
    ) -> tuple[Floats, Floats, float]:
        """The recording's, the score's, and their hop."""
        heard_s, written_s = len(self._heard) * BASE_HOP_S, (self._sheet.end_s - self.origin_s) * stretch
        needed_s = 0.0 if excerpt else np.sqrt(heard_s * written_s / _MAX_CELLS)
        factor = round(max(_HOP_S if self._pitched else _DRUMS_HOP_S, needed_s) / BASE_HOP_S)
        hop_s = factor * BASE_HOP_S
        if factor not in self._rows:
            self._rows[factor] = self._describe(self._heard.pooled(factor))
        rows = _excerpt(self._rows[factor], round(_EXCERPT_S / hop_s)) if excerpt else self._rows[factor]
        written = self._bands.written(
            self._sheet.scaled(stretch), self.origin_s * stretch, int(written_s / hop_s) + 1, hop_s
        )
        columns = self._describe(written)
        return rows, columns[::-1] if backwards else columns, hop_s

    def _describe(self, frames: Frames) -> Floats:
        beats = self._bands.beats(frames, 0 if self._pitched else 2 * frames.hop_s)
        if self._pitched:
            return np.hstack([self._bands.chroma(frames), _BEATS_WEIGHT * beats])
        return np.hstack([np.zeros((len(beats), 13), np.float32), 2 * beats])


def _excerpt(rows: Floats, n_rows: int) -> Floats:
    """The sounding middles of the recording's thirds, since either end may be talk or applause."""
    if len(rows) <= n_rows:
        return rows
    thirds = np.array_split(rows[rows[:, 12] < 0.9], 3) if (rows[:, 12] < 0.9).any() else [rows]
    return np.vstack([third[max(0, len(third) - n_rows // 3) // 2 :][: n_rows // 3] for third in thirds])


def _transposed(columns: Floats, semitones: int) -> Floats:
    return np.hstack([np.roll(columns[:, :12], semitones, 1), columns[:, 12:]])


def _best_path(
    rows: Floats, columns: Floats, hop_s: float, semitones: int = 0, cut_cost_s: float = _CUT_COST_S
) -> Path:
    enter = np.minimum(_END_COST_S + hop_s * np.arange(len(columns)), cut_cost_s) / hop_s
    outside = _OUTSIDE_COST * (1 - rows[:, 12] ** 2)  # silence needs no explaining
    return warp_with_jumps(
        rows, _transposed(columns, semitones), _STEP_COSTS, enter=enter, leave=enter[::-1], outside=outside
    )


def _runs(columns: Indices, hop_s: float) -> list[tuple[int, int]]:
    """The rows at which each passage starts and stops."""
    inside = np.flatnonzero(columns != OUTSIDE)
    slip = max(_SLIP_S / hop_s, len(_STEP_COSTS))
    breaks = np.flatnonzero((np.abs(np.diff(columns[inside])) > slip) | (np.diff(inside) > slip)) + 1
    return [(int(run[0]), int(run[-1]) + 1) for run in np.split(inside, breaks) if len(run) > 1]


def _passage(start: int, columns: Indices, hop_s: float, stretch: float, origin_s: float) -> Passage:
    rows = np.flatnonzero(columns != OUTSIDE)
    rising = np.maximum.accumulate(columns[rows]) + 1e-3 * rows
    curve = TimeMap((start + rows + 0.5) * hop_s, origin_s + (rising + 0.5) * hop_s / stretch)
    return Passage(start * hop_s, (start + len(columns)) * hop_s, curve)
