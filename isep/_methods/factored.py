"""What the score-informed factorisations share: blocks of frames, each fitted on its own, and masks from the fits.

A frame belongs to one block, whichever span asks for it. So spans agree exactly, time grows linearly with the
recording, and an edit refits only the blocks whose notes it changed.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance, Note, Veto
from isep._data.progress import QUIET, Progress
from isep._dsp.stft import Stft
from isep._methods.alignment import align
from isep._methods.base import Method, Setup

_BLOCK_S = 60.0  # longer learns templates from more notes, shorter follows changes and refits sooner
_TOP_HZ = 10000.0  # bins above this are not fitted: they take the mask of the octave below
_FRAMES_AT_ONCE = 256
_NO_TAPS = "This method separates by the score alone and does not use taps: the default method uses both."

_Grounds = tuple[tuple[Note, ...], dict[str, int]]  # the notes and programs that a fit was made from


@dataclass(frozen=True, eq=False)
class Factors:
    """A block as `templates` (n_bins, rank) times `activations` (rank, n_frames), with each component's stem."""

    templates: Floats
    activations: Floats
    stems: tuple[str, ...]


class FactoredMethod(Method):
    """Its options must include `window_ms`."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.stft = Stft.lasting(self.options["window_ms"] / 1000, self.audio.rate)
        self.n_bins = min(self.stft.n_bins, int(_TOP_HZ / self.stft.bin_hz))
        frames = self.stft.frames(Span(0, self.audio.n_samples))
        n_blocks = max(1, int(np.ceil(self.audio.n_samples / self.audio.rate / _BLOCK_S)))
        edges = np.linspace(frames.start, frames.stop, n_blocks + 1).round().astype(int).tolist()
        self._blocks = [range(start, stop) for start, stop in pairwise(edges)]
        self._fits: dict[range, tuple[_Grounds, Factors | None]] = {}
        self._stems: tuple[str, ...] = ()
        self._notes: tuple[Note, ...] = ()
        self._messages: tuple[str, ...] = ()

    @property
    @abstractmethod
    def mask_power(self) -> float:
        """The power of a stem's model to which its share of a cell is proportional."""

    @abstractmethod
    def bearing_on(self, frames: range, notes: Sequence[Note]) -> tuple[Note, ...]:
        """The notes that the fit of a block depends on."""

    @abstractmethod
    def fit(self, frames: range, notes: Sequence[Note], programs: Mapping[str, int], progress: Progress) -> Factors:
        """Factorise a block that has some notes. `programs` holds the General MIDI program of the score's parts."""

    def read(self, guidance: Guidance, progress: Progress) -> tuple[tuple[Note, ...], tuple[str, ...]]:
        """The notes to separate by, in the recording's time, and remarks on them."""
        score, messages = guidance.score, tuple[str, ...]()
        if score and not score.aligned:
            alignment = align(self.audio, score, progress, self.setup.analyses)
            score, messages = alignment.score, alignment.messages
        written = (note for note in (score.notes if score else ()) if not _vetoed(note, guidance.vetoes))
        return (*written, *guidance.notes), messages

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        notes, messages = self.read(guidance, progress.part(0, 0.3))
        programs = {part.name: part.program for part in guidance.score.parts} if guidance.score else {}
        fits, fitting = {}, progress.part(0.3, 1)
        for index, frames in enumerate(fitting.over(self._blocks)):
            bearing = self.bearing_on(frames, notes) if self.audio.rms > 0 else ()
            known_for, fit = self._fits.get(frames, (None, None))
            if known_for != (bearing, programs):
                share = fitting.part(index / len(self._blocks), (index + 1) / len(self._blocks))
                fit = self.fit(frames, bearing, programs, share) if bearing else None
            fits[frames] = (bearing, programs), fit
        self._fits, self._notes, self._messages = fits, notes, messages + (_NO_TAPS,) * bool(guidance.taps)
        self._stems = tuple(dict.fromkeys([*programs, *(note.stem for note in notes)]))

    def stems(self) -> tuple[str, ...]:
        return self._stems

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        frames = self.stft.frames(span)
        spectra = self.stft.forward(self.audio, frames)
        total = np.full((len(frames), self.n_bins), 1e-20, np.float32)
        for stem in self._stems:  # each is made twice, or a score of many parts would fill the memory
            total += self._strength(stem, frames)
        sounds = {}
        for stem in progress.over(self._stems):
            strength = self._strength(stem, frames)
            if strength.any():
                sounds[stem] = self.stft.inverse(spectra * self._mask(strength, total), frames, span)
        return sounds

    def findings(self) -> Findings:
        first = next((fit for _, fit in self._fits.values() if fit), None)
        pictures = {"templates": first.templates, "activations": first.activations} if first else {}
        return Findings(notes=self._notes, messages=self._messages, pictures=pictures)

    def magnitudes(self, frames: range) -> Floats:
        """(n_bins, len(frames)), over the recording's level. Channels add in power, so none cancels another."""
        magnitudes = np.empty((self.n_bins, len(frames)), np.float32)
        for first in range(0, len(frames), _FRAMES_AT_ONCE):
            some = frames[first : first + _FRAMES_AT_ONCE]
            levels = np.abs(self.stft.forward(self.audio, some, self.n_bins)) / np.float32(self.audio.rms)
            magnitudes[:, first : first + len(some)] = np.sqrt((levels**2).mean(0)).T
        return magnitudes

    def times_s(self, frames: range) -> np.ndarray:
        return np.arange(frames.start, frames.stop) * self.stft.hop_s

    def near(self, frames: range, notes: Sequence[Note], margin_s: float) -> tuple[Note, ...]:
        start_s, stop_s = frames.start * self.stft.hop_s - margin_s, frames.stop * self.stft.hop_s + margin_s
        return tuple(note for note in notes if note.offset_s >= start_s and note.onset_s <= stop_s)

    def _strength(self, stem: str, frames: range) -> Floats:
        """(len(frames), n_bins)"""
        model = np.zeros((len(frames), self.n_bins), np.float32)
        for block, (_, fit) in self._fits.items():
            start, stop = max(block.start, frames.start), min(block.stop, frames.stop)
            if fit and start < stop:
                mine = np.array(fit.stems) == stem
                activations = fit.activations[mine, start - block.start : stop - block.start]
                model[start - frames.start : stop - frames.start] = activations.T @ fit.templates[:, mine].T
        return model**self.mask_power

    def _mask(self, strength: Floats, total: Floats) -> Floats:
        mask = np.empty((len(strength), self.stft.n_bins), np.float32)
        top = slice(self.n_bins // 2, None)
        mask[:, : self.n_bins] = strength / total
        mask[:, self.n_bins :] = strength[:, top].sum(1, keepdims=True) / total[:, top].sum(1, keepdims=True)
        return mask


def _vetoed(note: Note, vetoes: Sequence[Veto]) -> bool:
    middle_s = (note.onset_s + note.offset_s) / 2
    return any(
        veto.stem == note.stem and veto.pitch in (None, note.pitch) and veto.start_s <= middle_s <= veto.end_s
        for veto in vetoes
    )
