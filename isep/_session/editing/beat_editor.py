"""The part of a session that corrects the beats and names places."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from typing import Any

from isep._data.beats import FASTEST_BPM, FEWEST_TAPS, SLOWEST_BPM, BeatHints, Beats
from isep._data.document import Document, Marker
from isep._errors import InputError
from isep._io.checks import check_item, checked_number
from isep._io.limits import MAX_MARKERS
from isep._session.editing.editor import Editor

_SAME_DOWNBEAT_S = 8.0  # saying it again so near is a second try


class BeatEditor(Editor, ABC):
    @abstractmethod
    def beats(self) -> Beats: ...

    @abstractmethod
    def sections(self) -> tuple[Marker, ...]: ...

    def set_metre(self, metre: str | None) -> None:
        """As "3/4" or "6/8". With None, the music decides."""
        self._hint(lambda _: {"metre": metre.strip() if isinstance(metre, str) else metre})

    def set_tempo(self, bpm: float | None) -> None:
        """Say roughly how many beats there are in a minute. The beats still follow the music."""
        if bpm is not None and not SLOWEST_BPM <= checked_number(bpm, "the tempo") <= FASTEST_BPM:
            raise InputError(f"the tempo cannot be {bpm:g}: give {SLOWEST_BPM:g} to {FASTEST_BPM:g} beats a minute")
        self._hint(lambda _: {"bpm": None if bpm is None else round(float(bpm), 2), "taps_s": ()})

    def scale_tempo(self, factor: float) -> None:
        """With 2 there are twice as many beats, and with 0.5 half."""
        factor, bpm = checked_number(factor, "the factor"), self.document.beat_hints.bpm or self.beats().bpm
        if bpm is None:
            raise InputError("no steady beat was found, so it has no tempo to change: tap the beat")
        self.set_tempo(bpm * factor)

    def mark_downbeat(self, time_s: float) -> None:
        """This is beat one. Bars are counted from here, up to the next such mark."""
        time_s = round(self.inside(time_s, "the downbeat"), 4)

        def marked(hints: BeatHints) -> dict[str, Any]:
            kept = (old_s for old_s in hints.downbeats_s if abs(old_s - time_s) > _SAME_DOWNBEAT_S)
            return {"downbeats_s": tuple(sorted([*kept, time_s]))}

        self._hint(marked)

    def tap_beats(self, times_s: Iterable[float]) -> None:
        """The beat as it was tapped for a few bars. It takes the place of any that was tapped before."""
        taps_s = tuple(sorted({round(self.inside(time_s, "a tap on the beat"), 4) for time_s in times_s}))
        if len(taps_s) < FEWEST_TAPS:
            raise InputError(f"{len(taps_s)} taps do not give a beat: tap at least {FEWEST_TAPS} in a row")
        self._hint(lambda _: {"taps_s": taps_s, "bpm": None})

    def reset_beats(self) -> None:
        """Forget every correction."""
        self.edit(lambda document: replace(document, beat_hints=BeatHints()))

    @property
    def markers(self) -> tuple[Marker, ...]:
        """In order of time."""
        return self.document.markers

    def marker(self, name: str) -> Marker:
        return _named(self.markers, name)

    def add_marker(self, start_s: float, end_s: float | None = None, name: str | None = None) -> Marker:
        """Name a place, or with `end_s` save a loop."""
        times_s = [None if at is None else round(self.inside(at, "a marker's time"), 4) for at in (start_s, end_s)]
        taken, kind = {each.name.casefold() for each in self.markers}, "Marker" if end_s is None else "Loop"
        spare = next(each for number in count(1) if (each := f"{kind} {number}").casefold() not in taken)
        marker = Marker(spare if name is None else _tidy(name), times_s[0] or 0.0, times_s[1])
        self.edit(lambda document: _with_markers(document, [*document.markers, marker]))
        return marker

    def rename_marker(self, old: str, new: str) -> None:
        def renamed(document: Document) -> Document:
            found = _named(document.markers, old)
            return _with_markers(
                document, [replace(it, name=_tidy(new)) if it is found else it for it in document.markers]
            )

        self.edit(renamed)

    def remove_marker(self, name: str) -> None:
        self.edit(lambda old: _with_markers(old, [it for it in old.markers if it is not _named(old.markers, name)]))

    def mark_sections(self) -> tuple[Marker, ...]:
        """Save each suggested section as a loop, unless its name or its place has one. Returns those that are new."""
        if not (sections := self.sections()):
            raise InputError("no sections can be suggested: they need a steady beat, and at least eight bars")
        names = {each.name.casefold() for each in self.markers}
        places = {(each.start_s, each.end_s) for each in self.markers}
        new = tuple(it for it in sections if it.name.casefold() not in names and (it.start_s, it.end_s) not in places)
        self.edit(lambda document: _with_markers(document, [*document.markers, *new]))
        return new

    def _hint(self, changes: Callable[[BeatHints], dict[str, Any]]) -> None:
        def hinted(document: Document) -> Document:
            check_item(hints := replace(document.beat_hints, **changes(document.beat_hints)))
            return replace(document, beat_hints=hints)

        self.edit(hinted)


def _tidy(name: str) -> str:
    return name.strip() if isinstance(name, str) else name


def _named(markers: tuple[Marker, ...], name: str) -> Marker:
    if found := next((each for each in markers if each.name.casefold() == str(name).strip().casefold()), None):
        return found
    remedy = f"choose one of {', '.join(each.name for each in markers):.200}" if markers else "add one first"
    raise InputError(f"there is no marker {name!r:.40}: {remedy}")


def _with_markers(document: Document, markers: list[Marker]) -> Document:
    if len(markers) > max(MAX_MARKERS, len(document.markers)):
        raise InputError(f"a project cannot hold more than {MAX_MARKERS:,} markers: remove some first")
    for marker in markers:
        if marker not in document.markers:
            check_item(marker)
            if sum(other.name.casefold() == marker.name.casefold() for other in markers) > 1:
                raise InputError(f"there is a marker {marker.name!r} already: choose another name")
    return replace(document, markers=tuple(sorted(markers, key=lambda each: (each.start_s, each.end_s or 0))))
