"""What the preview still needs, and in which order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from isep._data.audio import Span
from isep._session.grid import Grid
from isep._session.preview.stretches import first_within, united, without

EDIT_PIECE_S = 6.0  # the most of an edit that is answered at once: a fresh tap may have to wait for it
BULK_S = 20.0  # edits that cover more than this, or than half the recording, at a stroke are left to a study
HORIZON_S = 10.0  # how far ahead of the playhead the preview is kept fresh
AHEAD_PIECE_S = 3.0  # shorter pieces hold up a tap less; longer ones waste less on their margins


@dataclass(frozen=True)
class UrgentSpan:
    """A span to separate again now. The method must first be amended there if it was `edited` or is `unstudied`."""

    span: Span
    edited: bool
    unstudied: bool = False


class Agenda:
    """Edited spans and the look-ahead take turns; then comes a study, if one is owed; then the cells of the grid."""

    def __init__(self, n_samples: int, rate: int) -> None:
        self._whole, self._rate = Span(0, n_samples), rate
        self.study_owed = False
        self.cells: set[int] = set()  # not yet laid since the last study
        self._edited: list[Span] = []
        self._unstudied: list[Span] = []  # edited since the present study began
        self._stale: list[Span] = []  # not separated at all since the last study
        self._laid: list[Span] = []  # since the last study
        self._focus = 0  # the latest edit, where polishing starts when nothing plays
        self._answered_edit = False
        self.sweeping = False  # some edit is answered only by a study and all the cells
        self._amending_ahead = False

    @property
    def answered(self) -> bool:
        """Every edit can be heard, though the preview may want polishing."""
        return not (self._edited or self.sweeping)

    @property
    def empty(self) -> bool:
        return not (self.study_owed or self._edited or self.cells)

    def add_edits(self, stretches_s: Iterable[tuple[float, float]]) -> bool:
        """Queue edited stretches, unless they are so long that a study is the quicker answer."""
        spans = united(Span.from_seconds(*stretch, self._rate).clipped(self._whole.stop) for stretch in stretches_s)
        bulk = min(BULK_S * self._rate, max(EDIT_PIECE_S * self._rate, self._whole.stop / 2))
        if sum(span.n_samples for span in spans) > bulk:
            return False
        if spans:
            self._focus = spans[-1].start
            self._edited = united([*self._edited, *spans])
            self._unstudied = united([*self._unstudied, *spans])
        return True

    def sweep(self) -> None:
        """Leave every edit so far to a study."""
        self._edited, self._unstudied = [], []
        self.sweeping = self.study_owed = True

    def look_ahead(self) -> None:
        """Until a study ends, have the method amended for whatever is about to be played."""
        self._stale, self._amending_ahead = [self._whole], True

    def stop_polishing(self) -> None:
        self._stale, self.cells, self._amending_ahead = [], set(), False

    def clear(self) -> None:
        self.stop_polishing()
        self._edited, self._unstudied = [], []
        self.sweeping = self.study_owed = False

    def study_began(self) -> None:
        self.study_owed, self._unstudied = False, []

    def study_ended(self, grid: Grid) -> None:
        """Everything is out of date now, and the new method has not seen the edits made while it studied."""
        self._edited, self._stale, self.cells = self._unstudied, [self._whole], set(range(len(grid)))
        self._laid, self._amending_ahead = [], False

    def urgent(self, playhead: int | None, loop: Span | None) -> UrgentSpan | None:
        ahead = self._ahead(playhead, loop)
        if self._edited and not (ahead and self._answered_edit):
            nearest = min(self._edited, key=lambda span: max(span.start - self._focus, self._focus - span.stop))
            pieces = _pieces(nearest, round(EDIT_PIECE_S * self._rate))
            return UrgentSpan(min(pieces, key=lambda piece: abs(piece.start - self._focus)), edited=True)
        return ahead and UrgentSpan(ahead, edited=False, unstudied=self._amending_ahead)

    def done(self, job: UrgentSpan) -> None:
        self._answered_edit = job.edited
        self._stale = without(self._stale, job.span)
        if job.edited:
            self._edited = without(self._edited, job.span)

    def clear_of_cells(self, widened: Span, core: Span) -> Span:
        """Without those of its margins that would spoil a cell that has been laid."""
        starts = (laid.stop for laid in self._laid if laid.stop <= core.start)
        stops = (laid.start for laid in self._laid if laid.start >= core.stop)
        return Span(max([widened.start, *starts]), min([widened.stop, *stops]))

    def next_cell(self, grid: Grid, playhead: int | None) -> int:
        first = grid.index(self._focus if playhead is None else playhead)
        return min(self.cells, key=lambda index: (index - first) % len(grid))

    def laid(self, grid: Grid, index: int) -> None:
        self.cells.discard(index)
        self._laid = united([*self._laid, grid.cell(index)])
        self.sweeping &= bool(self.cells)
        self._stale = without(self._stale, grid.cell(index))

    def _ahead(self, playhead: int | None, loop: Span | None) -> Span | None:
        if playhead is None:
            return None
        for window in self._coming(playhead, (loop or self._whole).clipped(self._whole.stop)):
            if stale := first_within(self._stale, window):
                return Span(stale.start, min(stale.stop, stale.start + round(AHEAD_PIECE_S * self._rate)))
        return None

    def _coming(self, playhead: int, loop: Span) -> Iterator[Span]:
        """What will be played within the horizon, wrapping round the loop."""
        horizon = round(HORIZON_S * self._rate)
        end = loop.stop if playhead < loop.stop else self._whole.stop
        first = Span(playhead, min(end, playhead + horizon))
        yield first
        yield Span(loop.start, min(loop.stop, loop.start + horizon - first.n_samples))


def _pieces(span: Span, longest: int) -> list[Span]:
    count = -(-span.n_samples // longest)
    return [Span(*ends) for ends in pairwise(span.start + span.n_samples * k // count for k in range(count + 1))]
