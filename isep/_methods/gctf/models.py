"""The paper's two models, in its letters.

Indices: f frequency, t the mixture's frames, m the isolated notes' frames, i notes, k chords, n the score's frames.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._data.guidance import Note
from isep._methods.gctf.engine import CoupledModel, Factor, Observation
from isep._methods.gctf.isolated import IsolatedNotes
from isep._methods.piano_roll import Sound, piano_roll

_SCORE_WEIGHT = (
    5.0  # the score's sum over the mixture's: higher keeps chords as written, lower lets the audio voice them
)
_UNWRITTEN = 1e-3  # how strong a key that the score lacks starts: higher suits a shorter score
_BLUR = 0.002  # of the part's other keys in each first chord, since a zero could never grow
_SHORTEST_S = 0.05
_MOST_SCORE_FRAMES = 1000  # the commonest chords of a part, which bounds the cost of a long score


def model_one(mixture: Floats, isolated: IsolatedNotes, transcription: Floats, p: int) -> CoupledModel:
    """X1 = D (E N) and X2 = D (F T): the dictionary D explains both the mixture and the isolated notes."""
    factors = {
        "E": Factor("it", np.ones_like(transcription)),
        "N": Factor("it", transcription, fixed=True),
        "F": Factor("im", np.ones_like(isolated.roll)),
        "T": Factor("im", isolated.roll, fixed=True),
        "D": Factor("fi", isolated.templates()),
    }
    observations = [Observation("ft", mixture), Observation("fm", isolated.spectra, isolated.mask)]
    return CoupledModel(observations, factors, [[1, 1, 0, 0, 1], [0, 0, 1, 1, 1]], p)


def model_two(
    mixture: Floats, isolated: IsolatedNotes, notes: Sequence[Note], n_chords: int, p: int, rng: np.random.Generator
) -> CoupledModel:
    """X1 = D (B Z) C, X2 = D (F T) and X3 = (B Z) (G Y): the chords B explain both the mixture and the score."""
    note_stems = np.array([sound.stem for sound in isolated.sounds])
    scores, chords = [], []
    for stem in dict.fromkeys(note_stems):
        scores.append(_score_frames([note for note in notes if note.stem == stem], isolated.sounds))
        chords.append(_first_chords(scores[-1], note_stems == stem, n_chords, rng))
    score, first_chords = np.hstack(scores), np.hstack(chords)
    frame_stems, chord_stems = note_stems[score.argmax(0)], note_stems[first_chords.argmax(0)]
    score *= np.float32(_SCORE_WEIGHT * mixture.size / score.sum())
    factors = {
        "C": Factor("kt", np.ones((len(chord_stems), mixture.shape[1]), np.float32)),
        "G": Factor("kn", np.ones((len(chord_stems), len(frame_stems)), np.float32)),
        "Y": Factor("kn", (chord_stems[:, None] == frame_stems).astype(np.float32), fixed=True),
        "F": Factor("im", np.ones_like(isolated.roll)),
        "T": Factor("im", isolated.roll, fixed=True),
        "B": Factor("ik", first_chords),
        "Z": Factor("ik", (note_stems[:, None] == chord_stems).astype(np.float32), fixed=True),
        "D": Factor("fi", isolated.templates()),
    }
    observations = [
        Observation("ft", mixture),
        Observation("fm", isolated.spectra, isolated.mask),
        Observation("in", score),
    ]
    coupling = [[1, 0, 0, 0, 0, 1, 1, 1], [0, 0, 0, 1, 1, 0, 0, 1], [0, 1, 1, 0, 0, 1, 1, 0]]
    return CoupledModel(observations, factors, coupling, p)


def _score_frames(notes: Sequence[Note], sounds: Sequence[Sound]) -> Floats:
    """One part's distinct chords, each as strong as it is long, the longest first. The model ignores their order."""
    notes = [replace(note, offset_s=max(note.offset_s, note.onset_s + _SHORTEST_S)) for note in notes]
    edges_s = np.unique(np.round([(note.onset_s, note.offset_s) for note in notes], 3))
    roll = piano_roll(notes, sounds, edges_s[:-1], 0.001, -0.001)
    chords, place = np.unique(roll, axis=1, return_inverse=True)
    lengths_s = np.bincount(place.ravel(), np.diff(edges_s)) * chords.any(0)
    kept = np.argsort(-lengths_s, kind="stable")[: min(np.count_nonzero(lengths_s), _MOST_SCORE_FRAMES)]
    return np.asarray(chords[:, kept] * lengths_s[kept], np.float32)


def _first_chords(score: Floats, own: NDArray[np.bool_], n_chords: int, rng: np.random.Generator) -> Floats:
    """A part's commonest chords, and each of its keys alone. The paper starts from random ones, which does worse."""
    written = score.max(1) > 0
    chords = np.sign(score[:, np.count_nonzero(score, axis=0) > 1][:, :n_chords])
    strengths = np.append(np.ones(chords.shape[1]), np.where(written, 1, _UNWRITTEN)[own])
    chords = np.hstack([chords, np.eye(len(own))[:, own]])
    chords += _BLUR * rng.uniform(0.5, 1, chords.shape) * written[:, None]
    return np.asarray(strengths * chords / chords.sum(0), np.float32)
