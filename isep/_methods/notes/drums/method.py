"""Drums as a method: each pad is one drum, learnt from its taps and followed through the recording."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from isep._data.audio import Floats, Span
from isep._data.findings import Doubt, Findings, TakeReport
from isep._data.guidance import Guidance
from isep._data.progress import QUIET, Progress
from isep._methods.base import Method, Setup
from isep._methods.basis import Basis, Taken
from isep._methods.notes.drums.decays import LONGEST_S
from isep._methods.notes.drums.decoding import MARGIN_S, Ear, HitDecoder, HitReading, Latency
from isep._methods.notes.drums.excerpt import block_of
from isep._methods.notes.drums.kit import Drum, learn_kit, lift
from isep._methods.notes.drums.onsets import BLOCK_S, OnsetIndex
from isep._methods.notes.drums.pads import DrumCues, Hit, Pad, TakeName
from isep._methods.notes.spec import NOTES

_CONTEXT_S = 1.0  # fitted on both sides of a span, so that the background is known at its edges
_LEAST_UNSURE = 3  # onsets in a block that make it worth more taps


@dataclass(frozen=True)
class _Knowledge:
    """Replaced whole, so that a cancelled call changes nothing."""

    cues: DrumCues = field(default_factory=lambda: DrumCues.of(Guidance()))
    latencies: dict[TakeName, Latency] = field(default_factory=dict)
    ears: dict[Pad, Ear] = field(default_factory=dict)
    kit: dict[Pad, Drum] = field(default_factory=dict)
    reading: HitReading = field(default_factory=HitReading)


class Drums(Method):
    """Uses the taps of kind "drums" and the drum notes, placed or of an aligned score, and ignores other guidance."""

    spec = NOTES

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._index = OnsetIndex(self.audio, setup.analyses)
        self._known = _Knowledge()

    def study(self, guidance: Guidance, progress: Progress = QUIET) -> None:
        self._known = self._extended(_Knowledge(), DrumCues.of(guidance), range(self._index.n_blocks), progress)

    def amend(self, guidance: Guidance, span: Span, progress: Progress = QUIET) -> None:
        start_s, stop_s = span.seconds(self.audio.rate)
        blocks = self._index.blocks(start_s - MARGIN_S, stop_s + MARGIN_S)
        self._known = self._extended(self._known, DrumCues.of(guidance), blocks, progress)

    def _extended(self, known: _Knowledge, cues: DrumCues, blocks: range, progress: Progress) -> _Knowledge:
        """Decode some blocks again. What is `known` of takes and drums is held still, and new ones are learnt here."""
        if not cues.pads:
            return _Knowledge()
        self._index.within(blocks, progress.part(0, 0.3))
        decoder = HitDecoder(self.audio, self._index, cues, blocks, known.latencies)
        held = {pad: known.ears[pad] for pad in cues.pads if pad in known.kit}
        fresh = decoder.learn_ears(held, progress.part(0.3, 0.4))
        ears = held | fresh
        reading = decoder.read(ears, progress.part(0.4, 0.7))
        kit = {pad: drum for pad, drum in known.kit.items() if pad in ears}
        if any(hit.pad in fresh for hit in reading.hits):
            learnt = learn_kit(self.audio, reading.hits, ears, self.setup.seed, progress.part(0.7, 1))
            kit |= {pad: drum for pad, drum in learnt.items() if pad in fresh}
        return _Knowledge(cues, decoder.latencies, ears, kit, _spliced(known.reading, reading, blocks, kit))

    def stems(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._stem(pad) for pad in self._known.cues.pads))

    def _stem(self, pad: Pad) -> str:
        return pad.own_stem if self.options["split_drums"] else pad.stem

    def _wanted(self, hit: Hit) -> bool:
        return hit.origin != "followed" or not self.options["only_tapped"]

    def separate(self, span: Span, progress: Progress = QUIET) -> dict[str, Floats]:
        rate = self.audio.rate
        if not self.audio.rms or not any(map(self._wanted, self._sounding(span))):
            return {}
        context = span.widened(round(_CONTEXT_S * rate))
        hits: dict[tuple[Pad, str | None], list[Hit]] = defaultdict(list)
        for hit in self._sounding(context):
            hits[hit.pad, self._stem(hit.pad) if self._wanted(hit) else None].append(hit)
        return lift(self.audio, self._known.kit, hits, (span, context), self.setup.seed, progress)

    def basis(self, span: Span) -> Basis:
        hits = [((hit.pad, self._wanted(hit)), hit.time_s) for hit in self._sounding(span)]
        return Basis(set(self._known.kit), [Taken(what, time_s, time_s + LONGEST_S) for what, time_s in hits])

    def _sounding(self, span: Span) -> list[Hit]:
        start_s, stop_s = span.seconds(self.audio.rate)
        hits = self._known.reading.hits
        first, stop = (bisect_left(hits, t, key=lambda hit: hit.time_s) for t in (start_s - LONGEST_S, stop_s + 0.1))
        return hits[first:stop]

    def findings(self) -> Findings:
        known = self._known
        end_s = self.audio.n_samples / self.audio.rate + MARGIN_S
        n_strays = Counter(take for _, take in known.reading.strays)
        n_strays.update(take for take, taps in known.cues.takes.items() for t, _ in taps if not -MARGIN_S <= t < end_s)
        takes = tuple(
            TakeReport(
                take.stem,
                take.number,
                "drums",
                known.latencies.get(take, Latency(0, 0)).delay_s / take.speed,
                len(taps),
                n_strays[take],
            )
            for take, taps in known.cues.takes.items()
        )
        messages = tuple(
            f"No drum was found under the taps of pad {pad.number} of {pad.stem}."
            for pad in known.cues.pads
            if pad not in known.kit and pad not in known.cues.guessed
        )
        notes = tuple(hit.as_note() for hit in known.reading.hits if self._wanted(hit))
        return Findings(notes=notes, takes=takes, doubts=self._doubts(), messages=messages)

    def _doubts(self) -> tuple[Doubt, ...]:
        end_s = self.audio.n_samples / self.audio.rate
        return tuple(
            Doubt(stem, block * BLOCK_S, min((block + 1) * BLOCK_S, end_s), count / BLOCK_S)
            for (stem, block), count in self._known.reading.unsure.most_common()
            if count >= _LEAST_UNSURE and not self.options["only_tapped"]
        )


def _spliced(old: HitReading, new: HitReading, blocks: range, kit: dict[Pad, Drum]) -> HitReading:
    """`new` within the blocks and `old` elsewhere."""
    hits = [hit for hit in old.hits if block_of(hit.time_s) not in blocks and hit.pad in kit]
    strays = [stray for stray in old.strays if block_of(stray[0]) not in blocks]
    strays += [stray for stray in new.strays if block_of(stray[0]) in blocks]
    unsure = Counter({key: count for key, count in old.unsure.items() if key[1] not in blocks})
    return HitReading(sorted(hits + new.hits), strays, unsure + new.unsure)
