"""Measures stems against the true ones, a span at a time."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from isep._data.audio import Audio, Span
from isep._data.guidance import REST
from isep._data.progress import Progress
from isep._dsp.metrics import bss_eval, inner_products, scale_invariant
from isep._errors import InputError
from isep._io.audio.reading import AUDIO_SUFFIXES, array_audio, open_audio
from isep._io.files import Warn
from isep._session.grid import Grid
from isep._session.results.mixdown import MIX

_BLOCK = 1 << 18  # samples
_BSS_WINDOW_S = 30.0  # BSS Eval's memory grows with this; a longer file gets the median of its windows
_PADDING_S = 0.1  # lossy encoders lengthen a file by up to this


Figures = dict[str, float | None]  # in decibels


def stem_files(path: Path) -> dict[str, Path]:
    """The stems in a folder by name, or the one file."""
    if not path.is_dir():
        return {path.stem: path}
    files = [file for file in sorted(path.iterdir()) if file.suffix.lower() in AUDIO_SUFFIXES]
    stems = {file.stem: file for file in files if file.stem not in (MIX, "mixture") and not file.name.startswith(".")}
    if not stems:
        raise InputError(f"{path}: there are no audio files in it: give a folder of stems")
    return stems


def evaluate(
    estimates: Mapping[str, Path], truths: Mapping[str, Path], *, bss: bool, progress: Progress, warn: Warn
) -> dict[str, Figures]:
    with ExitStack() as stack:
        paths = [*truths.values(), *(estimates[stem] for stem in _matched(estimates, truths))]
        sounds = {path: stack.enter_context(open_audio(path, warn=warn)) for path in paths}
        _check_alike({str(path): sound for path, sound in sounds.items()})
        made, true = (
            {stem: sounds[path] for stem, path in each.items() if path in sounds} for each in (estimates, truths)
        )
        return measure(made, true, bss=bss, progress=progress)


def open_truths(truths: Any, recording: Audio, warn: Warn, stack: ExitStack) -> dict[str, Audio]:
    """From a folder, or from files or arrays by name."""
    sounds: dict[str, Audio] = {}
    named: Mapping[str, Any] = truths if isinstance(truths, Mapping) else stem_files(Path(truths))
    for stem, truth in named.items():
        is_file = isinstance(truth, str | os.PathLike)
        sounds[stem] = (
            stack.enter_context(open_audio(truth, warn=warn)) if is_file else array_audio(truth, recording.rate)
        )
    _check_alike({"the recording": recording, **{f"the true {stem}": sound for stem, sound in sounds.items()}})
    return sounds


def measure(
    made: Mapping[str, Audio], true: Mapping[str, Audio], *, bss: bool, progress: Progress
) -> dict[str, Figures]:
    """Each stem against the true one of its name. Failing that, `rest` is all the true stems that are left."""
    if not (matched := _matched(made, true)):
        raise InputError(f"no true stem has the name of one that was made: name them among {', '.join(made)}")
    return {
        stem: _measure(
            made[stem],
            [true[name] for name in matched[stem]],
            [sound for name, sound in true.items() if name not in matched[stem]],
            bss,
        )
        for stem in progress.over(list(matched))
    }


def _matched(made: Collection[str], true: Collection[str]) -> dict[str, list[str]]:
    matched = {stem: [stem] for stem in made if stem in true}
    left = [stem for stem in true if stem not in matched]
    if matched and left and REST in made:
        matched.setdefault(REST, left)
    return matched


def _check_alike(sounds: Mapping[str, Audio]) -> None:
    (first_path, first), *others = sounds.items()
    for path, sound in others:
        same_length = abs(sound.n_samples - first.n_samples) <= _PADDING_S * first.rate
        if (sound.rate, sound.n_channels) != (first.rate, first.n_channels) or not same_length:
            raise InputError(f"{path} is {_form(sound)} but {first_path} is {_form(first)}: compare stems of one mix")


def _form(sound: Audio) -> str:
    return f"{sound.n_samples / sound.rate:.2f} s of {sound.n_channels}-channel sound at {sound.rate} Hz"


def _measure(estimate: Audio, wanted: list[Audio], others: list[Audio], bss: bool) -> Figures:
    """With one true stem there is no interference to tell from artefacts."""

    def total(sounds: list[Audio], span: Span) -> np.ndarray:
        return sum((sound.read(*span) for sound in sounds), np.zeros((span.n_samples, estimate.n_channels)))

    n_samples = wanted[0].n_samples
    products = np.zeros((3 + len(others),) * 2)
    for span in _spans(n_samples, _BLOCK):
        sources = [total(wanted, span), *(other.read(*span) for other in others)]
        products += inner_products([estimate.read(*span), *sources, np.sum(sources, 0)])
    ratios = scale_invariant(products[:-1, :-1])
    improvement = ratios.sdr - scale_invariant(products[np.ix_([-1, 1], [-1, 1])]).sdr if others else None
    windows = _spans(n_samples, round(_BSS_WINDOW_S * estimate.rate)) if bss else []
    figures = [bss_eval(estimate.read(*span), total(wanted, span), total(others, span)) for span in windows]
    heard = [figure for figure in figures if figure]
    result: Figures = {
        "si_sdr": ratios.sdr,
        "si_sdr_improvement": improvement,
        "si_sir": ratios.sir,
        "si_sar": ratios.sar,
    }
    if bss:
        result |= dict(zip(("sdr", "sir", "sar"), np.median(heard, 0).tolist() if heard else [None] * 3, strict=True))
    return {name: db for name, db in result.items() if others or name.endswith("sdr")}


def _spans(n_samples: int, length: int) -> list[Span]:
    grid = Grid(n_samples, length, 0)
    return [grid.cell(index) for index in range(len(grid))]
