"""Fitting all events of a passage together, so that an early one gives back what it took from a later one.

An event is a sum of partials on whole multiples of one phase. Partial h has the complex envelope gain(t) u_h(t), where
u_h changes slowly. Two players never waver alike, so each can follow its own share of a partial that both sound.
"""

from __future__ import annotations

import numpy as np

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._kernels.harmonics import Envelopes, add_crowding, add_harmonics, demodulate, smooth
from isep._methods.sinusoids.contours import Contour, common_rows, turns
from isep._methods.sinusoids.residual import HOP, ToneGrid

LEAD_IN, TAIL = 5, 10  # frames by which a voice outlasts its contour
_N_PARTIALS = 40
_DOUBTS = np.geomspace(1, 0.03, 6).tolist()  # by sweep, the share of a partial's power that counts as unexplained
_STIFFNESS = 125.0  # of an envelope; more parts shared partials better, and follows a lone one worse
_MEMORY = 12.0  # an envelope is also drawn towards zero, with this many times its power as the variance
_WIDTHS_HZ = np.array([40, 4], np.float32)  # partials within these disturb each other, and cannot be told apart
_BURST = 10.0  # noise this far above its usual power is a drum or the like, and envelopes coast through it
_SETTLED = 0.15  # the doubt below which what is unexplained may be taken for noise
_PHASE_STIFFNESS, _GAIN_STIFFNESS = 4.0, 4.0  # each correction is averaged over about two frames
_SILENCE = 1e-8

Company = list[tuple["Tone", slice, slice]]  # other voices, and the rows of each side that coincide


class Tone:
    """One event within a passage. Its arrays are (n_frames, n_channels, n_partials), or broadcast to that."""

    def __init__(
        self, contour: Contour, passage: range, grid: ToneGrid, n_channels: int, timbre: Floats | None = None
    ) -> None:
        """`timbre` is the share of the power to expect in each of 40 partials, if more is known than the pitch."""
        whole = range(contour.first - LEAD_IN, contour.frames.stop + TAIL)
        rows = common_rows(whole, passage)[0]
        self.frames = whole[rows]
        self.f0_hz = np.pad(contour.f0_hz, (LEAD_IN, TAIL), "edge")[rows]
        self.turns = turns(self.f0_hz, grid.hop_s)
        self.numbers = np.arange(1, np.clip(grid.top_hz // self.f0_hz.max(), 1, _N_PARTIALS) + 1, dtype=np.float32)
        rise, fall = 0.6 ** np.arange(LEAD_IN, 0, -1), 0.75 ** np.arange(1, TAIL + 1)
        gain = np.concatenate([contour.gain[0] * rise, contour.gain, contour.gain[-1] * fall])
        self.gain = (gain[rows, None, None] + 0.02 * gain.max()).astype(np.float32)
        self._usual = (contour.usual_timbre if timbre is None else timbre)[: len(self.numbers)]
        self.timbre = np.tile(self._usual, (n_channels, 1))
        self.power = self.measured = np.square(self.gain) * self.timbre
        self.envelopes = np.zeros(self.power.shape, np.complex64)
        self._hop_s = grid.hop_s

    def add_to(self, channels: Floats, passage: range, scale: float = 1.0) -> None:
        """Add the partials to (n_channels, n_samples) that hold `passage`, at whatever rate they have."""
        for channel, samples in enumerate(self._within(channels, passage)):
            add_harmonics(samples, self.turns, self.envelopes[:, channel] * np.float32(scale))

    def update(self, left: Floats, passage: range, others: Company, doubt: float) -> None:
        """Fit this voice again to itself and to what is `left` unexplained, and correct that in place."""
        error = np.stack([demodulate(row, self.turns, len(self.numbers)) for row in self._within(left, passage)], 1)
        self.add_to(left, passage)
        crowding, merged = self._crowding(others)
        noise = _SILENCE + (_bursts(error) if doubt < _SETTLED else 0)
        seen = self.envelopes + error
        if self.envelopes.any():
            unrest = 0.03 * self.power * (1 + self.numbers / 4) + 0.5 * smooth(_power(error), 1, 25)
            seen = self._follow(seen, 1 / (unrest + doubt * crowding + noise))
        weights, pull = np.square(self.gain) / (doubt * (self.power + crowding) + noise), 1 / (_MEMORY * self.timbre)
        targets = seen * (weights / (weights + pull) / self.gain)
        self.envelopes = smooth(targets, weights + pull, _STIFFNESS / self.timbre) * self.gain
        self.envelopes[[0, -1]] = 0
        self.add_to(left, passage, -1)
        share = self.power / (self.power + crowding + noise)
        self.measured = _power(self.envelopes + share * (seen - self.envelopes))
        self._learn_timbre(np.square(self.power / (self.power + 3 * merged)))

    def _within(self, channels: Floats, passage: range) -> Floats:
        hop = channels.shape[1] // len(passage)
        return channels[:, (self.frames.start - passage.start) * hop : (self.frames[-1] - passage.start) * hop]

    def _crowding(self, others: Company) -> tuple[Floats, Floats]:
        """The power of other voices near each partial, and right upon it."""
        power = np.zeros((len(self.frames), len(_WIDTHS_HZ), *self.timbre.shape), np.float32)
        for other, mine, theirs in others:
            loudness = np.square(other.gain[theirs, 0, 0])
            add_crowding(power[mine], self.f0_hz[mine], other.f0_hz[theirs], loudness, other.timbre, _WIDTHS_HZ)
        return power[:, 0], power[:, 1]

    def _follow(self, seen: Envelopes, trust: Floats) -> Envelopes:
        """Move the phase and the gain by what all partials agree on. Returns `seen` against the new phase."""
        agreement, weights = (seen * self.envelopes.conj() * trust).sum(1), (_power(self.envelopes) * trust).sum(1)
        evidence = weights @ np.square(self.numbers) + 1e-6
        lead = np.clip(agreement.imag @ self.numbers / evidence, -0.3, 0.3)
        lead = smooth(lead, evidence / evidence.mean() + 1e-3, _PHASE_STIFFNESS)
        self.turns = self.turns + lead / (2 * np.pi)
        self.f0_hz = np.maximum(np.gradient(self.turns) / self._hop_s, 0.9 * self.f0_hz).astype(np.float32)
        evidence = weights.sum(1) + 1e-6
        swell = np.clip(agreement.real.sum(1) / evidence, 0.3, 2)
        swell = smooth(swell, evidence / evidence.mean() + 1e-2, _GAIN_STIFFNESS)
        self.gain = np.maximum(self.gain * swell[:, None, None], 0.01 * self.gain.max())
        angles = lead[:, None, None] * self.numbers
        return seen * (np.cos(angles) - 1j * np.sin(angles))

    def _learn_timbre(self, clear: Floats) -> None:
        """Each partial's power from the frames where it lies clear, and from its neighbours where it never does."""
        evidence = (clear * np.square(self.gain)).sum(0) + 1e-30
        confidence = np.minimum(evidence / np.square(self.gain).sum(), 1)
        tilt = -np.log(self._usual)
        level = np.log((clear * self.measured).sum(0) / evidence + 1e-9) + tilt
        expected = smooth(level.T, confidence.T + 1e-3, 1).T
        self.timbre = np.ascontiguousarray(
            np.exp(expected + (level - expected) * confidence / (3 - 2 * confidence) - tilt)
        )
        self.power = np.square(self.gain) * self.timbre


def refit(left: Floats, passage: range, voices: list[Tone], progress: Progress) -> None:
    """Fit the voices to `left`, which is (n_channels, len(passage) * HOP) and ends as what they do not explain."""
    assert left.shape[1] == len(passage) * HOP
    company = [_company(voice, voices) for voice in voices]
    for doubt in progress.over(_DOUBTS):
        for voice, others in zip(voices, company, strict=True):
            voice.update(left, passage, others, doubt)


def _company(voice: Tone, voices: list[Tone]) -> Company:
    start, stop = voice.frames.start, voice.frames.stop
    others = [other for other in voices if other.frames.start < stop and start < other.frames.stop]
    return [(other, *common_rows(voice.frames, other.frames)) for other in others if other is not voice]


def _power(envelopes: Envelopes) -> Floats:
    return np.square(np.abs(envelopes))


def _bursts(error: Envelopes) -> Floats:
    """The unexplained power that a partial has in common with those beside it, where that flares up."""
    power = _power(error)
    if power.shape[2] > 1:
        beside = np.concatenate([power[..., 1:2], power, power[..., -2:-1]], 2)
        power = np.minimum(beside[..., 2:], beside[..., :-2])
    return np.maximum(power - _BURST * np.exp(smooth(np.log(power + _SILENCE), 1, 25)), 0)
