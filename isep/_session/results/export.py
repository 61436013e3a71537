"""Renders as files. Whatever can be refused is refused before the work."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from isep._data.audio import Span
from isep._data.beats import Beats
from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import REST
from isep._data.progress import Progress
from isep._io.audio.writing import AudioFormat, write_audio
from isep._io.files import Warn, check_target
from isep._io.results.folder import OutputFolder
from isep._methods import spec_of
from isep._session.beats import BeatKeeper
from isep._session.blas import one_blas_thread
from isep._session.editing.edits import named_stems
from isep._session.factory import MethodFactory, lacking
from isep._session.options import PathLike
from isep._session.rendering import STUDY_FRACTION, Rendering, check_ready, foreseen_stems
from isep._session.results.mixdown import MIX, HeldStems, Mixdown, mixed
from isep._session.results.shaping import Shaped, Shaping

if TYPE_CHECKING:
    from isep._methods.layers.split import Split

Extras = Mapping[str, Callable[[Path], object]]


@dataclass(frozen=True)
class Order:
    """What to write. Each of `extras` is a file's name and a function that writes it to the path it is given."""

    folder: PathLike
    format: AudioFormat
    mixdown: Mixdown | None
    overwrite: bool
    notes: bool
    plot: bool
    extras: Extras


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
            with one_blas_thread():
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
        with self.folder(order.folder, order.overwrite, n_bytes) as out:
            rendering = Rendering(self.factory, document, progress.part(0, STUDY_FRACTION))
            separating = progress.part(STUDY_FRACTION, 1)
            if spec_of(document.settings.method).takes("groups"):
                from isep._session.results.event_files import EventFiles

                events = EventFiles(out, rendering, order.format)
                paths = self._write_stems(out, rendering, order, separating, events.write_until)
                events.write_lists(midi=order.notes, plot=order.plot)
            else:
                paths = self._write_stems(out, rendering, order, separating, lambda sample: None)
                _write_findings(out, rendering, order)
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
        with closing(HeldStems(audio, rendering, stems, shaping.span)) as held:
            for span, sounds in rendering.blocks(progress.part(0.3, 0.7), held.span) if rendering and stems else ():
                held.hold(span, sounds)
            beats, split = self.aids(document, shaping, progress.part(0.7, 0.8))
            shaped = Shaped(held.parts(gains, pans, split, False), shaping, beats)
            blocks, shape = shaped.blocks(progress.part(0.8, 1)), (shaped.rate, shaped.n_channels, shaped.n_samples)
            write_audio(path, blocks, *shape, format=form, inputs=self.inputs, overwrite=True, warn=self.warn)

    def _write_stems(
        self, out: OutputFolder, rendering: Rendering, order: Order, progress: Progress, reached: Callable[[int], None]
    ) -> dict[str, Path]:
        audio, mixdown = rendering.audio, order.mixdown
        gains, pans = (mixdown.gains(rendering.stems), mixdown.panned(rendering.stems)) if mixdown else ({}, {})
        shaping = (mixdown and mixdown.shaping) or Shaping(Span(0, audio.n_samples))
        plain = bool(mixdown) and not pans and shaping == Shaping(Span(0, audio.n_samples))  # it is mixed as it comes
        files, share = (
            out.stems([*rendering.sounding, *[MIX] * plain], audio, order.format),
            1 if plain or not mixdown else 0.7,
        )
        with closing(
            HeldStems(audio, rendering, [] if plain else _apart(rendering.stems, gains, pans), shaping.span)
        ) as held:
            for span, sounds in rendering.blocks(progress.part(0, share)):
                files.write({**sounds, MIX: mixed(sounds, gains)} if plain else sounds, span.n_samples)
                held.hold(span, sounds)
                reached(span.stop)
            if mixdown and not plain:
                beats, split = self.aids(rendering.document, shaping, progress.part(share, 0.8))
                shaped = Shaped(held.parts(gains, pans, split, False), shaping, beats)
                shape = shaped.rate, shaped.n_channels, shaped.n_samples
                out.write_blocks(MIX, shaped.blocks(progress.part(0.8, 1)), *shape, order.format)
        return {stem: files.paths[stem] for stem in rendering.sounding}


def _apart(stems: Sequence[str], gains: Mapping[str, float], pans: Mapping[str, float]) -> list[str]:
    """Those that are not heard just as `rest` is."""
    heard = {stem: (gains.get(stem, 1.0), pans.get(stem, 0.0)) for stem in stems}
    return [stem for stem in stems if heard[stem] != heard[REST]]


def _write_findings(out: OutputFolder, rendering: Rendering, order: Order) -> None:
    findings = rendering.findings
    if order.notes and findings.notes:
        from isep._io.midi.writing import notes_midi
        from isep._io.tables.notes import notes_csv

        out.write("notes.csv", notes_csv(findings.notes))
        out.write("notes.mid", notes_midi(findings.notes))
    if order.plot:
        from isep._session.results.plot import draw

        draw(out.stage("plot.png"), rendering.audio, rendering.document.guidance, findings, rendering.stems)
