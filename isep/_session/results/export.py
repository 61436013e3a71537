"""Renders as files. Whatever can be refused is refused before the work."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from isep._data.audio import Span
from isep._data.beats import Beats
from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import REST
from isep._data.layers import BUILT_IN
from isep._data.progress import Progress
from isep._data.settings import DEFAULT_METHOD
from isep._errors import InputError
from isep._io.audio.writing import AudioFormat, write_audio
from isep._io.files import Warn, check_target, write_file
from isep._io.results.folder import OutputFolder
from isep._kernels.working import working
from isep._methods import spec_of
from isep._session.beats import BeatKeeper
from isep._session.editing.edits import named_stems
from isep._session.factory import MethodFactory, lacking
from isep._session.options import PathLike
from isep._session.rendering import STUDY_FRACTION, Rendering, check_ready, foreseen_stems
from isep._session.results.ahead import ListeningAhead
from isep._session.results.mixdown import MIX, HeldStems, Mixdown, mixed
from isep._session.results.shaping import Shaped, Shaping

if TYPE_CHECKING:
    from isep._io.midi.writing import Bends
    from isep._methods.layers.split import Split
    from isep._session.results.handoff import Handoff

Extras = Mapping[str, Callable[[Path], object]]


@dataclass(frozen=True)
class Order:
    """What to write. Each of `extras` is a file's name and a function that writes it to the path it is given.

    There is notation unless `written_for` is None.
    """

    folder: PathLike
    format: AudioFormat
    mixdown: Mixdown | None
    overwrite: bool
    notes: bool
    plot: bool
    extras: Extras
    title: str
    written_for: Mapping[str, str] | None
    reaper: bool
    bends: bool


@dataclass(frozen=True)
class Export:
    """What was written. `stems` includes `rest` unless the layers leave none, and `files` includes the stems."""

    folder: Path
    stems: Mapping[str, Path]
    files: tuple[Path, ...]
    findings: Findings

    @property
    def messages(self) -> tuple[str, ...]:
        return self.findings.messages


@dataclass(frozen=True)
class Exporter:
    """What every export of one session draws on. `inputs` are the files that none may replace."""

    factory: MethodFactory
    beats: BeatKeeper
    inputs: Sequence[Path]
    warn: Warn

    def folder(self, folder: PathLike, overwrite: bool, n_bytes: int) -> OutputFolder:
        return OutputFolder(folder, inputs=self.inputs, overwrite=overwrite, n_bytes=n_bytes, warn=self.warn)

    def aids(self, document: Document, shaping: Shaping, progress: Progress) -> tuple[Beats, Split | None]:
        """The beats for a click, and the layers for transposing, where those are wanted."""
        beats = self.beats.of(document, progress.part(0, 0.5)) if shaping.needs_beats else Beats()
        if shaping.needs_beats and not beats:
            self.warn("no steady beat was found, so there is no click or count-in: tap the beat, or give its tempo")
        split = self.factory.layers.usable(document.settings.layers) if shaping.semitones else None
        if split:
            with working():
                split.prepare(shaping.span, progress.part(0.5, 1))
        return beats, split

    def stems(self, document: Document, order: Order, progress: Progress) -> Export:
        audio, expected, mixdown = self.factory.audio, (*named_stems(document.guidance), REST), order.mixdown
        check_ready(document, audio)
        order.format.check(audio)
        if mixdown and (stems := foreseen_stems(document)):
            mixdown.gains(stems)
        n_mixes = 1 / mixdown.shaping.speed if mixdown and mixdown.shaping else bool(mixdown)
        n_bytes = round((len(expected) + n_mixes) * order.format.n_bytes(audio.n_samples, audio.n_channels))
        with (
            self.folder(order.folder, order.overwrite, n_bytes) as out,
            working(),
            closing(self._listening_ahead(document, order)) as ahead,
        ):
            rendering = Rendering(self.factory, document, progress.part(0, STUDY_FRACTION))
            paths = self._write_all(out, rendering, order, ahead, progress.part(STUDY_FRACTION, 1))
            for name, write_extra in order.extras.items():
                write_extra(out.stage(name))
        return Export(Path(order.folder), paths, tuple(out.files), rendering.findings)

    def mix(
        self,
        document: Document,
        path: PathLike,
        gains: Mapping[str, float],
        pans: Mapping[str, float],
        shaping: Shaping | None,
        progress: Progress,
    ) -> None:
        audio, form = self.factory.audio, AudioFormat.of_path(path)
        as_it_is = shaping is not None and lacking(document) is not None  # a song can be slowed with no stems at all
        shaping = shaping or Shaping(Span(0, audio.n_samples))
        form.check_layout(audio.rate, 2 if any(pans.values()) else audio.n_channels)
        n_bytes = form.n_bytes(round(shaping.span.n_samples / shaping.speed), audio.n_channels)
        check_target(path, inputs=self.inputs, overwrite=True, n_bytes=n_bytes)
        rendering = None if as_it_is else Rendering(self.factory, document, progress.part(0, 0.3))
        pans = {stem: pan for stem, pan in pans.items() if pan}
        stems = _apart(rendering.stems, gains, pans) if rendering else []
        with closing(HeldStems(self.factory, rendering, stems, shaping.span)) as held:
            held.fill(progress.part(0.3, 0.7))
            beats, split = self.aids(document, shaping, progress.part(0.7, 0.8))
            shaped = Shaped(held.parts(gains, pans, split, False), shaping, beats)
            blocks, shape = shaped.blocks(progress.part(0.8, 1)), (shaped.rate, shaped.n_channels, shaped.n_samples)
            write_audio(path, blocks, *shape, format=form, inputs=self.inputs, overwrite=True, warn=self.warn)

    def notes(self, document: Document, path: PathLike, bends: bool, progress: Progress) -> None:
        check_target(path, inputs=self.inputs, overwrite=True)
        rendering = Rendering(self.factory, document, progress.part(0, 0.3))
        handoff = self.handoff(document, rendering.findings, rendering.stems, progress.part(0.9, 1))
        if not handoff.notes:
            raise InputError("this method has found no notes to export")
        curves: Mapping[str, Bends] = {}
        if bends:
            with closing(HeldStems(self.factory, rendering, (), Span(0, 0), handoff.notes)) as held:
                held.fill(progress.part(0.3, 0.7))
                curves = handoff.bends(held.curve, progress.part(0.7, 0.9))
        write_file(path, handoff.midi(curves), inputs=self.inputs, overwrite=True)

    def handoff(self, document: Document, findings: Findings, stems: Sequence[str], progress: Progress) -> Handoff:
        from isep._session.results.handoff import Handoff

        return Handoff(self.factory.audio, document, findings, stems, partial(self.beats.of, document, progress))

    def _listening_ahead(self, document: Document, order: Order) -> ListeningAhead:
        """The default method finds notes, whose MIDI file needs the beats."""
        settings = document.settings
        needed = order.notes and (settings.method, settings.layers) == (DEFAULT_METHOD, BUILT_IN)
        return ListeningAhead(partial(self.beats.listen_before, document) if needed else None)

    def _write_all(
        self, out: OutputFolder, rendering: Rendering, order: Order, ahead: ListeningAhead, progress: Progress
    ) -> dict[str, Path]:
        audio, document, mixdown, events = rendering.audio, rendering.document, order.mixdown, None
        if spec_of(document.settings.method).takes("groups"):
            from isep._session.results.event_files import EventFiles

            events = EventFiles(out, rendering, order.format)
        gains, pans = (mixdown.gains(rendering.stems), mixdown.panned(rendering.stems)) if mixdown else ({}, {})
        whole = Shaping(Span(0, audio.n_samples))
        shaping = (mixdown and mixdown.shaping) or whole
        shaped = bool(mixdown and (pans or document.sound_edits or shaping != whole))
        plain, share = bool(mixdown) and not shaped, 0.6 if shaped or order.bends else 0.85  # mixed as it comes
        files = out.stems([*rendering.sounding, *[MIX] * plain], audio, order.format)
        apart, studied = _apart(rendering.stems, gains, pans) * shaped, rendering.stems[:-1] * order.bends
        with closing(HeldStems(self.factory, rendering, apart, shaping.span, studied)) as held:
            for span, sounds in rendering.blocks(progress.part(0, share)):
                files.write({**sounds, MIX: mixed(sounds, gains)} if plain else sounds, span.n_samples)
                held.hold(span, sounds)
                ahead.reach(span.stop / audio.rate)
                if events:
                    events.write_until(span.stop)
            ahead.close()
            if shaped:
                held.retouch(progress.part(share, 0.65))
                beats, split = self.aids(document, shaping, progress.part(0.65, 0.7))
                mix = Shaped(held.parts(gains, pans, split, False), shaping, beats)
                out.write_blocks(
                    MIX, mix.blocks(progress.part(0.7, 0.8)), mix.rate, mix.n_channels, mix.n_samples, order.format
                )
            handoff = self.handoff(document, rendering.findings, rendering.stems, progress.part(0.85, 1))
            bends = handoff.bends(held.curve, progress.part(0.8, 0.85)) if order.bends else {}
        paths = {stem: files.paths[stem] for stem in rendering.sounding}
        self._hand_off(out, handoff, order, paths, bends)
        if events:
            events.write_lists(plot=order.plot)
        elif order.plot:
            from isep._session.results.plot import draw

            draw(out.stage("plot.png"), audio, document.guidance, handoff.findings, rendering.stems)
        progress(1.0)
        return paths

    def _hand_off(
        self, out: OutputFolder, handoff: Handoff, order: Order, paths: Mapping[str, Path], bends: Mapping[str, Bends]
    ) -> None:
        if order.notes and handoff.findings.notes:
            from isep._io.tables.notes import notes_csv

            out.write("notes.csv", notes_csv(handoff.findings.notes))
        if order.notes and handoff.notes:
            out.write("notes.mid" if handoff.findings.notes else "events.mid", handoff.midi(bends))
        if order.written_for is not None and handoff.notes:
            from isep._io.notation.musicxml import musicxml

            out.write("notes.musicxml", musicxml(handoff.notation(order.title, None, order.written_for)))
        elif order.written_for is not None:
            self.warn("no notes were found, so there is no notation")
        if order.reaper:
            out.write("stems.rpp", handoff.reaper(paths, bends))


def _apart(stems: Sequence[str], gains: Mapping[str, float], pans: Mapping[str, float]) -> list[str]:
    """Those that are not heard just as `rest` is."""
    heard = {stem: (gains.get(stem, 1.0), pans.get(stem, 0.0)) for stem in stems}
    return [stem for stem in stems if heard[stem] != heard[REST]]
