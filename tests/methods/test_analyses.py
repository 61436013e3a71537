import numpy as np

from isep._methods.analyses import Analyses, Analysis

TILE = Analysis("tile")


def test_beyond_its_limit_what_was_used_longest_ago_is_made_again():
    analyses, made = Analyses(most_bytes=2500), []
    for key in "abacab":
        analyses.get(TILE, key, lambda key=key: made.append(key) or (key, [np.zeros(1000, np.uint8)]))
    assert made == list("abcb")


def test_only_the_last_of_a_slot_is_kept_and_parts_are_kept_apart():
    analyses = Analyses()
    results = [analyses.renewed(TILE, grounds, object) for grounds in (1, 1, 2, 1)]
    assert results[0] is results[1] and len(set(results)) == 3
    assert analyses.latest(TILE) == (1, results[3])
    assert analyses.latest(TILE, slot=7) is analyses.of_part("bass").latest(TILE) is None


def test_the_shelf_serves_another_run_of_the_same_edition_only():
    class Shelf(dict):
        put = dict.__setitem__

    shelf = Shelf()

    def run(edition, value, part=False):
        analyses = Analyses(shelf).of_part("bass") if part else Analyses(shelf)
        return analyses.get(Analysis("masks", lambda: edition), 0, lambda: np.array(value))

    assert [run("a", 1), run("a", 2), run("b", 3), run("a", 4, part=True)] == [1, 1, 3, 4]
