"""Notes as a MIDI file: a named track for each part, at a fixed tempo, so that ticks are time in the recording."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from isep._data.guidance import Note, Part, Score
from isep._io.midi import smf
from isep._io.midi.instruments import melodic_channel

Messages = list[tuple[int, bytes]]

_TICKS_PER_BEAT = 960
_TEMPO = 500_000  # 120 beats a minute, which makes a tick half a millisecond
_TICKS_PER_S = _TICKS_PER_BEAT * 1e6 / _TEMPO


def notes_midi(notes: Iterable[Note]) -> bytes:
    notes = tuple(notes)
    stems = dict.fromkeys(note.stem for note in notes)
    return score_midi(Score(tuple(Part(stem, melodic_channel(index)) for index, stem in enumerate(stems)), notes))


def score_midi(score: Score) -> bytes:
    by_stem: dict[str, list[Note]] = defaultdict(list)
    for note in score.notes:
        by_stem[note.stem].append(note)
    return midi_file([part_track(part, by_stem[part.name]) for part in score.parts])


def midi_file(tracks: Sequence[Messages]) -> bytes:
    return smf.encode_smf([[(0, smf.meta(smf.TEMPO, _TEMPO.to_bytes(3)))], *tracks], _TICKS_PER_BEAT)


def part_track(part: Part, notes: Sequence[Note], remark: str = "") -> Messages:
    messages = [(0, smf.meta(smf.TRACK_NAME, (part.track or part.name).encode(errors="replace")))]
    if remark:
        messages.append((0, smf.meta(smf.TEXT, remark.encode())))
    only_drums = bool(notes) and all(note.drum for note in notes)
    channel = smf.DRUM_CHANNEL if only_drums else 0 if part.channel == smf.DRUM_CHANNEL else part.channel
    messages.append((0, bytes([smf.PROGRAM | channel, part.program])))
    presses: dict[tuple[int, int], list[Note]] = defaultdict(list)
    for note in notes:
        presses[smf.DRUM_CHANNEL if note.drum else channel, int(note.pitch)].append(note)
    timed = [message for (number, key), same in presses.items() for message in _key_messages(number, key, same)]
    return messages + sorted(timed)  # at one tick, a note-off sorts before a note-on


def _key_messages(channel: int, key: int, notes: list[Note]) -> Iterable[tuple[int, bytes]]:
    """A key sounds once at a time, so a note ends when the next begins. Nothing can come before time 0."""
    later = None
    for note in sorted(notes, key=lambda note: (note.onset_s, note.offset_s), reverse=True):
        on = max(round(note.onset_s * _TICKS_PER_S), 0)
        if on != later:
            off = max(round(note.offset_s * _TICKS_PER_S), on + 1)
            yield on, bytes([smf.NOTE_ON | channel, key, min(max(int(note.velocity), 1), 127)])
            yield off if later is None else min(off, later), bytes([smf.NOTE_OFF | channel, key, 0])
            later = on
