"""From probabilities by frame and key to notes, and from the notes of tiles to those of a recording."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from isep._dsp.pitch import LOWEST_KEY
from isep._methods.notes.choosing.decoder import Decoding
from isep._methods.notes.listening.log_spectrum import HOP_S
from isep._methods.notes.listening.salience import LOUDNESS, STRUCK, Evidence, sigmoid
from isep._methods.notes.table import Table, joined, table

_LEAST_SHARE = 0.3


def extract(decoding: Decoding, evidence: Evidence, core: slice, owner: int) -> Table:
    """The notes within `core`, cut at its edges."""
    sounding = decoding.sounding.T
    active = sounding > _LEAST_SHARE
    keys = np.flatnonzero(active[:, core].any(1))
    active, sounding, onset = active[keys], sounding[keys], np.pad(decoding.onset.T[keys], ((0, 0), (3, 3)))
    around = np.lib.stride_tricks.sliding_window_view(onset, 7, axis=1)
    was_active = np.lib.stride_tricks.sliding_window_view(np.pad(active, ((0, 0), (3, 0))), 4, axis=1)
    struck_again = (around.argmax(2) == 3) & (around.sum(2) > 0.5) & was_active.all(2)
    begins = (active & ~was_active[..., 2] | struck_again)[:, core]
    active, starts = active[:, core], begins.copy()
    starts[:, 0] = active[:, 0]
    note = np.cumsum(starts)[active.ravel()] - 1
    row, first = np.nonzero(starts)
    lengths = np.bincount(note, minlength=len(row))

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(note, values.T[keys, core][active], len(row))

    heard = evidence.by_key(evidence.at_voices(evidence.sounding), 0) + 1e-4
    share, tapped = total(decoding.sounding) / lengths, total(decoding.tapped) > 0.25
    onset_s = (evidence.frames.start + core.start + first - 0.5) * HOP_S
    return table(
        onset_s,
        offset_s=onset_s + lengths * HOP_S,
        key=keys[row] + LOWEST_KEY,
        owner=owner,
        share=share,
        struck=total(heard * evidence.by_key(sigmoid(evidence.traits[..., STRUCK]), 0.5)) / total(heard),
        loudness=total(heard * evidence.by_key(evidence.traits[..., LOUDNESS], -4)) / total(heard),
        confidence=share * np.where(tapped, 1, np.sqrt(total(decoding.likeness * heard) / total(heard))),
        tapped=tapped,
        resumed=~begins[row, first],
    )


def stitched(tiles: Sequence[Table]) -> Table:
    """Joins the parts of notes that were cut where tiles meet."""
    notes = joined(tiles)
    notes = notes[np.lexsort((notes["onset_s"], notes["key"], notes["owner"]))]
    same_key = (np.diff(notes["key"]) == 0) & (np.diff(notes["owner"]) == 0)
    resumes = (
        np.flatnonzero(notes["resumed"][1:] & same_key & (notes["onset_s"][1:] - notes["offset_s"][:-1] < HOP_S)) + 1
    )
    for index in resumes[::-1]:
        parts = notes[index - 1 : index + 1]
        lengths = parts["offset_s"] - parts["onset_s"]
        for name in ("share", "struck", "loudness", "confidence"):
            parts[name][0] = np.average(parts[name], weights=lengths)
        parts["offset_s"][0], parts["tapped"][0] = parts["offset_s"][1], parts["tapped"].any()
    notes = np.delete(notes, resumes)
    return notes[notes["offset_s"] - notes["onset_s"] > 1.5 * HOP_S]
