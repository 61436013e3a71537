from dataclasses import replace

import numpy as np
import pytest

from bench.pieces import Piece
from bench.studies.alignment import moved, percent_near
from isep._data.audio import ArrayAudio
from isep._data.guidance import Note, Part, Score
from isep._data.progress import Progress
from isep._errors import Cancelled
from isep._io.scores.reading import read_score
from isep._methods.alignment import align
from isep._methods.alignment.remarks import MISMATCH
from isep._methods.analyses import Analyses
from tests.support.recital import RATE, compose, perform, retimed

SCORE = compose(10)


def section(score, start_s, stop_s, at_s):
    return moved([note for note in score.notes if start_s <= note.onset_s < stop_s], at_s - start_s)


def followed(played, score=SCORE, **how):
    """The alignment, once it is seen to hold the played notes and few others."""
    found = align(perform(played, **how)[0], score)
    assert found.matches and found.score.aligned
    assert percent_near(played, found.score.notes) >= 95
    assert percent_near(found.score.notes, played) >= 90
    assert percent_near(played, found.score.notes, "offset_s", 0.1) >= 90
    return found


@pytest.mark.parametrize(
    "curve",
    [lambda t: t + 4, lambda t: 0.5 * t, lambda t: 2.2 * t, lambda t: t + 0.5 * np.sin(0.9 * t)],
    ids=["leading silence", "faster", "slower", "rubato"],
)
def test_any_tempo_is_followed_without_remark(curve):
    assert followed(retimed(SCORE.notes, curve)).messages == ()


def test_notes_wait_out_a_pause_that_is_not_written():
    played = section(SCORE, 0, 5, 0) + section(SCORE, 5, 10, 6.2)
    assert percent_near(played, followed(played).score.notes) == 100


def test_a_part_that_lags_is_placed_on_its_own():
    played = [moved([note], 0.09 * (note.stem == "melody"))[0] for note in SCORE.notes]
    assert percent_near(played, followed(played).score.notes, within_s=0.03) >= 90


def test_a_repeat_doubles_its_notes():
    assert "repeats 0:00 to 0:06" in followed(section(SCORE, 0, 6, 0) + section(SCORE, 0, 10, 6)).messages[0]


def test_a_skip_drops_its_notes():
    score = compose(20)
    assert "skips 0:06 to 0:14" in followed(section(score, 0, 6, 0) + section(score, 14, 20, 6), score).messages[0]


def test_an_excerpt_is_found_in_a_long_score():
    score = compose(200)
    assert "only 2:00 to 2:10" in followed(section(score, 120, 130, 0), score).messages[0]


@pytest.mark.parametrize(("semitones", "cents"), [(-2, 0), (0, -35), (9, 30), (-12, 0)])
def test_another_key_octave_or_tuning_is_found(semitones, cents):
    found = followed(moved(SCORE.notes, 0, semitones=semitones), detuning=cents / 100)
    assert (found.semitones, found.tuning_cents) == (semitones, pytest.approx(cents, abs=5))
    assert len(found.messages) == bool(semitones) + bool(cents)


def test_drums_alone_are_followed():
    rng = np.random.default_rng(0)
    onsets_s = np.cumsum(rng.choice([0.25, 0.5], 24)).tolist()
    notes = tuple(Note(t, t + 0.1, int(rng.choice([36, 38])), "kit", drum=True) for t in onsets_s)
    played = retimed(notes, lambda t: 1.1 * t + 0.7)
    assert percent_near(played, align(perform(played)[0], Score((Part("kit", 9),), notes)).score.notes) >= 90


def test_another_piece_is_called_a_mismatch():
    found = align(perform(compose(20, seed=1).notes)[0], compose(20))
    assert not found.matches and MISMATCH in found.messages


def test_gain_and_an_inverted_channel_change_nothing():
    audio = perform(SCORE.notes)[0]
    other = ArrayAudio.of(audio.samples * [1e-4, -1e-4], RATE)
    assert percent_near(align(audio, SCORE).score.notes, align(other, SCORE).score.notes, within_s=0.011) == 100


@pytest.mark.parametrize("seed", range(24))
def test_any_score_on_any_sound_gives_notes_within_the_recording(seed):
    rng = np.random.default_rng(seed)
    n_samples, length_s = [1, 50, 900, 12000][seed % 4], [0, 0.01, 3, 3, 40, 900][seed // 4]
    audio = ArrayAudio.of(rng.normal(size=n_samples) * (seed % 7 > 0), RATE)
    onsets_s = (length_s * rng.random(rng.choice([1, 2, 30]))).tolist()
    notes = [
        Note(t, t + float(rng.choice([0, 0.2, 9])), int(rng.choice([0, 60, 127])), drum=rng.random() < 0.3)
        for t in onsets_s
    ]
    found = align(audio, Score((Part("target"),), tuple(notes)))
    assert np.isfinite(found.contrast)
    for note in found.score.notes:
        assert 0 <= note.onset_s < note.offset_s <= n_samples / RATE + 0.011 and 0 <= note.pitch <= 127


def test_the_cache_serves_only_the_same_score():
    audio, analyses = perform(SCORE.notes)[0], Analyses()
    first = align(audio, SCORE, analyses=analyses)
    assert align(audio, SCORE, analyses=analyses) is first
    assert (
        len(align(audio, replace(SCORE, notes=SCORE.notes[1:]), analyses=analyses).score.notes) == len(SCORE.notes) - 1
    )


def test_progress_rises_and_can_cancel():
    audio, seen = perform(SCORE.notes)[0], []
    align(audio, SCORE, Progress(seen.append))
    assert np.diff(seen).min() > -1e-9 and seen[-1] == 1
    with pytest.raises(Cancelled):
        align(audio, SCORE, Progress(cancelled=lambda: True))


def test_a_real_quartet(corpus):
    piece = Piece(corpus / "quartets" / "bach01")
    found = align(ArrayAudio.of(piece.mix, piece.rate), read_score(piece.folder / "score.mid"))
    assert percent_near(piece.true_score().notes, found.score.notes) > 80
    assert percent_near(piece.true_score().notes, found.score.notes, within_s=0.2) == 100
