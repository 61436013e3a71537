"""Model-labelled notes of an isolated stem, for simulating taps where nobody wrote the notes down."""

from __future__ import annotations

import numpy as np

from isep._data.audio import Audio
from isep._data.guidance import Note
from isep._methods.analyses import Analyses
from isep._methods.notes.choosing.transcript import Transcript
from isep._methods.notes.drums.onsets import REGISTERS, OnsetIndex
from isep._methods.notes.listening.salience import Salience

_FAINT = 0.3  # of the stem's level: bleed and tails
_PADS = (36, 38, 42)  # for the low, middle and high register


def _is_loud(audio: Audio, start_s: float, stop_s: float) -> bool:
    sound = audio.read(round(start_s * audio.rate), round(stop_s * audio.rate) + 1)
    return bool(np.sqrt(np.mean(np.square(sound))) > _FAINT * audio.rms)


def heard_notes(audio: Audio) -> list[Note]:
    """The loudest first."""
    salience = Salience(audio, Analyses())
    heard = Transcript(salience, Analyses()).heard(range(salience.n_tiles))
    return [
        Note(max(onset_s, 0), offset_s, key)
        for onset_s, offset_s, key in np.sort(heard, order="loudness")[["onset_s", "offset_s", "key"]].tolist()[::-1]
        if offset_s - onset_s > 0.08 and _is_loud(audio, onset_s, offset_s)
    ]


def heard_line(audio: Audio) -> list[Note]:
    """One note at a time: of two that mostly overlap, the louder."""
    notes: list[Note] = []
    for new in heard_notes(audio):
        covered_s = sum(max(min(new.offset_s, note.offset_s) - max(new.onset_s, note.onset_s), 0) for note in notes)
        if covered_s < (new.offset_s - new.onset_s) / 2:
            notes.append(new)
    return sorted(notes, key=lambda note: note.onset_s)


def heard_hits(audio: Audio) -> list[Note]:
    """The clear hits, each on the pad of the register that rises most."""
    index = OnsetIndex(audio, Analyses())
    onsets = index.within(range(index.n_blocks))
    onsets = onsets[onsets.strengths > 0.5 * onsets.strengths.mean()] if len(onsets) else onsets
    rises = np.add.reduceat(np.exp(2 * onsets.sounds[:, 0]), (0, *REGISTERS), axis=1)
    hits = zip(onsets.times_s.clip(0).tolist(), rises.argmax(1).tolist(), strict=True)
    return [Note(at_s, at_s + 0.1, _PADS[register]) for at_s, register in hits if _is_loud(audio, at_s, at_s + 0.05)]
