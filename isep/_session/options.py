"""Checking settings, whether they come from Python, a project or the command line."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral

from isep._data.layers import is_folder
from isep._data.settings import Parameter, Settings, Value
from isep._errors import InputError
from isep._methods import spec_of

PathLike = str | os.PathLike[str]

MAX_SEED = 2**32 - 1
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def configured(
    old: Settings,
    method: str | None = None,
    seed: int | None = None,
    options: Mapping[str, Value] | None = None,
    model: PathLike | None = None,
    samples: Mapping[str, PathLike] | None = None,
    layers: PathLike | None = None,
) -> Settings:
    """`old` with what is not None changed. Paths are made absolute, as the working folder may change."""
    method = old.method if method is None else method
    spec_of(method)
    if seed is not None and not (isinstance(seed, Integral) and 0 <= seed <= MAX_SEED):
        raise InputError(f"the seed cannot be {seed!r}: give a whole number from 0 to {MAX_SEED}")
    kept = old.options if method == old.method else {}
    return replace(
        old,
        method=method,
        seed=old.seed if seed is None else int(seed),
        options=checked_options(method, {**kept, **options}) if options else kept,
        model=old.model if model is None else _model(os.fspath(model)),
        samples=old.samples if samples is None else {stem: os.path.abspath(path) for stem, path in samples.items()},
        layers=old.layers if layers is None else layer_source(layers),
    )


def layer_source(source: PathLike) -> str:
    """Only text can be a name, so a folder that is called demucs is given as a Path, or as ./demucs."""
    if not isinstance(source, str | os.PathLike) or not source:
        raise InputError(f"the layers cannot be {source!r:.40}: give a folder, built-in, demucs or none")
    return source if isinstance(source, str) and not is_folder(source) else os.path.abspath(source)


def _model(name: str) -> str:
    from isep._io.pitch_model import SHIPPED

    return name if name in SHIPPED else os.path.abspath(name)


def checked_options(method: str, options: Mapping[str, Value]) -> dict[str, Value]:
    """The options that differ from the method's defaults, each of its proper type."""
    table = {row.name: row for row in spec_of(method).options}
    checked: dict[str, Value] = {}
    for name, given in options.items():
        row = table.get(name.replace("-", "_"))
        if row is None:
            remedy = f"its options are {', '.join(table)}" if table else "it has none"
            raise InputError(f"the method {method} has no option {name!r}: {remedy}")
        value = _converted(row, given)
        if value is None:
            raise InputError(f"the option {row.name} cannot be {given!r}: give {allowed(row)}")
        checked[row.name] = value
    return {name: value for name, value in checked.items() if value != table[name].default}


def allowed(row: Parameter) -> str:
    if row.choices:
        return f"one of {', '.join(row.choices)}"
    kind = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}[type(row.default)]
    return f"{kind} from {row.bounds[0]:g} to {row.bounds[1]:g}" if row.bounds else kind


def _converted(row: Parameter, given: Value) -> Value | None:
    if isinstance(row.default, bool):
        return _TRUTH.get(str(given).lower())
    if isinstance(row.default, str):
        return str(given) if not row.choices or str(given) in row.choices else None
    try:
        number = float(given)
    except (TypeError, ValueError, OverflowError):
        return None
    low, high = row.bounds or (-math.inf, math.inf)
    if not (math.isfinite(number) and low <= number <= high):
        return None
    if isinstance(row.default, int):
        return int(number) if number.is_integer() else None
    return number
