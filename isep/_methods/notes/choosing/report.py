"""What the note engine tells the user: the notes, how each take was read, and where more taps would help."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from isep._data.findings import Doubt, Findings, Repeat, TakeReport
from isep._data.guidance import Note, TapKind
from isep._methods.notes.choosing.decoder import TappedStem
from isep._methods.notes.choosing.extraction import stitched
from isep._methods.notes.choosing.takes import PAD, Take
from isep._methods.notes.choosing.transcript import Page
from isep._methods.notes.listening.log_spectrum import HOP_S
from isep._methods.notes.listening.salience import TILE, Salience
from isep._methods.notes.table import Table

_LEAST_SHARE = 0.5  # of a note that is reported; a less likely one only adds its share of sound
_LEAST_DOUBT = 0.15  # in the mean over a stretch
_MOST_DOUBTS = 8
_BREATH_S = 1.0  # between returns that are shown as one
_NOTE_FRAMES, _SOUNDS = 10, 0.3  # a tapped key is heard if it is so likely to sound, so soon
_FEWEST_MET = 0.5  # of a take's taps, under which it probably belongs to other music


class Reporter:
    """Keeps each page's notes, so that an edit costs the same in any length of recording."""

    def __init__(self, follow: bool) -> None:
        self._follow = follow
        self._notes: dict[int, tuple[tuple[Page | None, ...], bytes, list[Note]]] = {}

    def findings(
        self, pages: Mapping[int, Page], players: Mapping[int, TappedStem], names: Mapping[int, str]
    ) -> Findings:
        notes = chain.from_iterable(self._notes_of(tile, pages, names) for tile in sorted(pages))
        stems = {names[owner] for owner in players}
        takes: list[TakeReport] = []
        messages: list[str] = []
        for owner, player in players.items():
            strays = np.zeros(len(player.takes))
            for page in pages.values():
                strays += page.strays[owner] if len(page.strays.get(owner, ())) == len(strays) else 0
            for take, n_strays in zip(player.takes, strays.astype(int).tolist(), strict=True):
                kind: TapKind = "keys" if take.keyed.any() else "pad"
                habits = take.habits
                latency_s = float(habits.latency_s / take.speed)
                takes.append(TakeReport(names[owner], take.number, kind, latency_s, len(take), n_strays))
                messages += _remarks(takes[-1], habits.as_pads, habits.transposition)
        repeats = [each for owner in players if self._follow for each in _repeats(pages, owner, names[owner])]
        return Findings(
            notes=tuple(note for note in notes if note.stem in stems),
            takes=tuple(takes),
            doubts=tuple(doubt for owner in players for doubt in _doubts(pages, owner, names[owner], repeats)),
            messages=tuple(messages),
            repeats=tuple(repeats),
        )

    def _notes_of(self, tile: int, pages: Mapping[int, Page], names: Mapping[int, str]) -> list[Note]:
        """Those that begin in the tile. A note that outlasts the next tile too is reported in two parts."""
        near = tuple(pages.get(tile + step) for step in (-1, 0, 1))
        known_near, known_bytes, known = self._notes.get(tile, ((), b"", []))
        if known_near != near:
            notes = stitched([page.notes for page in near if page])
            inside = np.round(notes["onset_s"] / HOP_S + 0.5) // TILE == tile
            wanted = inside & (notes["share"] >= _LEAST_SHARE) & (notes["tapped"] | self._follow)
            notes = notes[wanted]
            if (as_bytes := notes.tobytes()) != known_bytes:
                known = list(_as_notes(np.sort(notes, order=("onset_s", "key")), names))
            self._notes[tile] = near, as_bytes, known
        return known


def keys_heard(takes: Sequence[Take], salience: Salience, tiles: list[int]) -> float | None:
    heard: list[bool] = []
    for tile in tiles:
        sounding = salience.evidence(salience.frames(tile)).sounding
        for take in (take.only(take.keys != PAD) for take in takes if not (take.habits.as_pads and take.has_few_keys)):
            inside, frames = salience.frames_at(take.meant_times, tile)
            after = np.minimum(frames[:, None] + np.arange(_NOTE_FRAMES), len(sounding) - 1)
            heard += ((sounding[after, take.meant_keys[inside, None]].max(1) > _SOUNDS) & take.keyed[inside]).tolist()
    return (sum(heard) + 1) / (len(heard) + 2) if heard else None


def _as_notes(notes: Table, names: Mapping[int, str]) -> Iterator[Note]:
    velocities = np.clip(105 + 18 * notes["loudness"], 20, 127).astype(int).tolist()
    columns = notes[["onset_s", "offset_s", "key", "owner", "confidence", "tapped"]].tolist()
    for (onset_s, offset_s, key, owner, confidence, tapped), velocity in zip(columns, velocities, strict=True):
        yield Note(
            round(max(onset_s, 0), 3),
            round(offset_s, 3),
            key,
            names[owner],
            velocity,
            confidence=round(min(confidence, 1), 2),
            origin="tapped" if tapped else "followed",
        )


def _remarks(take: TakeReport, as_pads: bool, transposition: int) -> Iterator[str]:
    if as_pads:
        yield f"The keys tapped for {take.stem} do not match the recording, so only their times were used."
    if transposition:
        way = "below" if transposition > 0 else "above"
        yield f"The keys tapped for {take.stem} lie {abs(transposition)} semitones {way} the notes, and were moved."
    if take.n_taps >= 8 and take.n_strays > _FEWEST_MET * take.n_taps:
        yield f"Most taps for {take.stem} met no note: check that they were made for this recording."


def _repeats(pages: Mapping[int, Page], owner: int, stem: str) -> list[Repeat]:
    """Returns that follow one another in one key are joined."""
    repeats: list[Repeat] = []
    for each in (each for _, page in sorted(pages.items()) for each in page.returns.get(owner, ())):
        start_s, end_s, source_s = (round(frame * HOP_S, 2) for frame in (each.start, each.stop, each.riff.start))
        last = repeats[-1] if repeats else None
        if last and last.semitones == each.shift and start_s < last.end_s + _BREATH_S:
            repeats[-1] = replace(last, end_s=max(last.end_s, end_s))
        elif not last or end_s > last.end_s + _BREATH_S:
            if last and last.end_s > start_s:
                repeats[-1] = replace(last, end_s=start_s)
            repeats.append(Repeat(stem, start_s, end_s, source_s, each.shift))
    return repeats


def _doubts(pages: Mapping[int, Page], owner: int, stem: str, repeats: Sequence[Repeat]) -> list[Doubt]:
    """Neighbouring doubtful halves of tiles are joined, up to a length that one would tap in one go."""
    doubts: list[Doubt] = []
    for _, page in sorted(pages.items()):
        for start_s, end_s, mean in page.doubts.get(owner, ()):
            known = (each.stem == stem and each.start_s < end_s and start_s < each.end_s for each in repeats)
            if mean < _LEAST_DOUBT or any(known):
                continue
            doubt = Doubt(stem, start_s, end_s, mean * (end_s - start_s))
            if doubts and doubts[-1].end_s == start_s and end_s - doubts[-1].start_s < 20:
                last = doubts.pop()
                doubt = Doubt(stem, last.start_s, end_s, last.weight + doubt.weight)
            doubts.append(doubt)
    return sorted(doubts, key=lambda doubt: -doubt.weight)[:_MOST_DOUBTS]
