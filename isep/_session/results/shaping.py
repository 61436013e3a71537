"""What is done to a mix for playing along: an excerpt, another speed or key, a click and a count-in."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from isep._data.audio import Audio, Derived, Floats, Span
from isep._data.beats import Beats
from isep._data.progress import Progress
from isep._data.words import clock
from isep._dsp import stretch
from isep._dsp.click import click
from isep._dsp.limiter import limited
from isep._dsp.stft import Stft
from isep._errors import InputError
from isep._io.checks import checked_number, checked_speed
from isep._io.limits import MAX_LEAD_BARS, MAX_SEMITONES
from isep._io.scratch import scratch_file
from isep._kernels.spectra import share_of
from isep._session.preview.store import StemStore

REACH_S = 0.5  # beyond its span, the most of a mix that is read

_PAST_THE_END_S = 0.5  # so that a span may end at a length that was rounded up
_SHORTEST_S = 0.05
_VOICE_WINDOW_S = 0.046
_BLOCK = 1 << 18


@dataclass(frozen=True)
class Shaping:
    """With a `limiter`, the mix never passes full scale."""

    span: Span
    speed: float = 1.0
    semitones: float = 0.0
    click: bool = False
    count_in: int = 0
    limiter: bool = False

    @classmethod
    def of(
        cls, audio: Audio, span: Any, speed: Any, transpose: Any, click: bool, count_in: Any, limiter: bool = False
    ) -> Shaping | None:
        """From what the user gave, where None is for what was not given. None if nothing was."""
        if all(each is None for each in (span, speed, transpose, count_in)) and not (click or limiter):
            return None
        semitones, most = checked_number(transpose or 0, "the transposition"), MAX_SEMITONES + 1
        if abs(semitones) > most:
            raise InputError(f"the transposition cannot be {semitones:g} semitones: give from -{most} to {most}")
        if (count_in or 0) not in range(MAX_LEAD_BARS + 1):
            raise InputError(f"the count-in cannot be {count_in!r:.40} bars: give a whole number up to {MAX_LEAD_BARS}")
        pace = 1.0 if speed is None else checked_speed(speed)
        return cls(_checked_span(span, audio), pace, semitones, bool(click), int(count_in or 0), limiter)

    @property
    def needs_beats(self) -> bool:
        return self.click or self.count_in > 0


class Parts(NamedTuple):
    """A mix, and estimates of the `drums` and the `voice` in it, which are read only to transpose it."""

    mix: Audio
    drums: Audio
    voice: Audio


class Shaped:
    """A mix as it will be written."""

    def __init__(self, parts: Parts, shaping: Shaping, beats: Beats) -> None:
        self._parts, self._shaping, self._beats = parts, shaping, beats
        self.rate, self.n_channels = parts.mix.rate, parts.mix.n_channels
        self._count = beats.count_in(shaping.span.start / self.rate, shaping.count_in)
        self._n_lead = round(self._count.length_s / shaping.speed * self.rate) if self._count else 0
        self.n_samples = self._n_lead + stretch.length_at(shaping.span, shaping.speed)

    def blocks(self, progress: Progress, fade_s: float = 0.0) -> Iterator[Floats]:
        """`fade_s` softens the ends where the span cuts into the recording."""
        lead = (
            np.zeros((min(_BLOCK, self._n_lead - at), self.n_channels), np.float32)
            for at in range(0, self._n_lead, _BLOCK)
        )
        sound = self._with_clicks(chain(lead, self._faded(self._music(progress), round(fade_s * self.rate))))
        return limited(sound, self.rate, 1.0) if self._shaping.limiter else sound

    def _music(self, progress: Progress) -> Iterator[Floats]:
        mix, span, speed, semitones = self._parts.mix, self._shaping.span, self._shaping.speed, self._shaping.semitones
        if not semitones:
            yield from stretch.reshaped(mix, span, speed, 0, progress)
            return
        with closing(StemStore(scratch_file, mix.n_samples, mix.n_channels)) as store:
            store.keep(names := ("pitched", "struck"))
            wide = span.widened(round(REACH_S * mix.rate / 2)).clipped(mix.n_samples)
            for start in progress.part(0, 0.4).over(range(wide.start, wide.stop, _BLOCK)):
                piece = Span(start, min(start + _BLOCK, wide.stop))
                store.write(dict(zip(names, _divided(self._parts, piece, 2 ** (semitones / 12)), strict=True)), piece)
            pitched, struck = (Derived(mix, partial(store.read, name)) for name in names)
            yield from _summed(
                stretch.reshaped(pitched, span, speed, semitones, progress.part(0.4, 1)),
                stretch.reshaped(struck, span, speed, 0, Progress(None, progress.cancelled), stretch.DRUMS_WINDOW_S),
            )

    def _faded(self, blocks: Iterable[Floats], n_fade: int) -> Iterator[Floats]:
        span, length, done = self._shaping.span, self.n_samples - self._n_lead, 0
        for block in blocks:
            at = np.arange(done, done := done + len(block))
            if n_fade and span.start > 0:
                block = block * np.minimum(4 * (at + 1) / n_fade, 1).astype(np.float32)[:, None]  # it may begin a note
            if n_fade and span.stop < self._parts.mix.n_samples:
                block = block * np.minimum((length - at) / n_fade, 1).astype(np.float32)[:, None]
            yield block

    def _with_clicks(self, blocks: Iterable[Floats]) -> Iterator[Floats]:
        sounds, clicks, done = [click(self.rate, accented) for accented in (False, True)], self._clicks(), 0
        for block in blocks:
            while clicks and clicks[0][0] + len(sounds[0]) <= done:
                clicks.pop(0)
            for start, accented in clicks:
                if start >= done + len(block):
                    break
                part = sounds[accented][max(done - start, 0) : done + len(block) - start]
                block[max(start - done, 0) :][: len(part)] += part
            done += len(block)
            yield block

    def _clicks(self) -> list[tuple[int, bool]]:
        """The sample of each, and whether it begins a bar."""
        shaping, count, per_s = self._shaping, self._count, self.rate / self._shaping.speed
        clicks = (
            [(round(n * count.period_s * per_s), n % count.per_bar == 0) for n in range(count.n_clicks)]
            if count
            else []
        )
        start_s, end_s = shaping.span.seconds(self.rate)
        slack_s = 0.5 / self.rate  # a span that was snapped to a beat has been rounded to a sample
        for index in self._beats.during(start_s - slack_s, end_s - slack_s) if shaping.click else ():
            beat = self._beats.beats[index]
            clicks.append((self._n_lead + round((beat.time_s - start_s) * per_s), beat.number == 1))
        return clicks


def _checked_span(span_s: Any, audio: Audio) -> Span:
    if span_s is None:
        return Span(0, audio.n_samples)
    try:
        start_s, end_s = (checked_number(time_s, "an end of the span") for time_s in span_s)
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(f"the span cannot be {span_s!r:.40}: give its start and its end in seconds") from None
    duration_s = audio.n_samples / audio.rate
    if not 0 <= start_s < duration_s or end_s > duration_s + _PAST_THE_END_S:
        raise InputError(
            f"the span {start_s:g}-{end_s:g} s lies outside the recording, which lasts {duration_s:.1f} s"
            f" ({clock(duration_s)}): give times within it"
        )
    if min(end_s, duration_s) - start_s < min(_SHORTEST_S, duration_s):
        raise InputError(f"the span {start_s:g}-{end_s:g} s is empty or backwards: give a start and a later end")
    return Span.from_seconds(start_s, end_s, audio.rate).clipped(audio.n_samples)


def _divided(parts: Parts, span: Span, ratio: float) -> tuple[Floats, Floats]:
    """What is to be transposed by `ratio`, with its voice made ready for that, and the drums, which are not.

    Each part counts only as far as it is in the mix, or one that has been muted would come back.
    """
    from isep._dsp.formants import counter_shift

    stft = Stft.lasting(_VOICE_WINDOW_S, parts.mix.rate)
    frames, scale = stft.frames(span), np.float32(parts.mix.rms or 1)
    mix, *estimates = (stft.forward(part, frames) / scale for part in parts)
    drums, voice = (mix * share_of(estimate, mix) for estimate in estimates)
    pitched = mix - drums + voice * (counter_shift(voice, stft.bin_hz, ratio) - 1)
    return stft.inverse(pitched, frames, span) * scale, stft.inverse(
        np.asarray(drums, np.complex64), frames, span
    ) * scale


def _summed(one: Iterator[Floats], other: Iterator[Floats]) -> Iterator[Floats]:
    """Two runs of blocks of one length in all."""
    held = next(other)
    for block in one:
        while len(held) < len(block):
            held = np.concatenate([held, next(other)])
        yield block + held[: len(block)]
        held = held[len(block) :]
