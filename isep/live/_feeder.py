"""Keeps the deck supplied with the pages that are about to be played.

Track 0 is the recording at the level of `rest`, and each other track adds or takes away a stem. So the plain mix is
exact whatever the preview holds, and a change of level needs no new page. Stems beyond the deck's tracks share
one, already mixed. To transpose, the drums' layer is a track too, which is moved from one bus to the other.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import count, takewhile

import numpy as np

from isep._data.audio import Audio, Floats, Span
from isep._data.beats import Beats
from isep._data.guidance import REST
from isep._dsp.panning import pan_matrix, stereo
from isep.live._player import Player, silent_gains
from isep.live._processor import N_SLOTS, N_TRACKS

# A page lasts about 0.19 s. These say how long the host may stall unheard; the other slots take replacements.
PAGES_AHEAD, PAGES_AFTER_JUMP = 36, 28
PAGES_AT_ONCE = 8  # each read may wait for the GIL, but a long one holds up the next change of level
HOPS_BEHIND = 7  # how far a grain reads before its centre, when it is raised by an octave
SHARED_TRACK, DRUMS_TRACK, SHARED_DRUMS_TRACK = range(N_TRACKS - 3, N_TRACKS)


@dataclass(frozen=True)
class Mix:
    """What is to be heard. It names the stems that are `drums` while it is transposed, and has `beats` for a click."""

    levels: Mapping[str, float]
    pans: Mapping[str, float] = field(default_factory=dict)
    drums: Collection[str] | None = None
    beats: Beats | None = None


class Feeder:
    """One thread steps it; any may call `invalidate`."""

    def __init__(
        self,
        player: Player,
        audio: Audio,
        read_stems: Callable[[Span], Mapping[str, Floats]],
        read_drums: Callable[[Span], Floats | None],
        read_edits: Callable[[Span], Mapping[str, Floats]] = lambda span: {},
    ) -> None:
        self._read_drums, self._with_drums, self._read_edits = read_drums, False, read_edits
        self._player, self._audio, self._read_stems = player, audio, read_stems
        self._page_size = player.deck.page_size
        self._pages: dict[int, tuple[int, int]] = {}
        self._fresh: set[int] = set()
        self._changed: deque[Span | None] = deque()
        self._free = list(reversed(range(N_SLOTS)))
        self._retired: deque[tuple[int, list[int]]] = deque()  # slots, by the first version that does not name them
        self._turned_to = deque([0], maxlen=2)
        self._tracks: dict[str, int] = {}
        self._shared: dict[str, tuple[int, list[list[float]]]] = {}  # the track of each, and its matrix

    def invalidate(self, span: Span | None) -> None:
        """The stems have changed within `span`, or everywhere."""
        self._changed.append(span)

    def step(self, mix: Mix) -> bool:
        """Publish the mix, with the most pressing pages that are due. Returns whether any were."""
        gains = self._arrange(mix)
        self._notice_changes()
        self._reclaim()
        wanted = self._wanted()
        pages = {number: self._pages[number] for number in wanted if number in self._pages}
        self._fresh &= pages.keys()
        due = self._due(wanted)
        if due:
            pages |= self._lay(due)
        controls, clicks = self._player.controls, self._clicks(sorted(wanted), mix.beats)
        if (pages, gains, clicks) != (self._pages, controls.gains, controls.clicks):
            version = self._player.update(pages=pages, gains=gains, clicks=clicks)
            if dropped := [page[0] for number, page in self._pages.items() if pages.get(number) != page]:
                self._retired.append((version, dropped))
            self._pages = pages
        return bool(due)

    def _arrange(self, mix: Mix) -> bytes:
        """Give each stem a track, which it keeps so that older pages stay right, and return the tracks' gains."""
        heard = {stem: level * pan_matrix(mix.pans.get(stem, 0.0)) for stem, level in mix.levels.items()}
        extra = {stem: matrix - heard[REST] for stem, matrix in heard.items() if stem != REST}
        tracks = {stem: track for stem, track in self._tracks.items() if stem in extra}
        vacant = (track for track in range(1, SHARED_TRACK) if track not in self._tracks.values())
        tracks |= dict(zip([stem for stem in extra if stem not in tracks], vacant, strict=False))
        drums = mix.drums or ()
        shared = {
            stem: (SHARED_DRUMS_TRACK if stem in drums else SHARED_TRACK, matrix.tolist())
            for stem, matrix in extra.items()
            if matrix.any() and stem not in tracks
        }
        if (tracks, shared, mix.drums is not None) != (self._tracks, self._shared, self._with_drums):
            self._tracks, self._shared, self._with_drums = tracks, shared, mix.drums is not None
            self._fresh.clear()
        pitched, struck = gains = silent_gains()
        pitched[0], pitched[SHARED_TRACK] = heard[REST], bool(shared) * np.eye(2)
        for stem, track in tracks.items():
            (struck if stem in drums else pitched)[track] = extra[stem]
        if self._with_drums:
            pitched[DRUMS_TRACK], struck[DRUMS_TRACK], struck[SHARED_DRUMS_TRACK] = -heard[REST], heard[REST], np.eye(2)
        return gains.tobytes()

    def _clicks(self, pages: Iterable[int], beats: Beats | None) -> tuple[tuple[int, bool], ...]:
        if not beats:
            return ()
        rate, clicks = self._audio.rate, []
        for number in pages:
            for index in beats.during(*Span(number * self._page_size, (number + 1) * self._page_size).seconds(rate)):
                clicks.append((round(beats.times_s[index] * rate), beats.beats[index].number == 1))
        return tuple(clicks)

    def _notice_changes(self) -> None:
        while self._changed:
            start, stop = self._changed.popleft() or Span(0, self._audio.n_samples)
            self._fresh.difference_update(range(start // self._page_size, -(-stop // self._page_size)))

    def _reclaim(self) -> None:
        acknowledged = self._player.deck.counts().acknowledged
        while self._retired and self._retired[0][0] <= acknowledged:
            self._free += self._retired.popleft()[1]

    def _wanted(self) -> list[int]:
        """The pages from the playhead on and those after its next jump back, the soonest first."""
        head, loop = self._player.head, self._player.controls.loop
        turn = loop if loop and head < loop.stop else Span(0, self._audio.n_samples)
        if turn.start != self._turned_to[-1]:
            self._turned_to.append(turn.start)
        runs = [(head, PAGES_AHEAD, 0), (turn.start, PAGES_AFTER_JUMP, turn.stop - head)]
        runs.append((self._turned_to[0], 2, turn.stop - head))  # it may have jumped just as the loop was changed
        waits: dict[int, int] = {}
        for start, n_pages, delay in runs:
            first = max(0, start - HOPS_BEHIND * self._player.deck.hop) // self._page_size
            for number in range(first, min(first + n_pages, -(-self._audio.n_samples // self._page_size))):
                wait = delay + number * self._page_size - start
                waits[number] = min(wait, waits.get(number, wait))
        return sorted(waits, key=waits.__getitem__)

    def _due(self, wanted: list[int]) -> list[int]:
        stale = [number for number in wanted if number not in self._fresh]
        run = list(takewhile(stale.__contains__, count(stale[0]))) if stale else []
        return run[: min(PAGES_AT_ONCE, len(self._free))]

    def _lay(self, numbers: list[int]) -> dict[int, tuple[int, int]]:
        sounds = self._read(Span(numbers[0] * self._page_size, (numbers[-1] + 1) * self._page_size))
        pages = {}
        for index, number in enumerate(numbers):
            slot = self._free.pop()
            self._player.slots[slot, : len(sounds)] = sounds[:, index * self._page_size :][:, : self._page_size]
            pages[number] = slot, len(sounds)
        self._fresh.update(numbers)
        return pages

    def _read(self, span: Span) -> Floats:
        """(n_tracks, n_samples, 2), without the unused tracks at the end."""
        used = [*self._tracks.values(), *(track for track, _ in self._shared.values()), DRUMS_TRACK * self._with_drums]
        sounds = np.zeros((max(used) + 1, span.n_samples, 2), np.float32)
        edits = self._read_edits(span)
        sounds[0] = stereo(sum(edits.values(), self._audio.read(*span)))
        if self._with_drums and (drums := self._read_drums(span)) is not None:
            sounds[DRUMS_TRACK] = stereo(drums)
        for stem, sound in self._read_stems(span).items():
            sound = sound + edits[stem] if stem in edits else sound
            if stem in self._tracks:
                sounds[self._tracks[stem]] = stereo(sound)
            elif stem in self._shared:
                track, matrix = self._shared[stem]
                sounds[track] += stereo(sound) @ np.array(matrix, np.float32)
        return sounds
