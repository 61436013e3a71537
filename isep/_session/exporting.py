"""The part of a session that writes files."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from isep._data.audio import Audio
from isep._data.notation import Notation
from isep._data.progress import Cancel, Progress, Report
from isep._io.audio.writing import AudioFormat
from isep._io.files import check_target, write_file
from isep._session.editing.beat_editor import BeatEditor
from isep._session.editing.edits import no_such_stem
from isep._session.editing.sound_editor import SoundEditor
from isep._session.options import PathLike
from isep._session.rendering import foreseen_stems
from isep._session.results.export import Export, Exporter, Extras, Order
from isep._session.results.mixdown import Mixdown, checked_pans
from isep._session.results.practice import USUAL_SPEEDS, PracticeOrder, export_practice
from isep._session.results.shaping import Shaping


class Exporting(BeatEditor, SoundEditor, ABC):
    audio: Audio
    path: Path | None

    @property
    @abstractmethod
    def _exporter(self) -> Exporter: ...

    def export(
        self,
        folder: PathLike,
        *,
        format: str = "wav",
        bits: int | None = None,
        without: Iterable[str] = (),
        gains: Mapping[str, float] | None = None,
        mixer: bool = False,
        overwrite: bool = False,
        notes: bool = True,
        plot: bool = False,
        extras: Extras | None = None,
        span: tuple[float, float] | str | None = None,
        speed: float | None = None,
        transpose: float | None = None,
        click: bool = False,
        count_in: int | None = None,
        pan: Mapping[str, float] | None = None,
        notation: bool = False,
        written_for: Mapping[str, str] | str | None = None,
        reaper: bool = False,
        bends: bool = False,
        progress: Report = None,
        cancelled: Cancel = None,
    ) -> Export:
        """Render into a folder: all the files, or none.

        `without`, `gains` (in decibels) and `mixer` (the project's faders) add a mixdown. So do `span` (in seconds, or
        a saved loop's name), `speed`, `transpose` (in semitones), `click`, `count_in` (in bars) and `pan`, which shape
        it alone, and so do sound edits.
        """
        document = self.document
        shaping = Shaping.of(self.audio, self._span_s(span), speed, transpose, click, count_in)
        mixdown = Mixdown.of(
            without, gains or {}, document if mixer else None, pan or {}, shaping, bool(document.sound_edits)
        )
        keys = self._transpositions(written_for) if notation or written_for else None
        order = Order(
            folder,
            AudioFormat.of(format, bits),
            mixdown,
            overwrite,
            notes,
            plot,
            extras or {},
            self._title,
            keys,
            reaper,
            bends,
        )
        return self._exporter.stems(document, order, Progress.of(progress, cancelled))

    def export_practice(
        self,
        folder: PathLike,
        *,
        stems: Iterable[str] | None = None,
        speeds: Iterable[float] = USUAL_SPEEDS,
        span: tuple[float, float] | str | None = None,
        transpose: float | None = None,
        click: bool = False,
        count_in: int | None = None,
        pan: Mapping[str, float] | None = None,
        overwrite: bool = False,
        progress: Report = None,
        cancelled: Cancel = None,
    ) -> Export:
        """Write MP3s of each of `stems`, or of every stem: alone, left out and louder, at each speed."""
        shaping = Shaping.of(self.audio, self._span_s(span), 1.0, transpose, click, count_in)
        assert shaping
        title = self._title + (f", {self.marker(span).name}" if isinstance(span, str) else "")
        named = (stems,) if isinstance(stems, str) else tuple(stems or ())
        order = PracticeOrder(folder, title, named, tuple(speeds), pan or {}, shaping, overwrite)
        return export_practice(self._exporter, self.document, order, Progress.of(progress, cancelled))

    def export_mix(
        self,
        path: PathLike,
        gains: Mapping[str, float],
        progress: Report = None,
        *,
        span: tuple[float, float] | str | None = None,
        speed: float | None = None,
        transpose: float | None = None,
        click: bool = False,
        count_in: int | None = None,
        pan: Mapping[str, float] | None = None,
        limiter: bool = False,
        edits: bool = True,
    ) -> None:
        """One file, in the format that its suffix names, with each stem multiplied by its gain. It may replace one."""
        shaping = Shaping.of(self.audio, self._span_s(span), speed, transpose, click, count_in, limiter)
        document = self.document if edits else replace(self.document, sound_edits=())
        self._exporter.mix(document, path, gains, checked_pans(pan or {}), shaping, Progress.of(progress))

    def export_notes(
        self, path: PathLike, *, bends: bool = False, progress: Report = None, cancelled: Cancel = None
    ) -> None:
        """The notes as one MIDI file with the song's bars. It may replace one."""
        self._exporter.notes(self.document, path, bends, Progress.of(progress, cancelled))

    def export_notation(
        self,
        path: PathLike,
        *,
        stems: Iterable[str] | None = None,
        written_for: Mapping[str, str] | str | None = None,
        progress: Report = None,
        cancelled: Cancel = None,
    ) -> None:
        """Some stems, or all, as one MusicXML file. It may replace one."""
        from isep._io.notation.musicxml import musicxml

        check_target(path, inputs=self.inputs, overwrite=True)
        written = self.notation(stems, written_for, Progress.of(progress, cancelled), final=True)
        write_file(path, musicxml(written), inputs=self.inputs, overwrite=True)

    def notation(
        self,
        stems: Iterable[str] | None,
        written_for: Mapping[str, str] | str | None,
        progress: Progress,
        *,
        final: bool,
    ) -> Notation:
        """Of the notes that a render would have if they are to be `final`, and otherwise of the preview's."""
        exporter, document, keys = self._exporter, self.document, self._transpositions(written_for)
        chosen = None if stems is None else [stems] if isinstance(stems, str) else list(stems)
        for stem in chosen or ():
            if (known := foreseen_stems(document)) and stem not in known[:-1]:
                raise no_such_stem(stem, known[:-1])
        findings = self._final_findings(progress.part(0, 0.8)) if final else self.findings
        return exporter.handoff(document, findings, self.named_stems, progress.part(0.8, 1)).notation(
            self._title, chosen, keys
        )

    @property
    def _title(self) -> str:
        return self.path.stem if self.path else "song"

    def _transpositions(self, written_for: Mapping[str, str] | str | None) -> dict[str, str]:
        from isep._session.results.handoff import checked_transpositions

        known = foreseen_stems(self.document)
        return checked_transpositions(written_for, known and known[:-1])

    def _span_s(self, span: tuple[float, float] | str | None) -> tuple[float, float] | None:
        """A marker with no end lasts until the next."""
        if not isinstance(span, str):
            return span
        marker = self.marker(span)
        later_s = (each.start_s for each in self.markers if each.start_s > marker.start_s)
        return marker.start_s, marker.end_s or next(later_s, self.duration_s)
