"""A score from a MIDI file, a table of notes or MusicXML."""

from __future__ import annotations

from dataclasses import replace
from pathlib import PurePath

from isep._data.guidance import Score
from isep._errors import InputError
from isep._io.files import AnyPath, Warn, about, blaming, ignore, read_bytes
from isep._io.limits import MAX_TABLE_BYTES
from isep._io.midi.parts import Division, midi_score
from isep._io.midi.writing import score_midi
from isep._io.sniff import MIDI_SUFFIXES, is_midi, is_xml
from isep._io.tables import notes
from isep._io.tables.table import parse_table

SCORE_SUFFIXES = (*MIDI_SUFFIXES, ".musicxml", ".mxl", ".xml", ".csv", ".tsv", ".txt")


def read_score(path: AnyPath, *, aligned: bool = False, by: Division = "auto", warn: Warn = ignore) -> Score:
    """At least one note, in order of time. `by` says what makes a part in a MIDI file."""
    data = read_bytes(path, MAX_TABLE_BYTES, "a score")
    with blaming(path):
        score = midi_score(data, by, about(path, warn)) if is_midi(data, path) else _other(data, about(path, warn))
        if not score.notes:
            raise InputError("there are no notes in it: export the score again, with its parts")
    ordered = sorted(set(score.notes), key=lambda n: (n.onset_s, n.pitch, n.stem, n.offset_s, n.velocity, n.staff or 0))
    return replace(score, notes=tuple(ordered), aligned=aligned)


def score_bytes(score: Score, path: AnyPath) -> bytes:
    """As MIDI or CSV, whichever the name ends in."""
    suffix = PurePath(path).suffix.lower()
    if suffix not in (".mid", ".midi", ".csv"):
        raise InputError(f"{path}: a score is written as MIDI or a table: end the name in .mid or .csv")
    return notes.notes_csv(score.notes) if suffix == ".csv" else score_midi(score)


def _other(data: bytes, warn: Warn) -> Score:
    if is_xml(data) or (data.startswith(b"PK\x03\x04") and b"META-INF/container.xml" in data):
        from isep._io.scores.musicxml import xml_score

        return xml_score(data, warn)
    return notes.table_score(parse_table(data, notes.SCHEMA, notes.note_layout, warn), warn)
