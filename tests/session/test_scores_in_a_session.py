from dataclasses import replace

import numpy as np
import pytest
import soundfile

from isep import InputError, Note, Session, Veto
from isep._data.guidance import Part, Score
from isep._dsp.metrics import si_sdr
from isep._session.editing.score_edits import with_hands
from tests.support.band import RATE, band


@pytest.fixture
def trio():
    piece = band()
    with Session(piece.audio.samples, RATE) as session:
        parts = Part("lead", 0, 65), Part("chords", 1, 0), Part("bass", 2, 33)
        session.set_score(Score(parts, tuple(note for notes in piece.notes.values() for note in notes), aligned=True))
        yield session


def test_parts_are_kept_merged_and_split_each_in_one_step_of_undo(trio):
    before = trio.guidance
    trio.add(Veto(1, 2, stem="bass"))
    trio.set_fader("bass", gain_db=-3)
    trio.merge_parts("chords", "3", into="piano")
    assert trio.parts == trio.stems == ("lead", "piano")
    assert (trio.guidance.vetoes[0].stem, trio.faders["piano"].gain_db) == ("piano", -3)
    trio.split_hands()
    assert set(trio.parts) == {"lead", "piano-left", "piano-right"}
    assert {note.stem for note in trio.guidance.score.notes if note.pitch < 40} == {"piano-left"}
    trio.keep_parts("LEAD")
    assert trio.parts == ("lead",)
    for _ in range(5):
        trio.undo()
    assert trio.guidance == before


def test_what_cannot_be_done_to_a_score_changes_nothing(trio):
    before = trio.document
    for refused, words in [
        (lambda: trio.keep_parts("oboe"), "no part 'oboe'"),
        (trio.keep_parts, "at least one"),
        (lambda: trio.merge_parts("lead", into="Bass"), "already"),
        (lambda: trio.set_samples("oboe", "notes"), "no stem 'oboe'"),
    ]:
        with pytest.raises(InputError, match=words):
            refused()
    assert trio.document is before
    trio.set_score(None)
    for refused in (trio.align, trio.split_hands):
        with pytest.raises(InputError, match="no score"):
            refused()


def test_aligning_moves_the_notes_to_the_recording(trio):
    true = trio.guidance.score
    slow = tuple(Note(1 + 1.3 * note.onset_s, 1 + 1.3 * note.offset_s, note.pitch, note.stem) for note in true.notes)
    trio.set_score(replace(true, notes=slow, aligned=False))
    assert trio.align() == ()
    assert trio.guidance.score.aligned and band().share_found(trio.guidance.score.notes) > 0.9
    trio.undo()
    assert trio.guidance.score.notes == slow


def test_evaluating_agrees_for_arrays_and_files(trio, tmp_path):
    truths = band().stems
    trio.keep_parts("lead")
    figures, stems = trio.evaluate(truths), trio.render()
    assert figures["lead"]["si_sdr"] == pytest.approx(si_sdr(stems["lead"], truths["lead"]), abs=0.01)
    assert figures["rest"]["si_sdr"] == pytest.approx(
        si_sdr(stems["rest"], truths["bass"] + truths["chords"]), abs=0.01
    )
    for stem, sound in truths.items():
        soundfile.write(tmp_path / f"{stem}.wav", sound, RATE, "FLOAT")
    assert trio.evaluate(tmp_path) == {stem: pytest.approx(row) for stem, row in figures.items()}
    with pytest.raises(InputError, match=r"the true lead is 1\.00 s"):
        trio.evaluate({"lead": np.zeros(RATE)})
    with pytest.raises(InputError, match="no true stem has the name"):
        trio.evaluate({"oboe": truths["lead"]})


def test_a_score_that_is_in_two_hands_already_says_so():
    parts = (Part("Piano RH"), Part("Piano LH", 1))
    score = Score(parts, tuple(Note(0, 1, 60, part.name) for part in parts))
    with pytest.raises(InputError, match=r"split into hands already \(Piano RH, Piano LH\)"):
        with_hands(score, None)
