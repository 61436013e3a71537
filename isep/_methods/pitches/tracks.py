"""The method: a recording is fitted a passage at a time, painted, and masked into one track a key."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.findings import Findings, Roll
from isep._data.guidance import Guidance
from isep._data.pitch_model import N_KEYS, WINDOW_S
from isep._data.progress import QUIET, Progress
from isep._dsp.pitch import LOWEST_KEY
from isep._dsp.stft import Spectra
from isep._dsp.tuning import detuning, semitones
from isep._methods.analyses import Analysis
from isep._methods.base import Method, Setup
from isep._methods.pitches import fitting
from isep._methods.pitches.fitting import UnpaintedFit
from isep._methods.pitches.painting import Painted, paint_matrix, unpainted, with_paint
from isep._methods.pitches.spec import PITCHES
from isep._methods.pitches.spectra import at_bins, magnitudes, normalised, transform
from isep._methods.pitches.transcription import notes_of

_PASSAGE_S = 20.0  # longer ones adapt on more notes; shorter ones follow a change of instrument
_TUNING_FRAMES = 256
_LOWEST_BIN = 2  # below it lie an offset and rumble, which are no key's
_TOP_SHARE = 0.25  # of the model's bins: above them all, sound is divided as it is among these

_TUNING, _PASSAGE = Analysis[float]("pitch tuning"), Analysis[UnpaintedFit]("pitch passage")


@dataclass(frozen=True, eq=False)
class _Solved:
    """A passage as it stands. `levels` is (N_KEYS, n_frames), and zero for keys that get no track."""

    frames: range
    passage: UnpaintedFit
    painted: Painted | None
    levels: Floats


@dataclass(frozen=True)
class _Solution:
    """Replaced whole, so that other threads and cancelled calls never see half of a change."""

    passages: tuple[_Solved, ...] = ()
    stems: Mapping[str, Sequence[int]] = field(default_factory=dict)  # the keys of each, counted from A0


class PitchTracks(Method):
    """One stem for each pitch that sounds, or for each group of pitches that the user has named."""

    spec = PITCHES
    span_s = 4.0  # dozens of stems are in memory at once

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        assert setup.pitch_model
        self._model = setup.pitch_model
        self._stft = transform(self.audio.rate)
        self._frames = self._stft.frames(Span(0, self.audio.n_samples))
        self._n_bins = min(self._stft.n_bins, int(self._model.templates.shape[3] / WINDOW_S / self._stft.bin_hz))
        self._state = _Solution()

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        n_passages = max(1, round(len(self._frames) * self._stft.hop_s / _PASSAGE_S))
        edges = [self._frames.start + len(self._frames) * number // n_passages for number in range(n_passages + 1)]
        passages = []
        for number, ends in enumerate(pairwise(edges)):
            earlier = self._state.passages[number] if self._state.passages else None
            share = progress.part(number / n_passages, (number + 1) / n_passages)
            passages.append(self._solved(range(*ends), earlier, guidance, share))
        self._state = _Solution(tuple(passages), _stems(guidance, passages))

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        if not self._state.passages:
            self.study(guidance, progress)
            return
        edited = self._stft.frames(span)
        passages = [
            self._solved(solved.frames, solved, guidance, progress) if _common(solved.frames, edited) else solved
            for solved in self._state.passages
        ]
        self._state = _Solution(tuple(passages), _stems(guidance, passages))

    def stems(self) -> tuple[str, ...]:
        return tuple(self._state.stems)

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        state = self._state
        return self._sounds(state, state.stems, span, progress)

    def sound_of(self, pitch: int, span: Span) -> Floats:
        """One pitch's track, even if it is grouped into a stem. Any thread may ask."""
        silence = np.zeros((span.n_samples, self.audio.n_channels), np.float32)
        inside = span.clipped(self.audio.n_samples)
        for sound in self._sounds(self._state, {"": [pitch - LOWEST_KEY]}, inside, QUIET).values():
            silence[inside.start - span.start : inside.stop - span.start] = sound
        return silence

    def findings(self) -> Findings:
        state, hop_s = self._state, self._stft.hop_s
        if not state.passages:
            return Findings()
        levels = np.concatenate([solved.levels for solved in state.passages], axis=1)[:, -self._frames.start :]
        keys = np.flatnonzero(levels.any(1))
        shares = dict(zip(keys.tolist(), fitting.key_shares(levels[keys], levels.sum(0)), strict=True))
        notes = [
            note
            for stem, own in state.stems.items()
            for key in shares.keys() & own
            for note in notes_of(levels[key], shares[key], key + LOWEST_KEY, stem, hop_s)
        ]
        return Findings(
            notes=tuple(sorted(notes, key=lambda note: (note.onset_s, note.pitch))),
            roll=Roll(levels, LOWEST_KEY, hop_s),
            tuning_cents=100 * self._tuning,
            messages=() if len(keys) else ("No pitch sounds in this recording, so all of it is in rest.",),
        )

    @cached_property
    def _tuning(self) -> float:
        def measure() -> float:
            sample = self._frames[:: -(-len(self._frames) // _TUNING_FRAMES)]
            arrows = sum(detuning(self._data(range(frame, frame + 1)).T, self._stft.bin_hz) for frame in sample)
            return float(semitones(arrows))

        return self.setup.analyses.get(_TUNING, None, measure)

    @cached_property
    def _templates(self) -> Floats:
        """The model on this recording's bins, and at its tuning."""
        places = np.arange(self._n_bins) * self._stft.bin_hz * WINDOW_S / 2 ** (self._tuning / 12)
        return normalised(at_bins(self._model.templates, places))

    def _data(self, frames: range) -> Floats:
        data = magnitudes(self._stft.forward(self.audio, frames, self._n_bins), self.audio)
        data[:, :_LOWEST_BIN] = 0
        return np.ascontiguousarray(data.T)

    def _solved(self, frames: range, earlier: _Solved | None, guidance: Guidance, progress: Progress) -> _Solved:
        plain = self.options["plain"]
        fit, key = fitting.fit_plainly if plain else fitting.fit, (self._model.digest, plain, frames)
        passage = self.setup.analyses.get(_PASSAGE, key, lambda: fit(self._data(frames), self._templates, progress))
        progress(1.0)
        paint = paint_matrix(guidance.paint, frames, self._stft.hop_s)
        read = partial(self._data_within, frames)
        painted = with_paint(passage, earlier.painted if earlier else None, paint, self._templates, read, plain)
        if earlier and painted is earlier.painted:
            return earlier
        levels = (painted.activations if painted else unpainted(passage)).sum(1)
        if plain:
            levels *= fitting.sounding(fitting.key_shares(levels, levels.sum(0)))[:, None]
        return _Solved(frames, passage, painted, levels)

    def _data_within(self, passage: range, part: range) -> Floats:
        return self._data(passage[part.start : part.stop])

    def _sounds(
        self, state: _Solution, stems: Mapping[str, Sequence[int]], span: Span, progress: Progress
    ) -> dict[str, Floats]:
        sounds: dict[str, Floats] = {}
        for solved in state.passages if span.n_samples else ():
            if frames := _common(solved.frames, self._stft.frames(span)):
                spectra = self._stft.forward(self.audio, frames)
                for stem, rows, mask in self._masks(solved, frames, stems):
                    progress(0.0)
                    sound = sounds.setdefault(stem, np.zeros((span.n_samples, self.audio.n_channels), np.float32))
                    self._add(sound, span, spectra[:, rows] * mask, frames[rows])
        return sounds

    def _masks(
        self, solved: _Solved, frames: range, stems: Mapping[str, Sequence[int]]
    ) -> Iterator[tuple[str, slice, Floats]]:
        """Each stem's mask, on each run of frames in which it sounds. Keys without a track leave theirs to rest."""
        columns = slice(frames.start - solved.frames.start, frames.stop - solved.frames.start)
        activations = (solved.painted.activations if solved.painted else unpainted(solved.passage))[..., columns]
        templates = solved.passage.all_templates(self._templates)

        def claim(key: int, rows: slice) -> Floats:
            return np.asarray((activations[key, :, rows].T @ templates[key]) ** np.float32(self.options["mask_power"]))

        total = np.full((len(frames), self._n_bins), 1e-30, np.float32)
        for key in np.flatnonzero(activations.any((1, 2))).tolist():
            for rows in _runs(activations[key]):
                total[rows] += claim(key, rows)
        heard = solved.levels[:, columns]
        for stem, keys in stems.items():
            own = [key for key in keys if 0 <= key < N_KEYS and heard[key].any()]
            for rows in _runs(heard[own]):
                yield stem, rows, self._whole_band(np.sum([claim(key, rows) for key in own], axis=0), total[rows])

    def _whole_band(self, claim: Floats, total: Floats) -> Floats:
        top = slice(round((1 - _TOP_SHARE) * self._n_bins), None)
        mask = np.empty((len(claim), self._stft.n_bins), np.float32)
        mask[:, : self._n_bins] = claim / total
        mask[:, self._n_bins :] = claim[:, top].sum(1, keepdims=True) / total[:, top].sum(1, keepdims=True)
        mask[:, :_LOWEST_BIN] = 0
        return mask

    def _add(self, sound: Floats, span: Span, spectra: Spectra, frames: range) -> None:
        half, hop = self._stft.size // 2, self._stft.hop
        reach = Span(max(frames.start * hop - half, span.start), min(frames[-1] * hop + half, span.stop))
        sound[reach.start - span.start : reach.stop - span.start] += self._stft.inverse(spectra, frames, reach)


def _common(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _runs(levels: Floats) -> list[slice]:
    """The runs of frames in which any row sounds."""
    edges = np.flatnonzero(np.diff(levels.any(0), prepend=False, append=False)).reshape(-1, 2)
    return [slice(start, stop) for start, stop in edges.tolist()]


def _stems(guidance: Guidance, passages: Sequence[_Solved]) -> dict[str, list[int]]:
    """The groups, then a stem for each other key that sounds. A pitch in two groups goes to the first by name."""
    groups = sorted((stem for stem in guidance.stems if stem.pitches), key=lambda stem: stem.name, reverse=True)
    owners = {pitch - LOWEST_KEY: stem.name for stem in groups for pitch in stem.pitches}
    stems: dict[str, list[int]] = {stem.name: [] for stem in guidance.stems if stem.pitches}
    for key in np.flatnonzero(np.any([solved.levels.any(1) for solved in passages], axis=0)).tolist():
        stems.setdefault(owners.get(key, f"pitch-{key + LOWEST_KEY}"), []).append(key)
    return stems
