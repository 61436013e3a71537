"""Undo and redo over immutable documents."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

from isep._data.document import Document, Playback
from isep._errors import InputError

MAX_STEPS = 500  # documents share their items, but each step keeps a pointer to every one


class _Snapshot(NamedTuple):
    document: Document
    past: tuple[Document, ...] = ()
    future: tuple[Document, ...] = ()
    key: Hashable | None = None  # of the latest step, which further edits may join


class _Transition(NamedTuple):
    """What was done to which state, and within which `step` blocks."""

    before: _Snapshot
    make: Callable[[_Snapshot], _Snapshot]
    blocks: tuple[object, ...]


class _Thread(threading.local):
    key: Hashable | None = None
    blocks: tuple[object, ...] = ()


class History:
    """The present document and the way to it. `changed` is called under the lock, so it sees documents in order."""

    def __init__(self, document: Document, changed: Callable[[Document], None]) -> None:
        self._state, self._changed = _Snapshot(document), changed
        self._moves: list[_Transition] = []  # kept while any thread is within a step, which may yet be taken back
        self._n_open_blocks = 0
        self._thread = _Thread()
        self.lock = threading.RLock()

    @property
    def document(self) -> Document:
        return self._state.document

    @property
    def can_undo(self) -> bool:
        return bool(self._state.past)

    @property
    def can_redo(self) -> bool:
        return bool(self._state.future)

    def apply(self, edit: Callable[[Document], Document]) -> bool:
        key = self._thread.key

        def edited(state: _Snapshot) -> _Snapshot:
            document = edit(state.document)
            if document == state.document:
                return state
            joins = key is not None and key == state.key
            return _Snapshot(document, state.past if joins else (*state.past[1 - MAX_STEPS :], state.document), (), key)

        return self._move(edited, self._thread.blocks)

    def undo(self) -> bool:
        return self._move(_undone, self._thread.blocks)

    def redo(self) -> bool:
        return self._move(_redone, self._thread.blocks)

    def set_playback(self, playback: Playback) -> None:
        """It is no step, and undo leaves it alone."""
        self._move(lambda state: state._replace(document=_with_playback(state.document, playback)), ())

    @contextmanager
    def step(self, key: Hashable | None) -> Iterator[None]:
        """This thread's edits share a step for as long as they follow one another. An outer step wins.

        If the block raises, they are taken back. It holds no lock, so other threads' edits go on, and stay.
        """
        thread, block = self._thread, object()
        outer = thread.key, thread.blocks
        thread.key = next(choice for choice in (thread.key, key, block) if choice is not None)
        thread.blocks += (block,)
        with self.lock:
            self._n_open_blocks += 1
        try:
            yield
        except BaseException:
            self._take_back(block)
            raise
        finally:
            thread.key, thread.blocks = outer
            with self.lock:
                self._n_open_blocks -= 1
                if not self._n_open_blocks:
                    self._moves.clear()

    def _move(self, make: Callable[[_Snapshot], _Snapshot], blocks: tuple[object, ...]) -> bool:
        with self.lock:
            before, after = self._state, make(self._state)
            if self._n_open_blocks:
                self._moves.append(_Transition(before, make, blocks))
            return self._become(after)

    def _take_back(self, block: object) -> None:
        """Goes back to before the block's first move, and makes the other threads' later ones again."""
        with self.lock:
            first = next((index for index, move in enumerate(self._moves) if block in move.blocks), None)
            if first is None:
                return
            state, others = self._moves[first].before, [m for m in self._moves[first:] if block not in m.blocks]
            del self._moves[first:]
            for move in others:
                self._moves.append(move._replace(before=state))
                with suppress(InputError):  # it rested on what is taken back
                    state = move.make(state)
            self._become(state)

    def _become(self, state: _Snapshot) -> bool:
        changed, self._state = state.document is not self.document, state
        if changed:
            self._changed(state.document)
        return changed


def _undone(state: _Snapshot) -> _Snapshot:
    if not state.past:
        return state
    document = _with_playback(state.past[-1], state.document.playback)
    return _Snapshot(document, state.past[:-1], (*state.future, state.document))


def _redone(state: _Snapshot) -> _Snapshot:
    if not state.future:
        return state
    document = _with_playback(state.future[-1], state.document.playback)
    return _Snapshot(document, (*state.past, state.document), state.future[:-1])


def _with_playback(document: Document, playback: Playback) -> Document:
    return document if document.playback == playback else replace(document, playback=playback)
