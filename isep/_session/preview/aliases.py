"""Lets a method go on under the names that the stems had when it began, so that renaming one costs no work."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from isep._data.audio import Floats
from isep._data.document import Document
from isep._data.findings import Findings
from isep._data.guidance import Guidance
from isep._session.editing.edits import with_stems_renamed


class Aliases:
    """A rename swaps two names, so a new stem that takes up the old name cannot clash with the method's."""

    def __init__(self) -> None:
        self._shown: dict[str, str] = {}  # by the method's name

    def rename(self, old: str, new: str) -> None:
        own = self._own()
        self._shown |= {own.get(old, old): new, own.get(new, new): old}

    def names(self, names: Iterable[str]) -> tuple[str, ...]:
        return tuple(self._shown.get(name, name) for name in names)

    def sounds(self, sounds: dict[str, Floats]) -> dict[str, Floats]:
        return dict(zip(self.names(sounds), sounds.values(), strict=True))

    def findings(self, findings: Findings) -> Findings:
        def shown(items: Iterable[Any]) -> Any:
            return tuple(replace(it, stem=self._shown[it.stem]) if it.stem in self._shown else it for it in items)

        fields = ("notes", "events", "takes", "doubts", "repeats", "readings", "verdicts") if self._shown else ()
        layers = dict(zip(self.names(findings.layers), findings.layers.values(), strict=True))
        return replace(findings, layers=layers, **{field: shown(getattr(findings, field)) for field in fields})

    def for_method(self, guidance: Guidance) -> Guidance:
        own = self._own()
        return with_stems_renamed(Document(guidance), lambda name: own.get(name, name)).guidance if own else guidance

    def _own(self) -> dict[str, str]:
        return {shown: own for own, shown in self._shown.items()}
