"""What a method takes and offers. Front ends know a method by this alone."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from isep._data.settings import Parameter

# "notes" are placed notes and vetoes, and "groups" are of note events, which the method then has a sound for each of.
Input = Literal["taps", "a score", "notes", "paint", "groups", "layers", "a pitch model", "samples"]


@dataclass(frozen=True)
class Spec:
    """`name` is for commands and projects, `title` for people, and `hint` tells them how to begin.

    It cannot work without one of `needs`, and also takes notice of `accepts`. `home` is its `Method`, as
    "module:Class". Methods are listed by `rank`. With `blind_to_names`, renaming stems changes no sound.
    """

    name: str
    title: str
    hint: str
    home: str
    needs: tuple[Input, ...] = ()
    accepts: tuple[Input, ...] = ()
    options: tuple[Parameter, ...] = ()
    rank: int = 100
    blind_to_names: bool = False

    def takes(self, kind: str) -> bool:
        return kind in self.needs or kind in self.accepts

    def has_option(self, name: str) -> bool:
        return any(option.name == name for option in self.options)

    def load(self) -> Any:
        """Its class, which may take a moment to import."""
        module, name = self.home.split(":")
        return getattr(import_module(module), name)
