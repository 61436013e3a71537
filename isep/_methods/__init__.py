"""The separation methods: each package here with a module `spec`. A method's own code is imported when it is used."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

from isep._errors import InputError
from isep._methods.spec import Input, Spec


def _found() -> dict[str, Spec]:
    packages = (path.parent.name for folder in __path__ for path in Path(folder).glob("*/spec.py"))
    specs = (spec for package in packages for spec in import_module(f"{__name__}.{package}.spec").SPECS)
    return {spec.name: spec for spec in sorted(specs, key=lambda spec: (spec.rank, spec.name))}


METHODS = _found()


def spec_of(name: str) -> Spec:
    if name not in METHODS:
        raise InputError(f"there is no method {name!r}: choose one of {', '.join(METHODS)}")
    return METHODS[name]


def methods_taking(kind: Input) -> list[str]:
    return [name for name, spec in METHODS.items() if spec.takes(kind)]
