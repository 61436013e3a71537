"""Lining up sounds that are parts of a recording, though they have been resampled, delayed and rescaled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import soxr

from isep._data.audio import Audio, Floats, Span

MOST_DELAY_S = 0.2  # several times that of any codec
_N_EXCERPTS, _EXCERPT_S = 16, 1.5
_CLEAR_PEAK = 8.0  # standard deviations of the correlation
_FAINT = 1e-3  # of the loudest part's energy: too little to tell a gain, or a wrong file, from
_RESAMPLER_REACH = 512  # samples at the lower rate


@dataclass(frozen=True)
class Placed:
    """`source` in a recording's form. It lags by `delay` of its own samples, and needs `gain` to be as loud."""

    source: Audio
    recording: Audio
    delay: int = 0
    gain: float = 1.0

    def read(self, span: Span) -> Floats:
        sound = _at_rate(self.source, self.recording.rate, span, self.delay)
        if self.source.n_channels != self.recording.n_channels:
            sound = np.repeat(sound.mean(1, keepdims=True), self.recording.n_channels, 1)
        inside = span.clipped(self.recording.n_samples)
        sound[: max(inside.start - span.start, 0)] = 0
        sound[max(inside.stop - span.start, 0) :] = 0
        return sound * np.float32(self.gain)


def _at_rate(audio: Audio, rate: int, span: Span, delay: int = 0) -> Floats:
    """`span` counts at `rate`. Resampling begins on a sample of both rates, so that spans agree where they meet."""
    if audio.rate == rate:
        return audio.read(span.start + delay, span.stop + delay)
    step, margin = rate // math.gcd(rate, audio.rate), _RESAMPLER_REACH * math.ceil(rate / audio.rate)
    first = (span.start - margin) // step * step
    start, stop = (sample * audio.rate // rate + delay for sample in (first, span.stop + margin))
    resampled: Floats = soxr.resample(audio.read(start, stop), audio.rate, rate)
    return resampled[span.start - first : span.stop - first]


def _excerpts(n_samples: int, rate: int) -> list[Span]:
    size = min(round(_EXCERPT_S * rate), n_samples)
    starts = np.linspace(0, n_samples - size, min(_N_EXCERPTS, -(-n_samples // size))).astype(int).tolist()
    return [Span(start, start + size) for start in starts]


def _delay(part: Audio, recording: Audio) -> tuple[int, float]:
    """The lag at which the part is most like the recording, and how far that stands out.

    Each cell counts by the part's share of it, and by its phase alone, so that a loud bass does not blur the peak.
    """
    excerpts = _excerpts(max(recording.n_samples * part.rate // recording.rate, 1), part.rate)
    reach = round(MOST_DELAY_S * part.rate)
    size = 1 << (excerpts[0].n_samples + 2 * reach).bit_length()
    window, turns = np.hanning(excerpts[0].n_samples + 2)[1:-1], np.zeros(size // 2 + 1, complex)
    for span in excerpts:
        own, whole = (
            np.fft.rfft(_at_rate(audio, part.rate, span).mean(1) * window / (audio.rms or 1), size)
            for audio in (part, recording)
        )
        turns += own * whole.conj() / (abs(own) ** 2 + abs(whole) ** 2 + 1e-3)
    likeness = abs(np.roll(np.fft.irfft(turns, size), reach)[: 2 * reach + 1])
    return int(likeness.argmax()) - reach, float(likeness.max() / (np.sqrt(np.mean(likeness**2)) + 1e-30))


def register(parts: Sequence[Audio], recording: Audio) -> tuple[list[Placed], list[float]]:
    """The parts in place, and for each how well it belongs there, from 0 to 1.

    That is its correlation with what the others leave of the recording. A part that is all but silent gets 1, with
    the delay and gain of the clearest.
    """
    delays = [_delay(part, recording) for part in parts]
    clearest = max(range(len(parts)), key=lambda index: delays[index][1])
    usual_s = delays[clearest][0] / parts[clearest].rate
    placed = [
        Placed(part, recording, delay if clarity > _CLEAR_PEAK else round(usual_s * part.rate))
        for part, (delay, clarity) in zip(parts, delays, strict=True)
    ]
    products = np.zeros((len(parts) + 1,) * 2)
    for span in _excerpts(recording.n_samples, recording.rate):
        sounds = np.array([*(part.read(span) for part in placed), recording.read(*span)], float)
        sounds = (sounds - sounds.mean(1, keepdims=True)).reshape(len(sounds), -1)
        products += sounds @ sounds.T
    energies = products.diagonal()[:-1]
    heard = np.flatnonzero(energies > _FAINT * energies.max())
    if not len(heard):
        return placed, [float(not recording.rms)] * len(parts)
    among, along = products[np.ix_(heard, heard)], products[heard, -1]
    fitted = np.linalg.lstsq(among, along, rcond=1e-9)[0]
    unexplained = max(products[-1, -1] - fitted @ along, 0) + 1e-12 * products[-1, -1] + 1e-300
    gains, belonging = np.full(len(parts), np.median(fitted)), np.ones(len(parts))
    explained = fitted**2 * energies[heard]
    gains[heard], belonging[heard] = fitted, np.sqrt(explained / (explained + unexplained))
    return [replace(part, gain=gain) for part, gain in zip(placed, gains.tolist(), strict=True)], belonging.tolist()
