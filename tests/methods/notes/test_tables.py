import numpy as np

from isep._methods.notes.choosing.extraction import stitched
from isep._methods.notes.choosing.given import not_given
from isep._methods.notes.choosing.rivals import with_rivals
from isep._methods.notes.table import NOBODY, table


def spans(notes):
    return sorted((round(onset, 3), round(offset, 3), key) for onset, offset, key, *_ in notes.tolist())


def test_only_a_resumed_note_is_joined_to_the_one_before():
    first = table([0, 0], offset_s=1, key=[60, 64])
    second = table([1, 1], offset_s=2, key=[60, 64], resumed=[True, False])
    third = table([2], offset_s=2.5, key=60, resumed=True)
    assert spans(stitched([first, second, third])) == [(0, 1, 64), (0, 2.5, 60), (1, 2, 64)]


def test_a_stems_own_notes_and_their_parallel_octaves_are_no_rivals():
    onsets, keys = np.arange(3) / 2, np.array([60, 62, 64])
    owned = table(onsets, offset_s=onsets + 0.5, key=keys)
    heard = table([*onsets, *onsets, 0], offset_s=[*onsets + 0.5, *onsets + 0.5, 1], key=[*keys, *keys + 12, 43])
    heard["owner"], heard["struck"][-1] = NOBODY, 1
    notes = with_rivals(owned, heard)
    assert spans(notes[notes["owner"] == NOBODY]) == [(0, 1, 43)]


def test_a_struck_note_rings_on_as_long_as_it_is_heard_or_until_struck_again():
    owned = table([0, 0, 1], offset_s=[0.2, 0.2, 1.2], key=[60, 64, 64], struck=1)
    heard = table([0, 0], offset_s=[2, 1.1], key=[60, 64], owner=NOBODY, struck=1)
    assert spans(with_rivals(owned, heard)) == [(0, 1, 64), (0, 2, 60), (1, 1.2, 64)]


def test_a_placed_note_replaces_a_followed_one_but_not_another_stems_tapped_one():
    decoded = table([0, 1], offset_s=[1, 2], key=60, owner=0, tapped=[False, True])
    assert spans(not_given(decoded, table([0], offset_s=2, key=60, owner=1))) == [(1, 2, 60)]
    assert not len(not_given(decoded, table([0], offset_s=2, key=60, owner=0)))
