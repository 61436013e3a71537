"""From notes to sound, for one span of a recording."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Audio, Floats, Span
from isep._data.progress import QUIET, Progress
from isep._dsp.stft import Spectra, Stft
from isep._kernels.partials import BIN_MULTIPLE
from isep._kernels.spectra import magnitudes, scaled
from isep._methods.notes.separating import stereo
from isep._methods.notes.separating.cues import RefinerCues
from isep._methods.notes.separating.fit import NoteFit
from isep._methods.notes.separating.refinement import refine
from isep._methods.notes.table import FoundNotes

# Waveforms need nearly all the sound to be in sustained notes: what is not modelled is drawn into the tones beside it.
_ENSEMBLE_SHARES, _TONES_TRUST = (0.45, 0.6), 0.9
_CROWDED = (4.2, 5, 6, 8, 10), (1, 0.7, 0.5, 0.25, 0)  # notes held at once, and what is left of that trust
# Among more stems the network refines only the lower bins, where the power is, so that its work hardly grows.
_WHOLLY_REFINED, _LEAST_REFINED = 8, 1 / 3
_WINDOW_S = 0.064
_FITTED_HZ = 8000
_CONTEXT_S, _LEAST_FITTED_S = 0.6, 2.4
_GUIDE_SHARE = 4  # the top part of the fitted band, whose mask is carried on above it


def context(span: Span, audio: Audio) -> Span:
    """What is fitted for the sake of `span`: enough to learn timbres and a background from."""
    margin_s = max(_CONTEXT_S, (_LEAST_FITTED_S - span.n_samples / audio.rate) / 2)
    return span.widened(round(margin_s * audio.rate))


def reach(span: Span, audio: Audio) -> Span:
    """All the sound that `separate_notes` reads."""
    return context(span, audio).widened(audio.rate // 8)


def separate_notes(audio: Audio, span: Span, found: FoundNotes, progress: Progress) -> dict[str, Floats]:
    """`found` are the notes of the span's `context`, and `audio` is the recording, or what the drums left of it."""
    if not found.names or not span.n_samples or not audio.rms:
        return {}
    separation = Separation(audio, span)
    fit = separation.fit(found, progress.part(0.1, 0.5))
    stems = separation.stems(fit, list(found.names), found.complete, progress.part(0.5, 1))
    return {found.names[owner]: sound for owner, sound in stems.items()}


class Separation:
    """One fit, from which stems are taken. `fitted` is the spectra below `_FITTED_HZ`, at a mean magnitude of 1."""

    def __init__(self, audio: Audio, span: Span) -> None:
        self._audio, self._span, self.stft = audio, span, Stft.lasting(_WINDOW_S, audio.rate)
        self.frames, self._needed = self.stft.frames(context(span, audio)), self.stft.frames(span)
        self.wanted = slice(self._needed.start - self.frames.start, self._needed.stop - self.frames.start)
        self._spectra = self.stft.forward(audio, self.frames)
        n_bins = min(self.stft.n_bins, round(_FITTED_HZ / self.stft.bin_hz)) // BIN_MULTIPLE * BIN_MULTIPLE
        self._spectra[..., :2] = 0  # a DC offset stays in the rest
        magnitude = magnitudes(self._spectra[..., :n_bins]).mean(0)
        self.scale = np.float32(max(magnitude.mean(), 1e-7 * audio.rms, 1e-30))
        self._magnitude, self.fitted = magnitude / self.scale, self._spectra[..., :n_bins] * (1 / self.scale)

    def fit(self, found: FoundNotes, progress: Progress = QUIET) -> NoteFit:
        fit = NoteFit(self._magnitude, self.stft, self.frames, found.notes, found.complete)
        fit.run(found.tuning_cents, progress)
        return fit

    def stems(self, fit: NoteFit, owners: list[int], complete: bool, progress: Progress = QUIET) -> dict[int, Floats]:
        sustained = float(np.interp(fit.sustained_share(), _ENSEMBLE_SHARES, (0, _TONES_TRUST)))
        sustained *= float(np.interp(fit.n_held(), *_CROWDED))
        refining = progress.part(0, 0.4 if sustained else 1).over(owners)
        share = float(np.clip(_WHOLLY_REFINED / len(owners), _LEAST_REFINED, 1))
        n_refined = round(share * fit.rows.n_bins / BIN_MULTIPLE) * BIN_MULTIPLE
        refined = {owner: self._refined(fit, owner, n_refined) for owner in refining}
        if len(self.fitted) == 2:
            for stem, mask in refined.values():
                stem += stereo.correction(self.fitted[:, self.wanted], mask)
        if sustained:
            self._blend_tones(refined, fit, sustained, progress.part(0.4, 1))
        if len(refined) > 1:
            self._reconcile(list(refined.values()), complete)
        return {owner: self._sound(*refined.pop(owner)) for owner in owners}

    def _refined(self, fit: NoteFit, owner: int, n_bins: int) -> tuple[Spectra, Floats]:
        """A stem and its mask: the network's in the lowest `n_bins`, and the fit's own above."""
        low = np.ascontiguousarray(self.fitted[..., :n_bins])
        stem, mask = refine(low, RefinerCues(fit, owner, low), self.wanted)
        if n_bins == self.fitted.shape[2]:
            return stem, mask
        above = fit.plain_mask(owner)[self.wanted, n_bins:]
        return np.dstack([stem, self.fitted[:, self.wanted, n_bins:] * above]), np.hstack([mask, above])

    def _blend_tones(
        self, refined: dict[int, tuple[Spectra, Floats]], fit: NoteFit, trust: float, progress: Progress
    ) -> None:
        """Moves each stem toward its notes' waveforms, plus its share of what all the waveforms leave."""
        from isep._methods.notes.separating.tones import tones  # slow to import, and most recordings never need it

        steady = tones(self._audio, fit, self.frames, float(self.scale), progress)
        left = (self.fitted - sum(steady.values()))[:, self.wanted]
        for owner, (stem, mask) in refined.items():
            if owner in steady:
                stem += trust * (steady[owner][:, self.wanted] + scaled(left, mask) - stem)

    def _reconcile(self, refined: list[tuple[Spectra, Floats]], complete: bool) -> None:
        """Stems were refined one by one. Where they are all that sounds, they share out what their sum got wrong."""
        total = sum(mask for _, mask in refined)
        error = self.fitted[:, self.wanted] - sum(stem for stem, _ in refined)
        rest = np.maximum(1 - total, 0) * (0.02 if complete else 1)
        error = scaled(error, 1 / (sum(_doubt(mask) for _, mask in refined) + rest + np.float32(1e-6)))
        for stem, mask in refined:
            stem += scaled(error, _doubt(mask))
            mask /= np.maximum(total, 1)

    def _sound(self, stem: Spectra, mask: Floats) -> Floats:
        """Above the fitted band, a stem keeps the share that it has just below."""
        n_bins, spectra = mask.shape[1], self._spectra[:, self.wanted]
        guide = slice(n_bins - n_bins // _GUIDE_SHARE, n_bins)
        power = np.square(self._magnitude[self.wanted, guide])
        whole = spectra * ((mask[:, guide] * power).sum(1) / (power.sum(1) + np.float32(1e-20)))[:, None]
        whole[..., :n_bins] = stem * self.scale
        return self.stft.inverse(whole, self._needed, self._span)


def _doubt(mask: Floats) -> Floats:
    return mask * (np.float32(1.05) - mask)
