"""From taps and placed notes to every hit of every pad."""

from __future__ import annotations

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats
from isep._data.progress import Progress
from isep._methods.notes.drums.excerpt import Splice, block_of, block_spans, lesson_blocks
from isep._methods.notes.drums.matching import Matcher, learn_matcher
from isep._methods.notes.drums.onsets import BLOCK_S, OnsetIndex, Onsets
from isep._methods.notes.drums.pads import SNARE, UNNUMBERED, DrumCues, Hit, Pad, TakeName
from isep._methods.notes.drums.recognition import Recogniser, guess_drums, learn_recogniser
from isep._methods.notes.drums.timing import REACH_S, STRAY, Indices, Times, latency_s, snap, without_drift

MARGIN_S = 0.5  # of sound around a block, for the hits at its edges

_ATTENTION_S = 1.0  # this near to a tap, an onset that got none is probably not the drum
_LEAST_TO_FOLLOW, _SETTLED = 3, 12  # taps
_LIKELY, _UNLIKELY = 0.5, 0.03
_INAUDIBLE = 0.3  # an unlikely tap is a stray unless there is this much of the drum under it
_ALIEN = 0.55  # unlikeness, which only a drum that repeats well can reach: that drum was not hit here
_FLAM_S = 0.06  # a weak followed hit keeps this far from another of its pad
_PLACED_REACH_S = 0.05


class Latency(NamedTuple):
    """In the recording's time."""

    delay_s: float
    n_taps: int


@dataclass(frozen=True)
class Ear:
    """What recognises one drum."""

    matcher: Matcher | None
    recogniser: Recogniser
    n_examples: int


@dataclass
class HitReading:
    """The hits of some blocks. `unsure` holds, for each stem and block, how many onsets could go either way."""

    hits: list[Hit] = field(default_factory=list)
    strays: list[tuple[float, TakeName]] = field(default_factory=list)
    unsure: Counter[tuple[str, int]] = field(default_factory=Counter)


class HitDecoder:
    """Reads the cues that lie in a run of blocks. Takes with no settled latency get one from these blocks."""

    def __init__(
        self, audio: Audio, index: OnsetIndex, cues: DrumCues, blocks: range, latencies: Mapping[TakeName, Latency]
    ):
        self._audio, self._index, self._cues, self._blocks = audio, index, cues, blocks
        self._onsets = index.within(blocks)
        self.latencies = dict(latencies)
        self._taps: dict[Pad, dict[TakeName, Times]] = {pad: {} for pad in cues.pads}
        for take, taps in cues.takes.items():
            self._add_take(take, [tap for tap in taps if self._covers(tap[0], MARGIN_S)])
        self._placed = [hit for hit in cues.placed if self._covers(hit.time_s, 0)]

    def _covers(self, time_s: float, slack_s: float) -> bool:
        inside = -slack_s <= time_s < self._audio.n_samples / self._audio.rate + slack_s
        return inside and any(block_of(time_s + shift_s) in self._blocks for shift_s in (-slack_s, slack_s))

    def _add_take(self, take: TakeName, taps: list[tuple[float, Pad]]) -> None:
        if not taps:
            return
        times_s = np.array([time_s for time_s, _ in taps])
        numbers = np.array([pad.number for _, pad in taps])
        if take not in self.latencies or _outgrown(self.latencies[take].n_taps, len(taps)):
            self.latencies[take] = Latency(latency_s(times_s, numbers, take.speed, self._onsets), len(taps))
        times_s = without_drift(times_s - self.latencies[take].delay_s, self._onsets)
        unnumbered = np.flatnonzero(numbers == UNNUMBERED)
        meant = snap(times_s[unnumbered], self._onsets, np.log(self._onsets.strengths))
        numbers[unnumbered] = SNARE
        if (meant != STRAY).any():
            numbers[unnumbered[meant != STRAY]] = guess_drums(self._onsets[meant[meant != STRAY]])
        for number in set(numbers.tolist()):
            self._taps[Pad(take.stem, number)][take] = times_s[numbers == number]

    def learn_ears(self, known: Mapping[Pad, Ear], progress: Progress) -> dict[Pad, Ear]:
        """For the pads that are not `known`, or only from far fewer taps. Those whose taps meet no onset get none."""
        onsets, loudest = self._onsets, np.log(self._onsets.strengths)
        examples = {pad: self._examples(pad, loudest) for pad in self._cues.pads}
        pads = [pad for pad in examples if pad not in known or _outgrown(known[pad].n_examples, len(examples[pad]))]
        blocks = lesson_blocks([Hit(t, pad, "tapped") for pad in pads for t in onsets.times_s[examples[pad]].tolist()])
        if not blocks:
            return {}
        lesson = Splice.of(self._audio, block_spans(blocks, self._audio, MARGIN_S))
        in_lesson = np.isin(np.maximum(onsets.times_s // BLOCK_S, 0), blocks)
        ears = {}
        for pad in progress.over([pad for pad in pads if len(examples[pad])]):
            tapped = np.isin(np.arange(len(onsets)), examples[pad])
            matcher = learn_matcher(lesson.samples, lesson.rate, lesson.positions(onsets.times_s[tapped & in_lesson]))
            heard = in_lesson & (tapped | self._attended(pad))
            recogniser = learn_recogniser(onsets[heard], _unlikeness(matcher, lesson, onsets[heard]), tapped[heard])
            ears[pad] = Ear(matcher, recogniser, len(examples[pad]))
        return ears

    def _examples(self, pad: Pad, appeal: NDArray[np.floating]) -> Indices:
        placed_s = np.array([hit.time_s for hit in self._placed if hit.pad == pad])
        chosen = np.concatenate(
            [snap(times_s, self._onsets, appeal) for times_s in (placed_s, *self._taps[pad].values())]
        )
        allowed = [i for i in set(chosen.tolist()) - {STRAY} if not self._cues.forbids(pad, self._onsets.times_s[i])]
        return np.array(sorted(allowed), np.intp)

    def _attended(self, pad: Pad) -> NDArray[np.bool_]:
        """Which onsets passed while a take that uses this pad was under way."""
        takes = [times_s for taps in self._taps.values() for take, times_s in taps.items() if take in self._taps[pad]]
        taps_s = np.sort(np.concatenate([[hit.time_s for hit in self._placed if hit.pad == pad], *takes]))
        times_s = self._onsets.times_s
        near = np.searchsorted(taps_s, times_s + _ATTENTION_S) > np.searchsorted(taps_s, times_s - _ATTENTION_S)
        return np.asarray(near & (times_s > taps_s[0] - REACH_S) & (times_s < taps_s[-1] + REACH_S))

    def read(self, ears: Mapping[Pad, Ear], progress: Progress) -> HitReading:
        reading = HitReading()
        unlikeness = self._unlikeness(ears, progress)
        for pad in self._cues.pads:
            if pad in ears:
                self._read_pad(pad, ears[pad], unlikeness[pad], reading)
            else:
                reading.strays += [(t, take) for take, times_s in self._taps[pad].items() for t in times_s.tolist()]
        reading.hits.sort()
        return reading

    def _unlikeness(self, ears: Mapping[Pad, Ear], progress: Progress) -> dict[Pad, Floats]:
        parts: dict[Pad, list[Floats]] = {pad: [] for pad in ears}
        for block in progress.over(self._blocks):
            excerpt = Splice.of(self._audio, block_spans([block], self._audio, MARGIN_S))
            for pad, ear in ears.items():
                parts[pad].append(_unlikeness(ear.matcher, excerpt, self._index.block(block)))
        return {pad: np.concatenate(parts[pad]) for pad in ears}

    def _read_pad(self, pad: Pad, ear: Ear, unlikeness: Floats, reading: HitReading) -> None:
        times_s = self._onsets.times_s.tolist()
        chances, levels = ear.recogniser.chances(self._onsets, unlikeness), ear.recogniser.levels(self._onsets)
        appeal = 0.5 * np.log(self._onsets.strengths * levels) + np.log(chances + _UNLIKELY)
        plausible = ((chances > _UNLIKELY) | (levels > _INAUDIBLE)) & (unlikeness < _ALIEN)
        hits = list(self._placed_hits(pad, appeal, levels))
        tapped = set()
        for take, taps_s in self._taps[pad].items():
            for tap_s, onset in zip(taps_s.tolist(), snap(taps_s, self._onsets, appeal).tolist(), strict=True):
                if onset != STRAY and plausible[onset]:
                    tapped.add(onset)
                else:
                    reading.strays.append((tap_s, take))
        found = [Hit(times_s[i], pad, "tapped", float(levels[i]), float(0.5 + chances[i] / 2)) for i in sorted(tapped)]
        if pad in self._cues.followed and ear.n_examples >= _LEAST_TO_FOLLOW:
            likely = np.flatnonzero(chances > _LIKELY)
            likely = likely[np.argsort(-levels[likely], kind="stable")]
            found += [Hit(times_s[i], pad, "followed", float(levels[i]), float(chances[i])) for i in likely]
            for i in np.flatnonzero(np.abs(chances - _LIKELY) < 0.3).tolist():
                reading.unsure[pad.stem, block_of(times_s[i])] += i not in tapped and not self._cues.forbids(
                    pad, times_s[i]
                )
        reading.hits += _spaced(hits, [hit for hit in found if not self._cues.forbids(pad, hit.time_s)])

    def _placed_hits(self, pad: Pad, appeal: NDArray[np.floating], levels: Floats) -> Iterator[Hit]:
        """A placed note is never dropped, and moves only to an onset that is very near."""
        placed = sorted({hit for hit in self._placed if hit.pad == pad})
        chosen = snap(np.array([hit.time_s for hit in placed]), self._onsets, appeal)
        for hit, onset in zip(placed, chosen.tolist(), strict=True):
            if onset != STRAY and abs(self._onsets.times_s[onset] - hit.time_s) < _PLACED_REACH_S:
                yield hit._replace(time_s=float(self._onsets.times_s[onset]), level=float(levels[onset]))
            else:
                yield hit._replace(level=_INAUDIBLE)


def _outgrown(n_then: int, n_now: int) -> bool:
    """Whether an estimate from so few taps is worth making again."""
    return n_then < _SETTLED and n_now >= 2 * n_then


def _unlikeness(matcher: Matcher | None, excerpt: Splice, onsets: Onsets) -> Floats:
    if matcher is None or not len(onsets):
        return np.zeros(len(onsets), np.float32)
    likeness = matcher.match(excerpt.samples, excerpt.rate, excerpt.positions(onsets.times_s)).likeness
    # The less a drum repeats itself, the less a poor match means.
    return np.maximum(matcher.usual_likeness - likeness, 0) * np.float32(matcher.usual_likeness)


def _spaced(hits: list[Hit], candidates: list[Hit]) -> list[Hit]:
    """`hits`, and each candidate in turn that is not one of them over again."""
    taken = sorted(hit.time_s for hit in hits)
    for hit in candidates:
        gap_s = _FLAM_S if hit.origin == "followed" and hit.level < 1 else 0.02
        place = bisect(taken, hit.time_s - gap_s)
        if place == len(taken) or taken[place] > hit.time_s + gap_s:
            taken.insert(place, hit.time_s)
            hits.append(hit)
    return hits
