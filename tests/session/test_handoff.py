"""MIDI as mido reads it, and a REAPER project as rpp does."""

import io
from dataclasses import replace

import mido
import numpy as np
import pytest
import rpp
import soundfile as sf

from isep import InputError, Note, Session
from isep._data.beats import Beat, Beats
from isep._data.guidance import Part, Score
from isep._dsp.pitch import hz
from isep._io.midi.instruments import program_named
from isep._io.midi.tempo_map import TempoMap
from isep._io.midi.writing import midi_file, part_track
from isep._methods.notation.bar_plan import BarPlan
from tests.support.cli import run_isep
from tests.support.duet import duet

RATE = 16000


def heard(file):
    """Each message with its time in seconds and in ticks."""
    now_s, ticks = 0, np.cumsum([message.time for message in mido.merge_tracks(file.tracks)])
    return [(now_s := now_s + message.time, tick, message) for message, tick in zip(file, ticks, strict=True)]


def bar_lines_s(file):
    messages = heard(file)
    changes = [
        (tick, 4 * file.ticks_per_beat * m.numerator // m.denominator)
        for _, tick, m in messages
        if m.type == "time_signature"
    ]
    stops = [*(tick for tick, _ in changes[1:]), messages[-1][1]]
    ticks = [at for (first, size), stop in zip(changes, stops, strict=True) for at in range(first, stop, size)]
    return np.interp(ticks, [tick for _, tick, _ in messages], [time_s for time_s, _, _ in messages])


@pytest.mark.parametrize("seed", range(20))
def test_notes_keep_their_seconds_and_bars_begin_on_the_downbeats(seed):
    rng, (metre, count) = np.random.default_rng(seed), [("4/4", 4), ("3/4", 3), ("6/8", 2), ("7/8", 7)][seed % 4]
    times_s = rng.choice([0, 0.02, 0.3, 9.7, 100]) + np.cumsum([0, *rng.uniform(0.4, 0.6, 200)])
    numbers = np.delete((np.arange(202) + rng.integers(count)) % count + 1, 100 + seed % 7)
    beats = Beats(tuple(Beat(time_s, int(number), metre) for time_s, number in zip(times_s, numbers, strict=True)))
    tempo_map = TempoMap.of(BarPlan.of(beats).measures(0, 200))
    notes = [Note(on, on + 0.1, 60) for on in np.arange(0.05, times_s[-1] + 5, 0.37)]
    file = mido.MidiFile(file=io.BytesIO(midi_file([part_track(Part("a"), notes, "", tempo_map)], tempo_map)))
    assert [time_s for time_s, _, m in heard(file) if m.type == "note_on"] == pytest.approx(
        [n.onset_s for n in notes], abs=0.001
    )
    lines_s = bar_lines_s(file)
    assert max(abs(lines_s - time_s).min() for time_s in beats.downbeats_s if time_s > 0.2) < 0.002


@pytest.mark.parametrize(
    ("name", "program"),
    [
        ("Violin II", 40),
        ("tenor saxophone", 66),
        ("Alto", 53),
        ("bass clarinet", 71),
        ("lead vocals", 53),
        ("guitar-2", 25),
        ("Horns", 60),
        ("target", None),
    ],
)
def test_a_name_gives_a_program(name, program):
    assert program_named(name) == program


@pytest.fixture
def song(tmp_path):
    """The score's parts are not in the order of their names or their notes."""
    stems, score = duet(RATE, 6 * RATE)
    sf.write(tmp_path / "song.wav", sum(stems.values()), RATE, "FLOAT")
    notes = tuple(replace(note, velocity=40 + note.pitch) for note in score.notes)
    beats = tuple(Beat(n / 2, (n + 2) % 3 + 1, "3/4") for n in range(12))
    with Session(tmp_path / "song.wav") as session:
        session.set_score(Score((Part("lead", 3, 73), Part("bass", 1)), notes, aligned=True, beats=beats))
        yield session


def test_the_midi_file_has_the_bars_the_programs_the_order_and_the_velocities(song, tmp_path):
    song.export(tmp_path / "out")
    file = mido.MidiFile(tmp_path / "out" / "notes.mid")
    programs = [(track.name, next(m.program for m in track if m.type == "program_change")) for track in file.tracks[1:]]
    assert programs == [("lead", 73), ("bass", 33)]
    assert bar_lines_s(file)[:4] == pytest.approx([0, 0.5, 2, 3.5], abs=0.001)
    assert all(m.velocity == 40 + m.note for m in file if m.type == "note_on")
    assert not any(m.type == "pitchwheel" for m in file)


def test_pitch_bends_follow_a_slide(tmp_path):
    times_s = np.arange(3 * RATE) / RATE
    phases = 2 * np.pi * np.cumsum(hz(69 + np.interp(times_s, [0.8, 1.6], [-0.8, 0.5]))) / RATE
    sound = (
        0.1 * sum(np.sin(k * phases) / k for k in range(1, 9)) * np.interp(times_s, [0.5, 0.6, 1.9, 2], [0, 1, 1, 0])
    )
    with Session(sound, RATE) as session:
        session.add(Note(0.5, 2.0, 69))
        session.export_notes(tmp_path / "a.mid", bends=True)
    bends = [
        (time_s, m.pitch / 4096) for time_s, _, m in heard(mido.MidiFile(tmp_path / "a.mid")) if m.type == "pitchwheel"
    ]
    assert np.interp([0.7, 1.2, 1.8], *zip(*bends, strict=True)) == pytest.approx([-0.8, -0.15, 0.5], abs=0.1)


def test_a_reaper_project_has_the_stems_their_notes_the_faders_the_markers_and_the_tempo(song, tmp_path):
    song.rename_stem("bass", "Léo's `bass`")
    song.set_fader("lead", gain_db=-6, pan=0.5)
    song.set_fader("rest", mute=True)
    song.add_marker(1.0, name='> "Go" <TRACK')
    song.add_marker(2.0, 3.5, '"It\'s" `B`')
    song.save(tmp_path / "song.isep")
    assert run_isep("render", tmp_path / "song.isep", "--reaper", "--format", "flac", "-o", tmp_path / "out")[0] == 0
    project = rpp.loads((tmp_path / "out" / "stems.rpp").read_text(encoding="utf-8"))
    tracks = {track.find("NAME")[1]: track for track in project.findall("TRACK")}
    assert list(tracks) == ["lead", "lead notes", "Léo's `bass`", "Léo's `bass` notes", "rest"]
    assert all((tmp_path / "out" / entry[1]).exists() for entry in project.findall(".//FILE"))
    assert [float(each) for each in tracks["lead"].find("VOLPAN")[1:3]] == pytest.approx([0.501, 0.5], abs=0.001)
    assert tracks["rest"].find("MUTESOLO")[1] == "1"
    markers = [(float(entry[2]), entry[3], entry[4]) for entry in project.findall("MARKER")]
    assert markers == [(1, '> "Go" <TRACK', "0"), (2, "\"It's\" 'B'", "1"), (3.5, "", "1")]
    points = project.find("TEMPOENVEX").findall("PT")
    assert [(float(point[1]), float(point[2]), int(point[4])) for point in points] == [
        (0, 120, 262145),
        (0.5, 120, 262147),
    ]
    events = tracks["lead notes"].findall(".//E")
    onsets = [
        (tick / 1920, int(event[3], 16))
        for tick, event in zip(np.cumsum([int(e[1]) for e in events]), events, strict=True)
        if event[2][0] == "9"
    ]
    assert onsets == [(note.onset_s, note.pitch) for note in song.guidance.score.notes if note.stem == "lead"]


def test_notation_from_the_command_line_and_from_python(song, tmp_path):
    converter = pytest.importorskip("music21.converter")
    song.save(tmp_path / "song.isep")
    assert run_isep("render", tmp_path / "song.isep", "--written-for", "lead=b-flat", "-o", tmp_path / "out")[0] == 0
    lead, bass = converter.parse(tmp_path / "out" / "notes.musicxml").parts
    assert (lead.partName, lead.flatten().notes[0].pitch.midi, bass.flatten().notes[0].pitch.midi) == (
        "lead in B♭",
        71,
        45,
    )
    song.export_notation(tmp_path / "bass.musicxml", stems=["bass"])
    (alone,) = converter.parse(tmp_path / "bass.musicxml").parts
    assert {note.quarterLength for note in alone.stripTies().flatten().notes} == {1.5}


@pytest.mark.parametrize(("written_for", "cause"), [("G", "give C, Bb, Eb, F"), ({"sax": "Eb"}, "no stem 'sax'")])
def test_a_wrong_transposition_is_refused(song, tmp_path, written_for, cause):
    with pytest.raises(InputError, match=cause):
        song.export(tmp_path / "out", written_for=written_for)
    assert not (tmp_path / "out").exists()
