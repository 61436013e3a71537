"""What is said about stems as [STEM=]VALUE, on any command line."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from isep._errors import InputError
from isep._session.editing.edits import no_such_stem

if TYPE_CHECKING:
    from isep._session.editing.editor import Editor


def by_stem(
    session: Editor, texts: Iterable[str] | None, flag: str, in_hand: str | None = None
) -> Iterator[tuple[str, str]]:
    """A value that names no stem is for the one `in_hand`, which need not exist yet, or else for the only one."""
    for text in texts or ():
        stem, _, value = text.rpartition("=")
        known = [*session.named_stems, *filter(None, [in_hand])]
        meant = [in_hand] if in_hand else sorted({tap.stem for tap in session.guidance.taps}) or known
        if not stem and len(meant) > 1:
            raise InputError(
                f"{flag} {text} could be for any of {', '.join(meant)}: say which, as in {meant[0]}={text}"
            )
        stem = stem or next(iter(meant), "")
        if stem not in known:
            raise no_such_stem(stem, list(dict.fromkeys(known)))
        yield stem, value


def set_layers(session: Editor, texts: Iterable[str] | None, in_hand: str | None = None) -> None:
    for stem, layer in by_stem(session, texts, "--layer", in_hand):
        session.set_layer(stem, layer)
