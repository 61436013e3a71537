"""`isep events`."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from isep._cli import guiding, handoff, options, shaping
from isep._cli.console import complain, progress_bar, say, say_json
from isep._cli.options import FILES, METHOD
from isep._cli.report import summary
from isep._cli.saving import saved_after
from isep._data.findings import Findings
from isep._data.progress import Progress
from isep._data.settings import Value
from isep._errors import InputError
from isep._io.results.folder import check_folder
from isep._io.tables.groups import read_groups
from isep._session.rendering import STUDY_FRACTION
from isep._session.results.export import Export
from isep._session.session import Session


def _grouping(help: str, *names: str, metavar: str) -> Any:
    return Option(*names, help=help, metavar=metavar, rich_help_panel="Grouping")


def command(
    audio: Annotated[Path, Argument(metavar="AUDIO", help="The recording.")],
    output: options.Output,
    max_events: Annotated[
        int | None,
        Option(metavar="N", min=1, help="Stop here, even if more than noise is left.", rich_help_panel=METHOD),
    ] = None,
    sources: Annotated[int | None, _grouping("Group the events into this many sources.", metavar="N")] = None,
    groups: Annotated[Path | None, _grouping("events.csv with a 'stem' column added.", metavar="FILE")] = None,
    taps: Annotated[
        list[str] | None, _grouping("Each tap claims the event that starts under it.", metavar="[STEM=]FILE")
    ] = None,
    key_ranges: Annotated[
        list[str] | None, _grouping("The keys that the taps may claim.", "--range", metavar="[STEM=]C4-C6")
    ] = None,
    method_options: options.MethodOptions = None,
    seed: options.Seed = 0,
    format: options.Format = "wav",
    bits: options.Bits = None,
    without: options.Without = None,
    gain: options.Gain = None,
    edits: shaping.Edits = None,
    notation: handoff.Notation = False,
    reaper: handoff.Reaper = False,
    bends: handoff.Bends = False,
    save: options.Save = None,
    plot: Annotated[bool, Option(help="Draw the numbered contours.", rich_help_panel=FILES)] = True,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Peel a recording into note events, and group them into instruments. With rest.wav, they sum to the recording.

    For example: isep events duet.wav --sources 2 -o out
    """
    if sources is not None and groups:
        raise InputError("--sources and --groups each group the events: give one of them")
    if sources is not None and sources < 1:
        raise InputError(f"--sources cannot be {sources}: give the number of instruments")
    if key_ranges and not taps:
        raise InputError("--range means nothing without --taps: add that, or leave it out")
    chosen: dict[str, Value] = {name: n for name, n in (("max_events", max_events), ("sources", sources)) if n}
    chosen |= options.assignments(method_options, "--option")
    gains, groupings = options.gains_db(gain), read_groups(groups, warn=complain) if groups else ()
    if groups and groups.resolve() == (output / "events.csv").resolve():
        raise InputError(
            f"{groups}: the results would replace it: choose another folder, or save it under another name"
        )
    check_folder(output, inputs=[audio], overwrite=overwrite)

    with progress_bar("Reading") as progress:
        session = Session(audio, method="events", seed=seed, options=chosen, progress=progress, warn=complain)
    with session:
        session.add(*groupings)
        session.inputs += [groups] if groups else []
        guiding.load_taps(session, taps, None)
        guiding.set_ranges(session, key_ranges)
        if edits:
            with progress_bar("Peeling") as progress:
                session.load_edits(edits, progress=progress)
        with saved_after(session, save, overwrite), progress_bar("Peeling") as progress:
            if groups:
                _check_groups(groups, session.rendering(Progress(progress).part(0, STUDY_FRACTION)).findings)
            files: dict[str, Any] = {"format": format, "bits": bits, "overwrite": overwrite, "plot": plot}
            files |= handoff.chosen(notation, None, reaper, bends)
            export = session.export(output, without=without or (), gains=gains, progress=progress, **files)
    _report(export, as_json)


def _check_groups(path: Path, findings: Findings) -> None:
    if not any(event.stem for event in findings.events):
        raise InputError(f"{path}: it names none of the {len(findings.events)} events found: use this recording's list")


def _report(export: Export, as_json: bool) -> None:
    events = export.findings.events
    counts = Counter(event.stem for event in events)
    for message in export.messages:
        complain(message)
    if as_json:
        say_json(summary(export) | {"n_events": len(events), "n_notes": {s: n for s, n in counts.items() if s}})
        return
    grouped = [f"{counts[stem]} in {stem}" for stem in export.stems if counts[stem]]
    rest = [f"{counts[None]} ungrouped"] if grouped and counts[None] else []
    say(f"{len(events)} note event{'s' * (len(events) != 1)}{': ' * bool(grouped)}{', '.join(grouped + rest)}")
    for take in export.findings.takes:
        if take.n_strays:
            say(f"  {take.n_strays} of {take.n_taps} taps for {take.stem} claimed no event")
    names = [path.name for path in export.files if path.parent == export.folder]
    say(f"Wrote to {export.folder}: {', '.join(names + ['events/'] * bool(events))}")
    if events and not grouped:
        say("To group them, give --sources N, or add a 'stem' column to events.csv and give that as --groups.")
