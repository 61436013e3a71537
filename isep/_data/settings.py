"""How a recording is separated: the method, its options and the seed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from isep._data.layers import BUILT_IN

DEFAULT_METHOD = "notes"

Value = bool | int | float | str


@dataclass(frozen=True)
class Parameter:
    """One row of a method's table of options. Its type is that of `default`."""

    name: str
    default: Value
    help: str
    bounds: tuple[float, float] | None = None
    choices: tuple[str, ...] | None = None


@dataclass(frozen=True)
class Settings:
    """`options` holds only what differs from the method's defaults.

    `model` names a pitch model or its file, `samples` gives a folder of isolated notes for a stem, and `layers` names
    what makes the layers, or a folder of them. The session reads them all, since methods open no files.
    """

    method: str = DEFAULT_METHOD
    seed: int = 0
    options: Mapping[str, Value] = field(default_factory=dict)
    model: str = "universal"
    samples: Mapping[str, str] = field(default_factory=dict)
    layers: str = BUILT_IN
