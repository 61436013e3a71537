"""`isep learn`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument, Option

from isep._cli.console import complain, progress_bar, say, say_json, say_table
from isep._data.audio import Audio
from isep._data.pitch_model import MAX_TIMBRES, PitchModel
from isep._data.progress import Progress
from isep._data.words import note_name
from isep._dsp.pitch import HIGHEST_KEY, LOWEST_KEY
from isep._errors import InputError
from isep._io.audio.samples import read_samples
from isep._io.audio.soundfont import DRUM_BANK, Preset, play_keys, read_presets
from isep._io.files import check_target, write_file
from isep._io.pitch_model import pitch_model_bytes
from isep._methods.pitches.learning import learn_timbre

_KEYS = range(LOWEST_KEY, HIGHEST_KEY + 1)

Teacher = tuple[str, Callable[[], list[dict[int, Audio]]]]  # a timbre's name, and what gets its notes


def command(
    sources: Annotated[
        list[Path],
        Argument(metavar="SOURCE...", help="A folder with a file for each note (60.wav, C#4.flac), or an SF2 or SF3."),
    ],
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The model to write.")] = None,
    presets: Annotated[
        list[str] | None,
        Option(
            "--preset", metavar="NUMBER|NAME", help="The soundfont's preset; by default its first. Repeat for more."
        ),
    ] = None,
    listing: Annotated[bool, Option("--list", help="List the soundfont's presets.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace that file.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Make a pitch model from a folder of notes or a soundfont, for 'isep separate --pitches --model FILE'.

    Each folder or preset becomes a timbre, and a separation picks the one that suits the recording.
    Keys without a note are filled from their neighbours.
    """
    fonts = [source for source in sources if source.is_file()]
    if (listing or presets) and not fonts:
        raise InputError(f"{'--list' if listing else '--preset'} needs a soundfont: name an SF2 or SF3 file")
    if listing:
        _list([preset for font in fonts for preset in _melodic(font)], as_json)
        return
    if output is None:
        raise InputError("say where to write the model: add -o FILE, as in -o upright.pitches")
    check_target(output, inputs=sources, overwrite=overwrite)
    teachers = [teacher for source in sources for teacher in _teachers(source, presets or ())]
    if len(teachers) > MAX_TIMBRES:
        raise InputError(f"a model holds at most {MAX_TIMBRES} timbres, and these are {len(teachers)}: give fewer")
    templates = []
    heard: list[dict[str, Any]] = []
    with progress_bar("Learning") as report:
        for name, notes_of in Progress(report).over(teachers):
            takes = [{key: note for key, note in notes.items() if key in _KEYS} for notes in notes_of()]
            if not any(takes):
                raise InputError(f"{name}: it has no note from A0 to C8: give an instrument that plays those keys")
            templates.append(learn_timbre(takes))
            heard.append({"name": name, "keys": sorted(set().union(*takes))})
    model = PitchModel(tuple(name for name, _ in teachers), np.stack(templates))
    write_file(output, pitch_model_bytes(model), inputs=sources, overwrite=overwrite)
    if as_json:
        say_json({"version": 1, "file": output, "timbres": heard})
        return
    for timbre in heard:
        say(f"{timbre['name']}: {_coverage(timbre['keys'])}")
    say(f"Wrote {output}")


def _teachers(source: Path, wanted: Sequence[str]) -> list[Teacher]:
    if not source.is_file():
        return [(source.resolve().name, lambda: [read_samples(source, warn=complain)])]
    presets = _melodic(source)
    chosen = dict.fromkeys(_find(presets, text) for text in wanted) or presets[:1]
    return [(preset.name, partial(play_keys, preset, _KEYS)) for preset in chosen]


def _melodic(font: Path) -> list[Preset]:
    presets = [preset for preset in read_presets(font) if preset.bank < DRUM_BANK]
    if not presets:
        raise InputError(f"{font}: it has only drum kits: give a soundfont with a pitched instrument")
    return presets


def _number(preset: Preset) -> str:
    return f"{preset.bank}:{preset.program}" if preset.bank else str(preset.program)


def _find(presets: Sequence[Preset], text: str) -> Preset:
    word = text.strip().casefold()
    exact = [preset for preset in presets if word in (_number(preset), preset.name.casefold())]
    found = exact[:1] or [preset for preset in presets if word in preset.name.casefold() and not word.isdecimal()]
    if len(found) != 1:
        cause = f"{len(found)} presets match" if found else "no preset matches"
        raise InputError(f"{presets[0].font}: {cause} {text!r}: give a number that --list shows")
    return found[0]


def _list(presets: Sequence[Preset], as_json: bool) -> None:
    if as_json:
        say_json([{"preset": _number(preset), "name": preset.name} for preset in presets])
    else:
        say_table(("Preset", "Name"), [(_number(preset), preset.name) for preset in presets], n_text=2)


def _coverage(keys: Sequence[int]) -> str:
    filled = f", and {len(_KEYS) - len(keys)} filled from neighbours" * (len(keys) < len(_KEYS))
    return f"{len(keys)} of {len(_KEYS)} keys heard, from {note_name(keys[0])} to {note_name(keys[-1])}{filled}"
