"""Sound in memory, in the form in which drums are learnt and fitted."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats, Span
from isep._methods.notes.drums.onsets import BLOCK_S
from isep._methods.notes.drums.pads import Hit, Pad

_LESSON_BLOCKS = 6  # more sound teaches little more, and a study takes longer
_MID_SIDE = np.array([[1, 1], [1, -1]], np.float32) / np.float32(np.sqrt(2))


def mid_side(samples: Floats) -> Floats:
    """Turns left and right into mid and side, and back. Drums mostly sit in the middle, so the side shows the rest."""
    return samples @ _MID_SIDE if samples.shape[1] == 2 else samples


@dataclass(frozen=True, eq=False)
class Splice:
    """Spans of a recording end to end, at unit level and as mid and side."""

    samples: Floats
    rate: int
    spans: tuple[Span, ...]

    @classmethod
    def of(cls, audio: Audio, spans: Sequence[Span]) -> Splice:
        samples = np.concatenate([audio.read(*span) for span in spans]) / np.float32(audio.rms or 1)
        return cls(mid_side(samples), audio.rate, tuple(spans))

    def positions(self, times_s: Sequence[float] | NDArray[np.floating]) -> NDArray[np.intp]:
        """Where times of the recording lie in the excerpt. Those just outside it are counted on from its ends."""
        samples = np.round(np.asarray(times_s) * self.rate).astype(np.intp)
        starts = np.array([span.start for span in self.spans])
        offsets = np.cumsum([0, *(span.n_samples for span in self.spans)])
        which = np.maximum(np.searchsorted(starts, samples, "right") - 1, 0)
        return np.asarray(samples - starts[which] + offsets[which])


def cut_out(samples: Floats, starts: NDArray[np.intp], length: int) -> Floats:
    """(len(starts), length, ...), silent beyond the ends."""
    pieces = np.zeros((len(starts), length, *samples.shape[1:]), np.float32)
    for piece, start in zip(pieces, starts.tolist(), strict=True):
        first, stop = Span(start, start + length).clipped(len(samples))
        if stop > first:
            piece[first - start : stop - start] = samples[first:stop]
    return pieces


def add_into(samples: Floats, sound: Floats, starts: NDArray[np.intp], gains: Floats) -> None:
    for start, gain in zip(starts.tolist(), gains, strict=True):
        first, stop = Span(start, start + len(sound)).clipped(len(samples))
        if stop > first:
            samples[first:stop] += gain * sound[first - start : stop - start]


def block_of(time_s: float) -> int:
    return max(int(time_s // BLOCK_S), 0)


def lesson_blocks(hits: Sequence[Hit]) -> list[int]:
    """The few blocks that between them show every pad most often. A followed hit is worth less than a tapped one."""
    shown: dict[int, dict[Pad, float]] = {}
    for hit in hits:
        counts = shown.setdefault(block_of(hit.time_s), {})
        counts[hit.pad] = counts.get(hit.pad, 0) + (0.3 if hit.origin == "followed" else 1)
    unseen = {hit.pad for hit in hits}
    chosen: list[int] = []
    seen: Counter[Pad] = Counter()
    while shown and (len(chosen) < _LESSON_BLOCKS or unseen):
        useful = shown if len(chosen) < _LESSON_BLOCKS else [block for block in shown if unseen & shown[block].keys()]
        best = max(useful, key=lambda block: sum(np.log1p(n / (seen[pad] + 0.5)) for pad, n in shown[block].items()))
        unseen -= shown[best].keys()
        seen.update(shown.pop(best))
        chosen.append(best)
    return sorted(chosen)


def block_spans(blocks: Sequence[int], audio: Audio, margin_s: float) -> list[Span]:
    """The sound of sorted blocks with a margin. Neighbours make one span."""
    spans: list[Span] = []
    for block in blocks:
        stop_s = min((block + 1) * BLOCK_S, audio.n_samples / audio.rate)
        span = Span.from_seconds(min(block * BLOCK_S, stop_s) - margin_s, stop_s + margin_s, audio.rate)
        spans.append(Span(spans.pop().start, span.stop) if spans and spans[-1].stop >= span.start else span)
    return spans
