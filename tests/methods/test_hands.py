from dataclasses import replace

import numpy as np
import pytest

from isep._data.guidance import Note, Part, Score
from isep._errors import InputError
from isep._methods.hands import split_hands


def line(pitches, step_s, start_s=0.0, **more):
    return [Note(start_s + k * step_s, start_s + (k + 1) * step_s, p, "piano", **more) for k, p in enumerate(pitches)]


def piano(*notes, others=()):
    return Score((Part("piano", 3, 1), *map(Part, others)), notes)


def hand(score, name):
    return {replace(note, stem="piano") for note in score.notes if note.stem == name}


def test_staves_decide_even_when_the_hands_cross():
    upper, lower = line([40, 42], 1, staff=1), line([80, 82], 1, staff=2)
    split = split_hands(piano(*upper, *lower), "piano")
    assert (hand(split, "right"), hand(split, "left")) == (set(upper), set(lower))
    assert [(part.name, part.channel, part.program) for part in split.parts] == [("right", 3, 1), ("left", 3, 1)]


def test_hands_are_followed_where_no_key_divides_them():
    left = line(range(40, 70, 2), 0.5)
    right = line([55 + k + 3 * (k % 2) for k in range(30)], 0.25)
    assert max(note.pitch for note in left) > min(note.pitch for note in right)
    split = split_hands(piano(*left, *right), "piano")
    assert (hand(split, "right"), hand(split, "left")) == (set(right), set(left))


@pytest.mark.parametrize("seed", range(5))
def test_every_note_is_kept_and_other_parts_are_untouched(seed):
    rng = np.random.default_rng(seed)
    notes = {Note(t / 4, t / 4 + int(rng.integers(3)), int(rng.integers(128)), "piano") for t in rng.integers(0, 9, 40)}
    cello = Note(0, 1, 48, "cello")
    split = split_hands(piano(*notes, cello, others=["cello"]), "piano")
    assert hand(split, "piano-left") | hand(split, "piano-right") == notes
    assert len(split.notes) == len(notes) + 1 and cello in split.notes


def test_names_stay_distinct():
    split = split_hands(piano(*line([60], 1), others=["Piano-Left"]), "piano")
    assert len({part.name.casefold() for part in split.parts}) == 3


@pytest.mark.parametrize(("part", "cause"), [("organ", "choose one of piano"), ("piano", "drums")])
def test_a_missing_or_drum_part_is_refused(part, cause):
    with pytest.raises(InputError, match=cause):
        split_hands(piano(*line([36], 1, drum=True)), part)
