"""The separation methods, by the names that users know. Each is imported only when it is used."""

from __future__ import annotations

from importlib import import_module

from isep._errors import InputError
from isep._methods.base import Method

METHODS = {
    "notes": "layers.engine:LayeredEngine",
    "onset-nmf": "onset_nmf:OnsetNmf",
    "score-nmf": "score_nmf:ScoreNmf",
    "gctf-aligned": "gctf:AlignedGctf",
    "gctf-unaligned": "gctf:UnalignedGctf",
    "pitches": "pitches:PitchTracks",
    "events": "events:NoteEvents",
}

# A method that is listed here cannot work without one of these kinds of guidance.
NEEDS = {
    "notes": ("taps", "a score"),
    "onset-nmf": ("taps",),
    "score-nmf": ("a score",),
    "gctf-aligned": ("a score",),
    "gctf-unaligned": ("a score",),
}


def method_class(name: str) -> type[Method]:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}: choose one of {', '.join(METHODS)}")
    module, attribute = METHODS[name].split(":")
    found: type[Method] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return found
