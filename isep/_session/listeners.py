"""Telling front ends what changed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from isep._data.audio import Span


@dataclass(frozen=True)
class Change:
    """What changed. Where that is sound, `span` says which samples; None means all of them."""

    kind: Literal["document", "preview", "findings", "beats", "drums", "edits"]
    span: Span | None = None


Listener = Callable[[Change], None]


class Listeners:
    def __init__(self) -> None:
        self._listeners: dict[object, Listener] = {}

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        key = object()
        self._listeners[key] = listener

        def unsubscribe() -> None:
            self._listeners.pop(key, None)

        return unsubscribe

    def notify(self, change: Change) -> None:
        for listener in tuple(self._listeners.values()):
            listener(change)
