"""`isep separate`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from isep._cli import guiding, handoff, options, shaping
from isep._cli.console import complain, progress_bar
from isep._cli.options import METHOD, SCORE, TAPS
from isep._cli.parts import Merge, Parts, PartsBy, Rename, arranged
from isep._cli.report import report
from isep._cli.saving import saved_after
from isep._data.layers import NO_LAYERS
from isep._data.settings import DEFAULT_METHOD
from isep._errors import InputError
from isep._io.results.folder import check_folder
from isep._methods import METHODS, methods_taking, spec_of
from isep._methods.spec import Input, Spec
from isep._session.session import Session
from isep._session.stem_texts import describe_stems


def _option(panel: str, help: str, *names: str, metavar: str | None = None) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel=panel)


_PITCHES = "Pitch tracks"
_Many = list[str] | None


def command(
    audio: Annotated[Path, Argument(metavar="AUDIO", help="The recording.")],
    *,
    taps: Annotated[
        _Many, _option(TAPS, "A MIDI file or table of taps. Repeat for more takes or stems.", metavar="[STEM=]FILE")
    ] = None,
    tapped: options.Tapped = None,
    key_ranges: Annotated[
        _Many, _option(TAPS, "The keys that the instrument stays within.", "--range", metavar="[STEM=]C4-C6")
    ] = None,
    only_tapped: Annotated[bool, _option(TAPS, "Do not follow it beyond the taps.", "--only-tapped")] = False,
    split_drums: Annotated[bool, _option(TAPS, "Make a stem for each drum pad.", "--split-drums")] = False,
    not_playing: Annotated[_Many, _option(TAPS, "It rests here.", metavar="[STEM=]START-END")] = None,
    not_note: Annotated[_Many, _option(TAPS, "This note is not its own.", metavar="[STEM=]KEY@START-END")] = None,
    score: Annotated[Path | None, _option(SCORE, "A MIDI, MusicXML or table score.", metavar="FILE")] = None,
    aligned: Annotated[bool, _option(SCORE, "Its times are already the recording's.", "--aligned")] = False,
    parts: Parts = None,
    merge: Merge = None,
    rename: Rename = None,
    parts_by: PartsBy = None,
    hands: options.Hands = False,
    hands_of: options.HandsOf = None,
    samples: Annotated[_Many, _option(SCORE, "A part's isolated notes, for gctf.", metavar="STEM=DIR")] = None,
    pitches: Annotated[bool, _option(_PITCHES, "Make a track for each pitch that sounds.", "--pitches")] = False,
    model: Annotated[
        str | None, _option(_PITCHES, "universal, piano, guitar or a file from 'isep learn'.", metavar="NAME|FILE")
    ] = None,
    paint: Annotated[Path | None, _option(_PITCHES, "A table of wrong activity to paint out.", metavar="FILE")] = None,
    layers: options.Layers = None,
    layer: options.Layer = None,
    position: options.Position = None,
    favour: options.Favour = None,
    method: Annotated[str | None, _option(METHOD, f"One of {', '.join(METHODS)}.", metavar="NAME")] = None,
    method_options: options.MethodOptions = None,
    seed: options.Seed = 0,
    output: options.Output,
    format: options.Format = "wav",
    bits: options.Bits = None,
    without: options.Without = None,
    gain: options.Gain = None,
    span: shaping.Span = None,
    speed: shaping.Speed = None,
    transpose: shaping.Transpose = None,
    click: shaping.Click = False,
    count_in: shaping.CountIn = None,
    pan: shaping.Pan = None,
    edits: shaping.Edits = None,
    notation: handoff.Notation = False,
    written_for: handoff.WrittenFor = None,
    reaper: handoff.Reaper = False,
    bends: handoff.Bends = False,
    save: options.Save = None,
    plot: options.Plot = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Make stems from taps, a score or the pitches that sound. With rest.wav, they sum to the recording.

    For example: isep separate song.flac --taps take.mid -o stems
    """
    spec = _method(method, pitches, {"taps": taps, "a score": score})
    _require("--taps", taps, tapped=tapped, only_tapped=only_tapped, split_drums=split_drums)
    _require("--taps or --score", taps or score, range=key_ranges, not_playing=not_playing, not_note=not_note)
    _require("--score", score, aligned=aligned, part=parts, merge=merge, rename=rename, hands=hands, hands_of=hands_of)
    _require("--pitches", spec.takes("a pitch model"), model=model)
    _require("--pitches", spec.takes("paint"), paint=paint)
    _require_method(spec, "samples", samples=samples)
    _require_method(
        spec, "layers", layers=layers not in (None, NO_LAYERS), layer=layer, position=position, favour=favour
    )
    _require("--tapped drums", tapped in (None, "drums"), split_drums=split_drums)
    chosen, gains = options.method_options(spec, method_options, only_tapped, split_drums), options.gains_db(gain)
    shape = shaping.chosen(span, speed, transpose, click, count_in, pan) | handoff.chosen(
        notation, written_for, reaper, bends
    )
    check_folder(output, inputs=[audio], overwrite=overwrite)

    with progress_bar("Reading") as progress:
        session = Session(audio, method=spec.name, seed=seed, options=chosen, progress=progress, warn=complain)
    with session:
        if score:
            from isep._io.scores.reading import read_score

            written = read_score(score, aligned=aligned, by=parts_by or "auto", warn=complain)
            session.set_score(guiding.with_hands(arranged(written, parts, merge, rename), hands, hands_of))
            session.inputs.append(score)
        guiding.load_taps(session, taps, "drums" if split_drums else tapped)
        guiding.set_ranges(session, key_ranges)
        guiding.add_vetoes(session, not_playing, not_note)
        guiding.set_samples(session, samples)
        if paint:
            session.load_paint(paint)
        session.configure(model=model, layers=layers)
        describe_stems(session, layer=layer, position=position, favour=favour)
        if edits:
            with progress_bar("Finding the notes") as progress:
                session.load_edits(edits, progress=progress)
        with saved_after(session, save, overwrite), progress_bar("Separating") as progress:
            files: dict[str, Any] = {"format": format, "bits": bits, "overwrite": overwrite, "plot": plot}
            export = session.export(output, without=without or (), gains=gains, progress=progress, **files, **shape)
    report(export, as_json)


def _method(named: str | None, pitches: bool, given: dict[str, object]) -> Spec:
    if pitches and named not in (None, "pitches"):
        raise InputError(f"--pitches is a method of its own: leave out --method {named}")
    spec = spec_of("pitches" if pitches else named or DEFAULT_METHOD)
    kinds = [kind for kind, files in given.items() if files]
    if not kinds and spec.needs:
        flags = " or ".join(f"--{kind.split()[-1]} FILE" for kind in spec.needs)
        raise InputError(f"say what to separate: give {flags}{'' if named else ', or --pitches'}")
    for kind in kinds:
        if not spec.takes(kind):
            raise InputError(
                f"the method {spec.name} cannot use {kind}: leave out --{kind.split()[-1]}, or use another"
            )
    return spec


def _require(needed: str, present: object, **flags: object) -> None:
    for name, value in flags.items():
        if value and not present:
            raise InputError(f"--{name.replace('_', '-')} means nothing without {needed}: add that, or leave it out")


def _require_method(spec: Spec, kind: Input, **flags: object) -> None:
    _require(f"--method {' or '.join(methods_taking(kind))}", spec.takes(kind), **flags)
