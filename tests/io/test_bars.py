"""The bars of scores that mido and music21 wrote."""

import mido
import numpy as np
import pytest

from isep import Session


def midi_of(path, metres, onsets, tempo=500_000):
    """Times are in quarter notes."""
    events = [(at, mido.MetaMessage("time_signature", numerator=n, denominator=d)) for at, n, d in metres]
    events.append((0, mido.MetaMessage("set_tempo", tempo=tempo)))
    for at in onsets:
        events += [(at, mido.Message("note_on", note=60)), (at + 0.25, mido.Message("note_off", note=60))]
    events.sort(key=lambda event: event[0])
    ticks = np.diff([round(480 * at) for at, _ in events], prepend=0).tolist()
    track = mido.MidiTrack(message.copy(time=tick) for (_, message), tick in zip(events, ticks, strict=True))
    mido.MidiFile(tracks=[track]).save(path)
    return path


def written(path):
    with Session(np.zeros(8000 * 20, np.float32), 8000) as session:
        session.load_score(path, aligned=True)
        return [(beat.time_s, beat.number, beat.metre) for beat in session.guidance.score.beats]


def test_a_pickup_and_a_change_of_metre(tmp_path):
    path = midi_of(tmp_path / "a.mid", [(0, 1, 4), (1, 3, 4), (4, 6, 8)], np.arange(7), tempo=1_000_000)
    assert written(path) == [(0, 3, "3/4"), (1, 1, "3/4"), (2, 2, "3/4"), (3, 3, "3/4"), (4, 1, "6/8"), (5.5, 2, "6/8")]


def test_a_file_that_was_played_in_freely_or_names_no_metre_has_no_bars(tmp_path):
    loose = np.cumsum(np.random.default_rng(0).uniform(0.3, 0.9, 40))
    assert written(midi_of(tmp_path / "a.mid", [(0, 4, 4)], loose)) == []
    assert written(midi_of(tmp_path / "b.mid", [], np.arange(16))) == []
    assert written(midi_of(tmp_path / "c.mid", [(0, 0, 4)], np.arange(16))) == []


def test_musicxml_gives_its_bars_with_the_repeats_written_out(tmp_path):
    music21 = pytest.importorskip("music21")
    part = music21.converter.parse("tinyNotation: 3/4 c4 d e f g a").makeMeasures()
    part.measure(1).rightBarline = music21.bar.Repeat("end")
    part.write("musicxml", tmp_path / "a.musicxml")
    assert written(tmp_path / "a.musicxml") == [(n / 2, n % 3 + 1, "3/4") for n in range(9)]
