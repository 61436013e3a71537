"""The method that the session drives: chains by section, and Wiener filters from their means."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from isep._data.audio import Floats, Span
from isep._data.findings import Findings
from isep._data.guidance import Guidance, Note
from isep._data.progress import QUIET, Progress
from isep._dsp.stft import Stft
from isep._kernels.gibbs import LEAST, Priors
from isep._methods.analyses import Analysis
from isep._methods.base import Method, Setup
from isep._methods.onset_nmf import findings
from isep._methods.onset_nmf.cues import Cue, Cues, onset_matrix
from isep._methods.onset_nmf.sampling import ChainMeans, OnsetMatrix, Sampler
from isep._methods.onset_nmf.sections import Section, overlap, sections
from isep._methods.onset_nmf.spec import ONSET_NMF
from isep._methods.onset_nmf.spectrum import HarmonicSpectrum

AMEND_SWEEPS = 16  # after an edit; the later half is averaged. More are steadier, but keep the player waiting
KEPT_SPECTROGRAMS = 4  # of sections, for the edits to come
DECODING_SHARE = 0.05  # of the progress bar

_SAMPLED = Analysis[ChainMeans]("onset-nmf section")


class OnsetNmf(Method):
    """Onset-informed NMF with binary masks, by Gibbs sampling (Kusaka et al.)."""

    spec = ONSET_NMF

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._stft = Stft.lasting(self.options["window_ms"] / 1000, self.audio.rate, hops_per_window=2)
        self._analysis = HarmonicSpectrum(self.audio, self._stft, self.options["median_size"] | 1)
        self._sections = sections(self._stft.frames(Span(0, self.audio.n_samples)), self._stft.hop_s)
        self._cues, self._guidance = Cues(setup), Guidance()
        self._fits: dict[Section, ChainMeans] = {}
        self._counts: dict[Section, Floats] = {}
        self._notes: dict[ChainMeans, list[Note]] = {}  # so that an edit does not read every section again
        self._n_amendments = 0

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        cues = self._cues.read(guidance, None, progress.part(0, DECODING_SHARE))
        self._guidance = guidance
        self._update(self._sections, cues, progress.part(DECODING_SHARE, 1), may_resume=False)

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        cues = self._cues.read(guidance, span, progress.part(0, DECODING_SHARE))
        self._guidance = guidance
        touched = [section for section in self._sections if overlap(section.frames, self._stft.frames(span))]
        self._update(touched, cues, progress.part(DECODING_SHARE, 1), may_resume=True)

    def stems(self) -> tuple[str, ...]:
        guidance = self._guidance
        guided = sorted({tap.stem for tap in guidance.taps} | {note.stem for note in guidance.notes})
        return tuple(dict.fromkeys([*(stem.name for stem in guidance.stems), *guided]))

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        frames, gains = self._stft.frames(span), dict[str, Floats]()
        for section in self._sections:
            if section in self._fits and (shared := overlap(section.frames, frames)):
                for stem, gain in self._wiener_gains(section, shared).items():
                    whole = gains.setdefault(stem, np.zeros((len(frames), gain.shape[1]), np.float32))
                    whole[shared.start - frames.start : shared.stop - frames.start] += gain
        spectra = self._stft.forward(self.audio, frames if gains else range(0))
        return {
            stem: self._stft.inverse(spectra * self._analysis.full_band(gains[stem]), frames, span)
            for stem in progress.over(list(gains))
        }

    def findings(self) -> Findings:
        hop_s, decoded = self._stft.hop_s, self._cues.findings
        self._notes = {
            fit: self._notes.get(fit) or list(findings.notes(section, fit, hop_s))
            for section, fit in self._fits.items()
        }
        notes = [note for found in self._notes.values() for note in found]
        return Findings(
            notes=tuple(sorted(notes, key=lambda note: (note.onset_s, note.pitch, note.stem))),
            takes=decoded.takes,
            messages=decoded.messages,
            pictures=findings.pictures(self._fits, hop_s),
        )

    def _update(self, chosen: Sequence[Section], cues: list[Cue], progress: Progress, *, may_resume: bool) -> None:
        stale = []
        for section in chosen:
            onsets = onset_matrix(cues, section.frames, self._stft.hop_s, self.options["onset_ms"] / 1000)
            fit = self._fits.get(section)
            if not onsets.voices:
                self._fits.pop(section, None)
            elif not (may_resume and fit and fit.onsets.same_as(onsets)):
                stale.append((section, onsets))
        for index, (section, onsets) in enumerate(stale):
            step = self._resumed if may_resume else self._fresh
            self._fits[section] = step(section, onsets, progress.part(index / len(stale), (index + 1) / len(stale)))
        progress(1.0)

    def _fresh(self, section: Section, onsets: OnsetMatrix, progress: Progress) -> ChainMeans:
        """The last one of each section is remembered, so that a study repeats only the chains that edits touched."""

        def sample() -> ChainMeans:
            sampler, n_sweeps = self._sampler(section, 0), self.options["sweeps"]
            n_burnt = int(n_sweeps * self.options["burn_in"])
            return sampler.run(sampler.begin(onsets), onsets, n_sweeps, n_burnt, progress)

        grounds = self.setup.seed, self.options, onsets.voices, onsets.held.tobytes()
        return self.setup.analyses.renewed(_SAMPLED, grounds, sample, slot=section.number)

    def _resumed(self, section: Section, onsets: OnsetMatrix, progress: Progress) -> ChainMeans:
        self._n_amendments += 1
        sampler, fit = self._sampler(section, self._n_amendments), self._fits.get(section)
        start = sampler.resume(fit, onsets) if fit else sampler.begin(onsets)
        return sampler.run(start, onsets, AMEND_SWEEPS, AMEND_SWEEPS // 2, progress)

    def _sampler(self, section: Section, stream: int) -> Sampler:
        counts = self._counts.pop(section, None)
        if counts is None:
            counts = self._analysis.counts(section.frames, self.options["mean_count"])
        self._counts = dict([*self._counts.items(), (section, counts)][-KEPT_SPECTROGRAMS:])
        return Sampler(
            counts,
            self._stft.bin_hz,
            Priors(*(self.options[name] for name in Priors._fields)),
            self.options["components"],
            self.options["start"] == "harmonic",
            np.random.default_rng([self.setup.seed, section.number, stream]),
        )

    def _wiener_gains(self, section: Section, frames: range) -> dict[str, Floats]:
        """Equations 2, 29 and 30, faded toward the neighbouring sections. What a veto covers goes to the rest."""
        fit = self._fits[section]
        levels, voices = fit.levels[:, section.local(frames)].copy(), fit.onsets.voices
        scale = section.weights(frames)[:, None] / (levels.T @ fit.templates + np.float32(LEAST))
        times_s = np.arange(frames.start, frames.stop) * self._stft.hop_s
        for veto in self._guidance.vetoes:
            rows = [
                row for row, (stem, pitch) in enumerate(voices) if stem == veto.stem and veto.pitch in (None, pitch)
            ]
            levels[rows, slice(*np.searchsorted(times_s, (veto.start_s, veto.end_s)))] = 0
        gains = {}
        for stem in dict.fromkeys(voice.stem for voice in voices):
            rows = [row for row, voice in enumerate(voices) if voice.stem == stem]
            gains[stem] = levels[rows].T @ fit.templates[rows] * scale
        return gains
