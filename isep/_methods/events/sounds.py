"""The events' sounds at the recording's own rate and channels, made a passage at a time."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence

import numpy as np

from isep._data.audio import ArrayAudio, Audio, Floats, Span
from isep._data.progress import Progress
from isep._methods.events.peel import partials, window_for
from isep._methods.events.shares import REACH, shares
from isep._methods.sinusoids.contours import Contour, Timeline, common_rows
from isep._methods.sinusoids.refit import LEAD_IN, TAIL, Tone, refit
from isep._methods.sinusoids.residual import ToneGrid, narrowed

_CELL, _FADE, _MARGIN = 800, 4, 32  # frames: kept of a passage, shared with the next each side, and fitted beyond
_KEPT_BYTES = 200 << 20

Piece = tuple[int, Floats]  # the first sample, and (n_samples, n_channels)


def add_piece(into: Floats, span: Span, piece: Piece, scale: float = 1.0) -> None:
    """Add what lies within `span` of the piece to the samples of that span."""
    start, sound = piece
    mine, theirs = common_rows(range(*span), range(start, start + len(sound)))
    into[mine] += sound[theirs] if scale == 1 else np.float32(scale) * sound[theirs]


class Sounds:
    """The recording is cut into fixed cells, so a sound is the same whoever asks for it. Safe from several threads."""

    def __init__(self, audio: Audio, contours: Sequence[Contour], *, jointly: bool) -> None:
        self._audio, self._grid, self._contours, self._jointly = audio, ToneGrid.of(audio), contours, jointly
        self._timeline = Timeline(contours)
        self._n_cells = max(round(self._grid.n_frames / _CELL), 1)
        self._cells: OrderedDict[int, dict[int, Piece]] = OrderedDict()
        self._lock = threading.Lock()

    def span(self, index: int) -> Span:
        """All the samples that an event sounds in."""
        frames, hop = self._contours[index].frames, self._grid.hop
        return Span((frames.start - LEAD_IN - REACH) * hop, (frames.stop + TAIL + REACH) * hop).clipped(
            self._audio.n_samples
        )

    def of(self, index: int, progress: Progress) -> Floats:
        span = self.span(index)
        sound = np.zeros((span.n_samples, self._audio.n_channels), np.float32)
        for owner, piece in self.pieces(span, progress):
            if owner == index:
                add_piece(sound, span, piece)
        return sound

    def pieces(self, span: Span, progress: Progress) -> Iterator[tuple[int, Piece]]:
        """The pieces near `span`, each with its event's index. Those of one event add up to its sound."""
        first, last = (
            min(max(sample // self._grid.hop + fade, 0) // _CELL, self._n_cells - 1)
            for sample, fade in ((span.start, -_FADE), (span.stop, _FADE))
        )
        n_cells = last + 1 - first
        for done in range(n_cells):
            yield from self._cell(first + done, progress.part(done / n_cells, (done + 1) / n_cells)).items()

    def _cell(self, cell: int, progress: Progress) -> dict[int, Piece]:
        with self._lock:
            if cell not in self._cells:
                self._cells[cell] = self._make(cell, progress)
            self._cells.move_to_end(cell)
            sizes = [sum(sound.nbytes for _, sound in pieces.values()) for pieces in self._cells.values()]
            while len(sizes) > 3 and sum(sizes) > _KEPT_BYTES:
                self._cells.popitem(last=False)
                del sizes[0]
            return self._cells[cell]

    def _make(self, cell: int, progress: Progress) -> dict[int, Piece]:
        hop, is_last = self._grid.hop, cell == self._n_cells - 1
        kept = range(cell * _CELL, self._grid.n_frames if is_last else (cell + 1) * _CELL)
        passage = range(kept.start - _MARGIN, kept.stop + _MARGIN)
        contours = self._timeline.during(range(passage.start + REACH, passage.stop - REACH))
        if not contours:
            return {}
        samples = np.arange(passage.start * hop, passage.stop * hop)
        rise = 1.0 if cell == 0 else (samples - kept.start * hop) / (2 * _FADE * hop) + 0.5
        fall = 1.0 if is_last else (kept.stop * hop - samples) / (2 * _FADE * hop) + 0.5
        fade = np.broadcast_to(np.clip(np.minimum(rise, fall), 0, 1) * self._audio.rms, samples.shape).astype(
            np.float32
        )
        mixture = self._audio.read(passage.start * hop, passage.stop * hop) / np.float32(self._audio.rms)
        pieces = {}
        separate = self._refitted if self._jointly else self._subtracted
        for contour, (start, sound) in zip(contours, separate(mixture, passage, contours, progress), strict=True):
            inside, rows = common_rows(range(len(fade)), range(start, start + len(sound)))
            pieces[self._timeline.index(contour)] = passage.start * hop + inside.start, sound[rows] * fade[inside, None]
        return pieces

    def _refitted(
        self, mixture: Floats, passage: range, contours: list[Contour], progress: Progress
    ) -> Iterator[Piece]:
        grid, n_channels = self._grid, self._audio.n_channels
        voices = [Tone(contour, passage, grid, n_channels) for contour in contours]
        refit(narrowed(self._audio, grid, passage), passage, voices, progress)
        left, tones = np.ascontiguousarray(mixture.T), []
        for voice in voices:
            tone = np.zeros((n_channels, len(voice.frames) * grid.hop), np.float32)
            voice.add_to(tone, voice.frames)
            start = (voice.frames.start - passage.start) * grid.hop
            left[:, start : start + tone.shape[1]] -= tone
            tones.append((start, tone.T))
        for tone_piece, (start, sound) in zip(tones, shares(left, passage, voices, grid), strict=True):
            add_piece(sound, Span(start, start + len(sound)), tone_piece)
            yield start, sound

    def _subtracted(
        self, mixture: Floats, passage: range, contours: list[Contour], progress: Progress
    ) -> Iterator[Piece]:
        """The paper's way: each event in turn takes its peaks from what the earlier ones left."""
        left = ArrayAudio(mixture, self._grid.rate, 1.0)
        for contour in progress.over(contours):
            stft = self._grid.stft(window_for(contour.f0_hz, self._grid))
            rows, inside = common_rows(contour.frames, passage)
            frames, f0_bins = range(inside.start, inside.stop), contour.f0_hz[rows] / stft.bin_hz
            spectra = np.stack([partials(channel, f0_bins).spectra for channel in stft.forward(left, frames)])
            span = Span(frames.start * stft.hop, frames[-1] * stft.hop).widened(stft.size // 2)
            piece = span.start, stft.inverse(spectra, frames, span)
            add_piece(mixture, Span(0, len(mixture)), piece, -1)
            yield piece
