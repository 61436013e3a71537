"""The sound of each drum: learning it from a few blocks, and lifting it out of any span."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats, Span
from isep._data.progress import Progress
from isep._methods.notes.drums.decays import BandMagnitudes, DrumFit, HitGroup, first_template
from isep._methods.notes.drums.decoding import MARGIN_S, Ear
from isep._methods.notes.drums.excerpt import Splice, add_into, block_of, block_spans, lesson_blocks, mid_side
from isep._methods.notes.drums.matching import LEAST_HITS, Matcher
from isep._methods.notes.drums.pads import Hit, Pad
from isep._methods.notes.drums.waveforms import Waveform, learn_waveform

_MATCHED = 0.55  # of the usual likeness: a hit below it was struck in another way, and is only masked
_MOSTLY = 0.6  # a waveform that fewer of the hits hold belongs to whatever plays along with them
_SAME_HIT_S = 0.01


@dataclass(frozen=True, eq=False)
class Drum:
    """`whole` is the template of a hit. Where a `waveform` can be subtracted, `remainder` is that of what it leaves."""

    whole: Floats
    matcher: Matcher | None = None
    waveform: Waveform | None = None
    remainder: Floats | None = None


class _Strokes(NamedTuple):
    """Hits of one pad in an excerpt."""

    positions: NDArray[np.intp]
    levels: Floats

    @classmethod
    def of(cls, hits: Sequence[Hit], excerpt: Splice) -> _Strokes:
        return cls(excerpt.positions([hit.time_s for hit in hits]), np.array([hit.level for hit in hits], np.float32))

    def split(self, matcher: Matcher | None, samples: Floats, rate: int) -> tuple[_Strokes, _Strokes]:
        """Those that match, each at its exact position, and the others."""
        positions, matched = self.positions, np.zeros(len(self.positions), bool)
        if matcher:
            positions, likeness = matcher.match(samples, rate, positions)
            matched = likeness > _MATCHED * matcher.usual_likeness
        repeated = matched & (np.abs(np.diff(positions, prepend=-rate)) < _SAME_HIT_S * rate)
        exact = matched & ~repeated
        return _Strokes(positions[exact], self.levels[exact]), _Strokes(self.positions[~matched], self.levels[~matched])


def learn_kit(
    audio: Audio, hits: Sequence[Hit], ears: Mapping[Pad, Ear], seed: int, progress: Progress
) -> dict[Pad, Drum]:
    """The drums of all pads that have hits, the loudest first."""
    blocks = lesson_blocks(hits)
    if not blocks:
        return {}
    lesson = Splice.of(audio, block_spans(blocks, audio, MARGIN_S))
    shown = [hit for hit in hits if block_of(hit.time_s) in blocks]
    strokes = {pad: _Strokes.of([h for h in shown if h.pad == pad], lesson) for pad in sorted({h.pad for h in shown})}
    mixture = BandMagnitudes(lesson.samples, lesson.rate)
    wholes = {pad: first_template(mixture, strokes[pad].positions) for pad in strokes}
    pads = sorted(strokes, key=lambda pad: -float((wholes[pad].sum(0) ** 2).sum()))
    waveforms: dict[Pad, Waveform] = {}
    exact: dict[Pad, _Strokes] = {}
    for pad in progress.part(0.1, 0.5).over(pads):
        matched, others = strokes[pad].split(ears[pad].matcher, lesson.samples, lesson.rate)
        if len(matched.positions) >= max(LEAST_HITS, _MOSTLY * len(strokes[pad].positions)):
            waveforms[pad] = learn_waveform(lesson.samples, lesson.rate, matched.positions)
            _subtract(waveforms[pad], lesson, matched)
            exact[pad], strokes[pad] = matched, others
    left = BandMagnitudes(lesson.samples, lesson.rate) if waveforms else mixture
    starts = {pad: first_template(left, exact.get(pad, strokes[pad]).positions) for pad in pads}
    voices = [HitGroup(*exact.get(pad, strokes[pad]), starts[pad]) for pad in pads]
    fit = DrumFit(left, voices + [HitGroup(*strokes[pad], wholes[pad]) for pad in waveforms], seed)
    fit.run(progress.part(0.6, 1), learning=True)
    return {
        pad: Drum(wholes[pad], ears[pad].matcher, waveforms[pad], template) if pad in waveforms else Drum(template)
        for pad, template in zip(pads, fit.templates, strict=False)
    }


def _subtract(waveform: Waveform, excerpt: Splice, strokes: _Strokes) -> Floats:
    gains = waveform.gains(excerpt.samples, excerpt.rate, *strokes)
    add_into(excerpt.samples, waveform.sound, strokes.positions - waveform.lead, -gains)
    return gains


def lift(
    audio: Audio,
    kit: Mapping[Pad, Drum],
    hits: Mapping[tuple[Pad, str | None], Sequence[Hit]],
    spans: tuple[Span, Span],
    seed: int,
    progress: Progress,
) -> dict[str, Floats]:
    """Each stem's sound. `hits` come by pad and stem, and those of no stem are modelled but left in the recording.

    `spans` are the one wanted and a wider one to fit on.
    """
    span, context = spans
    excerpt = Splice.of(audio, [context])
    wanted = Span(span.start - context.start, span.stop - context.start)
    sounds = {stem: np.zeros((span.n_samples, audio.n_channels), np.float32) for _, stem in hits if stem is not None}
    voices: list[tuple[str | None, HitGroup]] = []
    for pad, stem in progress.part(0, 0.3).over([key for pad in kit for key in hits if key[0] == pad]):
        drum = kit[pad]
        matched, others = _Strokes.of(hits[pad, stem], excerpt).split(drum.matcher, excerpt.samples, excerpt.rate)
        if drum.waveform and drum.remainder is not None and len(matched.positions):
            gains = _subtract(drum.waveform, excerpt, matched)
            if stem is not None:
                add_into(
                    sounds[stem], drum.waveform.sound, matched.positions - drum.waveform.lead - wanted.start, gains
                )
            voices.append((stem, HitGroup(*matched, drum.remainder)))
        if len(others.positions):
            voices.append((stem, HitGroup(*others, drum.whole)))
    spectrogram = BandMagnitudes(excerpt.samples, excerpt.rate, context.start)
    fit = DrumFit(spectrogram, [voice for _, voice in voices], seed)
    fit.run(progress.part(0.3, 1), learning=False)
    groups = [[index for index, (owner, _) in enumerate(voices) if owner == stem] for stem in sounds]
    for sound, mask in zip(sounds.values(), fit.masks(groups), strict=True):
        sound += spectrogram.sound(mask, wanted)
    return {stem: mid_side(sound) * np.float32(audio.rms) for stem, sound in sounds.items()}
