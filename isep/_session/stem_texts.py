"""What is said about stems as [STEM=]VALUE, on any command line."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from isep._data.words import PANS
from isep._errors import InputError
from isep._io.checks import checked_speed
from isep._session.editing.editor import named_number
from isep._session.editing.edits import no_such_stem

if TYPE_CHECKING:
    from isep._session.editing.editor import Editor


def by_stem(
    session: Editor, texts: Iterable[str] | None, flag: str, in_hand: str | None = None
) -> Iterator[tuple[str, str]]:
    """A value that names no stem is for the one `in_hand`, or else for the only one.

    With a stem in hand the taps are still to come, so no stem need exist yet.
    """
    for text in texts or ():
        stem, _, value = text.rpartition("=")
        known = session.named_stems
        meant = [in_hand] if in_hand else sorted({tap.stem for tap in session.guidance.taps}) or known
        if not stem and len(meant) > 1:
            raise InputError(
                f"{flag} {text} could be for any of {', '.join(meant)}: say which, as in {meant[0]}={text}"
            )
        stem = stem or next(iter(meant), "")
        if stem not in known and not in_hand:
            raise no_such_stem(stem, known)
        yield stem, value


def describe_stems(session: Editor, in_hand: str | None = None, **texts: Iterable[str] | None) -> None:
    """`texts` are the values of --layer, --position and --favour."""
    for trait, values in texts.items():
        for stem, value in by_stem(session, values, f"--{trait}", in_hand):
            getattr(session, f"set_{trait}")(stem, value)


def pan_in(text: str) -> float:
    return named_number(text, PANS, "a pan")


def speeds_in(text: str) -> list[float]:
    """From percentages, as in 60, 80, 100."""
    try:
        return [checked_speed(float(each) / 100) for each in re.split(r"[,;%\s]+", text) if each]
    except InputError:
        raise
    except ValueError:
        raise InputError(f"the speeds cannot be {text!r:.40}: give percentages, as in 60,80,100") from None
