"""Events as pitch and loudness over frames, and how they lie on each other."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isep._data.audio import Floats
from isep._dsp.pitch import hz, midi_pitch

_KNEE_HZ, _ROLL_OFF = 400.0, 3.0  # most instruments' partials are level up to a knee, then fall with such a power
_PAGE = 64  # frames


@dataclass(frozen=True, eq=False)
class Contour:
    """From frame `first` on, an event's fundamental and its amplitude against the recording's level."""

    first: int
    f0_hz: Floats
    gain: Floats

    @property
    def frames(self) -> range:
        return range(self.first, self.first + len(self.f0_hz))

    @cached_property
    def pitch(self) -> float:
        """The median MIDI pitch, where loud frames count for more."""
        order = np.argsort(self.f0_hz)
        weights = np.cumsum(self.gain[order])
        return float(midi_pitch(self.f0_hz[order[np.searchsorted(weights, weights[-1] / 2)]]))

    @cached_property
    def usual_timbre(self) -> Floats:
        """The share of the power that each of 40 partials is taken to have until it is measured."""
        power = 1 / (1 + (np.arange(1, 41) * hz(self.pitch) / _KNEE_HZ) ** _ROLL_OFF)
        return (power / power.sum()).astype(np.float32)

    @cached_property
    def played(self) -> range:
        """The frames from the attack to the release, without the window's smear and the room's tail."""
        first = int(np.argmax(self.gain >= 0.3 * self.gain[:12].max()))
        last = int(np.flatnonzero(self.gain >= 0.15 * self.gain.max())[-1])
        return range(self.first + min(first, last), self.first + last + 1)


class Timeline:
    """Finds the contours that sound in given frames, in a time that does not grow with the recording."""

    def __init__(self, contours: Iterable[Contour] = ()) -> None:
        self._pages: dict[int, list[Contour]] = defaultdict(list)
        self._places: dict[Contour, int] = {}
        for contour in contours:
            self.add(contour)

    def add(self, contour: Contour) -> None:
        self._places[contour] = len(self._places)
        for page in _pages(contour.frames):
            self._pages[page].append(contour)

    def index(self, contour: Contour) -> int:
        return self._places[contour]

    def during(self, frames: range) -> list[Contour]:
        """In the order in which they were added."""
        near = {contour for page in _pages(frames) for contour in self._pages.get(page, ())}
        return sorted((c for c in near if c.first < frames.stop and frames.start < c.frames.stop), key=self.index)


def _pages(frames: range) -> range:
    return range(frames.start // _PAGE, frames.stop // _PAGE + 1)


def common_rows(mine: range, theirs: range) -> tuple[slice, slice]:
    """Where the frames that two ranges share lie within each."""
    start = max(mine.start, theirs.start)
    stop = max(min(mine.stop, theirs.stop), start)
    return slice(start - mine.start, stop - mine.start), slice(start - theirs.start, stop - theirs.start)


def turns(f0_hz: Floats, hop_s: float) -> NDArray[np.float64]:
    """The fundamental's phase in each frame."""
    return np.concatenate([[0], np.cumsum(f0_hz[1:] + f0_hz[:-1], dtype=np.float64) * (hop_s / 2)])


def on_partial(ratio: ArrayLike) -> Any:
    """Whether a note at this multiple of another's fundamental has only partials of that one."""
    return np.abs(ratio - np.rint(ratio)) < np.minimum(np.multiply(0.025, ratio), 0.2)
