"""Splits a keyboard part into hands: by staff where the score has staves, else by following the hands as they move.

No fixed key divides them, since the left hand climbs above middle C and the right descends below it. A beam search
deals out each chord instead, and prefers what hands can do: span about an octave, move little, finish what they hold.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from isep._data.guidance import Note, Score
from isep._errors import InputError

LEFT, RIGHT = 0, 1

_TOGETHER_S = 0.04  # notes this near are one chord
_BEAM = 12  # wider recovers from more wrong guesses, and is slower
_REACH = 12  # semitones that a hand spans with ease
_MEMORY = 0.5  # of where a hand was, in where it is taken to be

# Efforts, for each semitone:
_OVERREACH = 2.0  # beyond a hand's reach
_SPREAD = 0.1  # within one hand's chord
_MOVE, _HURRY = 0.1, 0.125  # of a move, and more the less time there is for it
_LEAP = 0.1  # from a note to the nearest that the hand played before
_CROSSING = 0.7  # by which the left hand is not a third below the right
_ABROAD = 0.05  # on the other hand's side of the middle
# And for each time that a hand:
_BUSY = 1.5  # strikes while it holds other keys
_UNLIKE = 2.0  # strikes notes of unlike lengths
_RETURN = 0.5  # comes in after a rest
_SIXTH_FINGER = 3.0


class _Hand(NamedTuple):
    place: float  # the key around which it has lately played
    last_s: float
    held: tuple[Note, ...]


class _Guess(NamedTuple):
    cost: float
    hands: tuple[_Hand, _Hand]
    n_left: int  # of the last chord's notes, from the bottom
    before: _Guess | None


def hands_of(notes: Sequence[Note]) -> Sequence[int]:
    """For notes in order of onset and pitch."""
    staves = {note.staff for note in notes}
    if len(staves) > 1 and None not in staves:
        top = min(staff for staff in staves if staff is not None)
        return [RIGHT if note.staff == top else LEFT for note in notes]
    return _follow(notes)


def split_hands(score: Score, part: str) -> Score:
    """`score` with `part` replaced by two: `left` and `right`, or `<part>-left` and so on if there are other parts."""
    names = [each.name for each in score.parts]
    if part not in names:
        raise InputError(f"the score has no part {part!r} to split into hands: choose one of {', '.join(names)}")
    notes = sorted((note for note in score.notes if note.stem == part), key=attrgetter("onset_s", "pitch", "offset_s"))
    if any(note.drum for note in notes):
        raise InputError(f"the part {part!r} is drums, which have no left and right hand: choose a keyboard part")
    stems = ["left", "right"] if len(names) == 1 else [f"{part}-left", f"{part}-right"]
    while {name.casefold() for name in stems} & {name.casefold() for name in names if name != part}:
        stems = [f"{name}-hand" for name in stems]

    dealt = [replace(note, stem=stems[hand]) for note, hand in zip(notes, hands_of(notes), strict=True)]

    place = names.index(part)
    halves = (replace(score.parts[place], name=stems[hand]) for hand in (RIGHT, LEFT))
    return replace(
        score,
        parts=(*score.parts[:place], *halves, *score.parts[place + 1 :]),
        notes=tuple(sorted([*(note for note in score.notes if note.stem != part), *dealt], key=attrgetter("onset_s"))),
    )


def _follow(notes: Sequence[Note]) -> list[int]:
    """The hand of each note. They are in order of onset."""
    if not notes:
        return []
    chords = list(_chords(notes))
    low, middle, high = np.percentile([note.pitch for note in notes], [25, 50, 75]).tolist()
    beam = [_Guess(0.0, (_Hand(low, -np.inf, ()), _Hand(high, -np.inf, ())), 0, None)]
    for chord in chords:
        pressed = [notes[index] for index in chord]
        guesses = (
            _dealt(guess, pressed, n_left, (middle + 60) / 2) for guess in beam for n_left in range(len(chord) + 1)
        )
        distinct: dict[tuple[int, ...], _Guess] = {}
        for guess in sorted(guesses, key=attrgetter("cost")):
            distinct.setdefault((guess.n_left, *(round(hand.place / 2) for hand in guess.hands)), guess)
        beam = list(distinct.values())[:_BEAM]

    hands, best = [RIGHT] * len(notes), beam[0]
    for chord in reversed(chords):
        for index in chord[: best.n_left]:
            hands[index] = LEFT
        best = best.before or best
    return hands


def _chords(notes: Sequence[Note]) -> Iterator[list[int]]:
    """The indices of the notes that are struck together, from the bottom up."""
    first = 0
    for index in range(1, len(notes) + 1):
        if index == len(notes) or notes[index].onset_s - notes[first].onset_s > _TOGETHER_S:
            yield sorted(range(first, index), key=lambda index: notes[index].pitch)
            first = index


def _dealt(guess: _Guess, chord: list[Note], n_left: int, middle: float) -> _Guess:
    left_cost, left = _press(guess.hands[LEFT], chord[:n_left])
    right_cost, right = _press(guess.hands[RIGHT], chord[n_left:])
    cost = left_cost + right_cost + _CROSSING * max(0, left.place + 3 - right.place)
    cost += _ABROAD * sum(max(0, note.pitch - middle) for note in chord[:n_left])
    cost += _ABROAD * sum(max(0, middle - note.pitch) for note in chord[n_left:])
    return _Guess(guess.cost + cost, (left, right), n_left, guess)


def _press(hand: _Hand, notes: list[Note]) -> tuple[float, _Hand]:
    """The effort of playing these notes, and the hand afterwards."""
    if not notes:
        return 0.0, hand
    now_s, low, high = notes[0].onset_s, notes[0].pitch, notes[-1].pitch
    held = [note for note in hand.held if note.offset_s > now_s + 2 * _TOGETHER_S]
    cost = _OVERREACH * max(0, high - low - _REACH) + _SIXTH_FINGER * max(0, len(notes) - 5) + _SPREAD * (high - low)
    if held:  # cheap enough to allow for the pedal, which holds what the hand has left
        span = max(high, *(note.pitch for note in held)) - min(low, *(note.pitch for note in held))
        cost += _BUSY + min(max(0, span - _REACH), 4)
    lengths_s = [note.offset_s - note.onset_s for note in notes]
    cost += _UNLIKE * (max(lengths_s) > 1.4 * min(lengths_s))
    centre, rest_s = (low + high) / 2, now_s - hand.last_s
    cost += abs(centre - hand.place) * (_MOVE + _HURRY / (rest_s + 0.4))
    if hand.held:
        cost += _LEAP * sum(min(abs(note.pitch - last.pitch) for last in hand.held) for note in notes) / len(notes)
        cost += _RETURN * (max(note.offset_s for note in hand.held) < now_s - 2 * _TOGETHER_S)
    return cost, _Hand(centre + _MEMORY * (hand.place - centre), now_s, (*held[-5:], *notes))
