"""What a method found, as JSON and back. A note that was given comes back with the id that it has now."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from isep._data.guidance import Guidance, Note


class Codec:
    """`guidance` is in canonical order. Only the dataclasses among `kinds` are made."""

    def __init__(self, guidance: Guidance, kinds: Iterable[type]) -> None:
        self._ids = [note.id for note in (*guidance.notes, *(guidance.score.notes if guidance.score else ()))]
        self._places = {number: place for place, number in enumerate(self._ids)}
        self._kinds = {kind.__name__: kind for kind in kinds}

    def encode(self, value: Any) -> Any:
        if is_dataclass(value):
            members = {field.name: self.encode(getattr(value, field.name)) for field in fields(value)}
            if isinstance(value, Note):
                members["id"] = self._places.get(value.id)
            return {type(value).__name__: members}
        if isinstance(value, Mapping):
            return {"": {name: self.encode(each) for name, each in value.items()}}
        if isinstance(value, tuple):
            return [self.encode(each) for each in value]
        return value.item() if isinstance(value, np.generic) else value

    def decode(self, value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(self.decode, value))
        if not isinstance(value, dict):
            return value
        ((kind, stored),) = value.items()
        members = {name: self.decode(each) for name, each in stored.items()}
        if kind == Note.__name__ and (place := members.pop("id")) is not None:
            members["id"] = self._ids[place]
        return self._kinds[kind](**members) if kind else members
