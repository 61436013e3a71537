"""Renders as files. Whatever can be refused is refused before the work."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import REST
from isep._data.progress import Progress
from isep._io.audio.writing import AudioFormat, write_audio
from isep._io.files import Warn, check_target
from isep._io.results.folder import OutputFolder
from isep._methods import spec_of
from isep._session.editing.edits import named_stems
from isep._session.factory import MethodFactory
from isep._session.options import PathLike
from isep._session.rendering import STUDY_FRACTION, Rendering, check_ready
from isep._session.results.mixdown import MIX, Mixdown, mixed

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
    inputs: Sequence[Path]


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


def export_folder(factory: MethodFactory, document: Document, order: Order, progress: Progress, warn: Warn) -> Export:
    audio, expected = factory.audio, (*named_stems(document.guidance), REST)
    spec = spec_of(document.settings.method)
    check_ready(document, audio)
    order.format.check(audio)
    if order.mixdown and spec.needs and not document.settings.options.get("split_drums"):
        order.mixdown.gains(expected)  # other stems have no names until they are found
    n_bytes = (len(expected) + bool(order.mixdown)) * order.format.n_bytes(audio.n_samples, audio.n_channels)
    with OutputFolder(order.folder, inputs=order.inputs, overwrite=order.overwrite, n_bytes=n_bytes, warn=warn) as out:
        rendering = Rendering(factory, document, progress.part(0, STUDY_FRACTION))
        write = _write_events if spec.takes("groups") else _write_notes
        stems = write(out, rendering, order, progress.part(STUDY_FRACTION, 1))
        for name, write_extra in order.extras.items():
            write_extra(out.stage(name))
    return Export(Path(order.folder), stems, tuple(out.files), rendering.findings)


def _write_notes(out: OutputFolder, rendering: Rendering, order: Order, progress: Progress) -> dict[str, Path]:
    stems = _write_stems(out, rendering, order, progress)
    _write_findings(out, rendering, order)
    return stems


def _write_events(out: OutputFolder, rendering: Rendering, order: Order, progress: Progress) -> dict[str, Path]:
    from isep._session.results.event_files import EventFiles

    events = EventFiles(out, rendering, order.format)
    stems = _write_stems(out, rendering, order, progress, events.write_until)
    events.write_lists(midi=order.notes, plot=order.plot)
    return stems


def _write_stems(
    out: OutputFolder,
    rendering: Rendering,
    order: Order,
    progress: Progress,
    reached: Callable[[int], None] = lambda sample: None,
) -> dict[str, Path]:
    gains = order.mixdown.gains(rendering.stems) if order.mixdown else None
    files = out.stems([*rendering.sounding, *[MIX] * bool(gains)], rendering.audio, format=order.format)
    for span, sounds in rendering.blocks(progress):
        files.write({**sounds, MIX: mixed(sounds, gains)} if gains else sounds, span.n_samples)
        reached(span.stop)
    return {stem: files.paths[stem] for stem in rendering.sounding}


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


def export_mix(
    factory: MethodFactory,
    document: Document,
    path: PathLike,
    gains: Mapping[str, float],
    inputs: Sequence[Path],
    progress: Progress,
    warn: Warn,
) -> None:
    audio, form = factory.audio, AudioFormat.of_path(path)
    form.check(audio)
    check_target(path, inputs=inputs, overwrite=True, n_bytes=form.n_bytes(audio.n_samples, audio.n_channels))
    rendering = Rendering(factory, document, progress.part(0, STUDY_FRACTION))
    blocks = (mixed(sounds, gains) for _, sounds in rendering.blocks(progress.part(STUDY_FRACTION, 1)))
    shape = audio.rate, audio.n_channels, audio.n_samples
    write_audio(path, blocks, *shape, format=form, inputs=inputs, overwrite=True, warn=warn)
