from dataclasses import replace

import numpy as np

from isep._data.document import Document
from isep._data.findings import Event, Findings, TakeReport
from isep._data.guidance import Grouping, Guidance, Note, Part, Score, Tap, Veto
from isep._io import project_format
from isep._io.project_format import Recording
from isep._studio import edits
from isep._studio.marks import Marks

FOUND = Note(1.0, 1.5, 60, confidence=0.7, origin="tapped")
TAPS = (Tap(1.3, 60, take=0), Tap(1.32, 64, take=0), Tap(1.02, take=1), Tap(1.3, take=1), Tap(1.0, 60, stem="bass"))
FINDINGS = Findings(notes=(FOUND,), takes=(TakeReport("target", 0, "keys", 0.3, 2, 0),))


def only(kind, guidance, findings):
    (mark,) = (mark for mark in Marks(guidance, findings).all if mark.kind == kind)
    return mark


def test_deleting_a_found_note_takes_its_tap_from_each_take_and_hides_it_at_once():
    guidance = Guidance(taps=TAPS)
    after = edits.delete(guidance, FINDINGS, [only("found", guidance, FINDINGS)])
    assert after.taps == (TAPS[1], TAPS[3], TAPS[4])
    assert after.vetoes == (Veto(1.0, 1.5, 60),)
    assert "found" not in {mark.kind for mark in Marks(after, FINDINGS).all}


def test_not_this_note_keeps_the_taps():
    guidance = Guidance(taps=TAPS)
    after = edits.reject(guidance, FINDINGS, [only("found", guidance, FINDINGS)])
    assert after == Guidance(taps=TAPS, vetoes=(Veto(1.0, 1.5, 60),))


def test_a_found_note_that_is_moved_becomes_a_placed_one_and_is_vetoed_only_if_it_left():
    mark = only("found", Guidance(), FINDINGS)
    raised = edits.change(Guidance(), FINDINGS, [(mark, edits.dragged(mark, 0, 0, 2))])
    assert (raised.notes, raised.vetoes) == ((Note(1.0, 1.5, 62),), (Veto(1.0, 1.5, 60),))
    stretched = edits.change(Guidance(), FINDINGS, [(mark, edits.dragged(mark, 0, 0.5, 0))])
    assert (stretched.notes, stretched.vetoes) == ((Note(1.0, 2.0, 60),), ())


def test_a_dragged_note_stays_a_note():
    random, mark = np.random.default_rng(0), only("found", Guidance(), FINDINGS)
    for by_s, keys in zip(random.normal(0, 2, 200), random.integers(-200, 200, 200), strict=True):
        for shifts in ((by_s, 0, 0), (0, by_s, 0), (by_s, by_s, keys)):
            moved = edits.dragged(mark, *shifts)
            assert 0 <= moved.start_s < moved.end_s
            assert 0 <= moved.pitch <= 127


def test_editing_a_score_keeps_the_alignment_that_was_on_show():
    written = (Note(0, 1, 60, "cello"), Note(1, 2, 62, "cello"))
    heard = (Note(3, 4, 60, "cello"), Note(4, 6, 62, "cello"))
    guidance, findings = Guidance(score=Score((Part("cello"),), written)), Findings(notes=heard)
    first = Marks(guidance, findings).all[0]
    after = edits.change(guidance, findings, [(first, replace(first, stem="viola"))])
    assert after.score == Score((Part("cello"), Part("viola")), (heard[1], Note(3, 4, 60, "viola")), aligned=True)


def test_a_deleted_event_leaves_even_a_stem_that_was_made_automatically():
    findings = Findings(events=(Event(7, 0, 1.0, 2.0, 60.2, np.zeros((0, 2)), "source-1"),))
    after = edits.delete(Guidance(), findings, [only("event", Guidance(), findings)])
    assert after.groups == (Grouping(7, "ungrouped", 1.0, 60.2),)
    assert only("event", after, findings).stem is None


def test_any_run_of_edits_leaves_a_project_that_opens_again(tmp_path):
    random, recording = np.random.default_rng(0), Recording("song.wav", "0" * 64, 100, 8000, 1, 80000)
    score = Score((Part("cello"),), (Note(0, 1, 40, "cello"), Note(1, 2, 42, "cello")))
    for _ in range(20):
        guidance = Guidance(taps=TAPS, notes=(Note(0.0, 0.5, 126),), score=score, vetoes=(Veto(3, 4),))
        for _ in range(5):
            marks = [mark for mark in Marks(guidance, FINDINGS).all if random.random() < 0.4]
            by_s, keys = float(random.normal(0, 2)), int(random.integers(-80, 80))
            moved = [(mark, replace(edits.dragged(mark, by_s, by_s, keys), stem="viola")) for mark in marks]
            edit, subject = [(edits.delete, marks), (edits.reject, marks), (edits.change, moved)][random.integers(3)]
            guidance = edit(guidance, FINDINGS, subject)
            stored = project_format.encode(Document(guidance), recording, tmp_path)
            assert replace(project_format.decode(stored, tmp_path)[0].guidance, stems=()) == guidance
