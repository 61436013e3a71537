"""Pads, their hits, and the part of the guidance that is about them."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from isep._data.guidance import Guidance, Note, NoteOrigin, Tap, Veto

UNNUMBERED = -1  # a pad that sends no note, such as the space bar
GUESSES = KICK, SNARE, HI_HAT = 36, 38, 42  # the drums among which its taps are dealt

_HIT_S = 0.1  # the written length of a hit
_VETO_SLACK_S = 0.03  # a hit may move this far when it is decoded again
_GENERAL_MIDI = (
    "low-kick kick stick snare clap second-snare low-floor-tom hi-hat floor-tom pedal-hi-hat low-tom open-hi-hat "
    "mid-tom high-mid-tom crash high-tom ride china ride-bell tambourine splash cowbell second-crash"
)
_NAMES = dict(enumerate(_GENERAL_MIDI.split(), 35))


class Pad(NamedTuple):
    """One drum of one stem."""

    stem: str
    number: int

    @property
    def own_stem(self) -> str:
        return f"{self.stem}-{_NAMES.get(self.number, f'pad-{self.number}')}"


class Hit(NamedTuple):
    """`level` is its amplitude against a usual hit of its pad."""

    time_s: float
    pad: Pad
    origin: NoteOrigin
    level: float = 1.0
    confidence: float = 1.0

    def as_note(self) -> Note:
        velocity = min(max(round(96 * self.level**0.5), 1), 127)
        pad, start_s = self.pad, max(self.time_s, 0.0)
        return Note(start_s, start_s + _HIT_S, pad.number, pad.stem, velocity, True, None, self.confidence, self.origin)


class TakeName(NamedTuple):
    stem: str
    number: int
    speed: float


@dataclass(frozen=True)
class DrumCues:
    """What the user has said about drums.

    Of the `pads`, one that only a score names is not `followed`, since a score is complete. `guessed` ones stand ready
    for taps that have no number.
    """

    takes: dict[TakeName, list[tuple[float, Pad]]]
    placed: list[Hit]
    vetoes: tuple[Veto, ...]
    pads: tuple[Pad, ...]
    followed: frozenset[Pad]
    guessed: frozenset[Pad]

    @classmethod
    def of(cls, guidance: Guidance) -> DrumCues:
        takes = defaultdict(list)
        for tap in guidance.taps:
            if tap.kind == "drums":
                takes[TakeName(tap.stem, tap.take, tap.speed)].append((tap.time_s, _pad(tap)))
        placed = _hits(guidance.notes)
        scored = _hits(guidance.score.notes) if guidance.score and guidance.score.aligned else []
        tapped = {pad for taps in takes.values() for _, pad in taps}
        named = {pad for pad in tapped if pad.number != UNNUMBERED} | {hit.pad for hit in placed}
        guessed = frozenset(Pad(pad.stem, number) for pad in tapped - named for number in GUESSES) - named
        pads = tuple(sorted(guessed | named | {hit.pad for hit in scored}))
        in_order = {take: sorted(takes[take]) for take in sorted(takes)}
        return cls(in_order, placed + scored, guidance.vetoes, pads, guessed | named, guessed)

    def forbids(self, pad: Pad, time_s: float) -> bool:
        return any(
            veto.start_s - _VETO_SLACK_S <= time_s < veto.end_s - _VETO_SLACK_S * (veto.pitch is not None)
            and veto.pitch in (None, pad.number)
            and veto.stem in (pad.stem, pad.own_stem)
            for veto in self.vetoes
        )


def _pad(tap: Tap) -> Pad:
    return Pad(tap.stem, UNNUMBERED if tap.pitch is None else tap.pitch)


def _hits(notes: tuple[Note, ...]) -> list[Hit]:
    return [Hit(note.onset_s, Pad(note.stem, note.pitch), "given") for note in notes if note.drum]
