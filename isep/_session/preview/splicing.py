"""The stems as they stand, and how newer estimates are spliced into them without a click."""

from __future__ import annotations

from isep._data.audio import Audio, Span
from isep._session.grid import Grid, Sounds, crossfade, cut
from isep._session.preview.store import StemStore

SPLICE_S = 0.03  # long enough to hide a seam, short enough to leave little of the old estimate
MARGIN_S = 0.12  # beyond an edit: room for the splice, and for the smear of an analysis window


class Preview:
    """One thread writes it. Once every cell of a grid has been laid, it holds just what a render gives."""

    def __init__(self, audio: Audio, store: StemStore) -> None:
        self.store = store
        self.margin = round(MARGIN_S * audio.rate)
        self.splice = round(SPLICE_S * audio.rate)
        self._n_samples = audio.n_samples
        self._edges: dict[int, Sounds] = {}  # by the later cell: the side of an overlap that was laid first

    def patch(self, sounds: Sounds, span: Span) -> None:
        """Replace `span`, fading from and back to what was there."""
        fade = min(self.splice, span.n_samples // 2)
        self._write(sounds, span, fade * (span.start > 0), fade * (span.stop < self._n_samples), None, None)

    def lay(self, sounds: Sounds, grid: Grid, index: int) -> None:
        """Replace a cell. It fades into a neighbour's own estimate if that was laid, else into what was there."""
        span = grid.cell(index)
        head, tail = grid.overlap * (index > 0), grid.overlap * (index < len(grid) - 1)
        before = self._meet(index, cut(sounds, 0, head))
        after = self._meet(index + 1, cut(sounds, span.n_samples - tail, span.n_samples))
        self._write(sounds, span, head, tail, before, after)

    def rename(self, old: str, new: str) -> None:
        self.store.rename(old, new)
        self._edges = {
            boundary: {new if stem == old else stem: sound for stem, sound in edge.items()}
            for boundary, edge in self._edges.items()
        }

    def forget_edges(self) -> None:
        """The cells laid so far are out of date."""
        self._edges.clear()

    def _meet(self, boundary: int, edge: Sounds) -> Sounds | None:
        if boundary in self._edges:
            return self._edges.pop(boundary)
        self._edges[boundary] = {stem: sound.copy() for stem, sound in edge.items()}
        return None

    def _write(
        self, sounds: Sounds, span: Span, head: int, tail: int, before: Sounds | None, after: Sounds | None
    ) -> None:
        opening, closing = Span(span.start, span.start + head), Span(span.stop - tail, span.stop)
        before = self.store.read_all(opening) if before is None else before
        after = self.store.read_all(closing) if after is None else after
        end = span.n_samples - tail
        self.store.write(crossfade(before, cut(sounds, 0, head)), opening)
        self.store.write(cut(sounds, head, end), Span(opening.stop, closing.start))
        self.store.write(crossfade(cut(sounds, end, span.n_samples), after), closing)
