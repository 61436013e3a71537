"""Notes to MusicXML, which music21 reads back."""

from fractions import Fraction
from xml.etree import ElementTree

import numpy as np
import pytest

from isep._data.beats import Beat, BeatHints, Beats, beat_in_quarters, beats_in_bar
from isep._data.guidance import Note, Part, Score
from isep._io.notation.musicxml import musicxml
from isep._methods.notation.bar_plan import BarPlan, plan_bars
from isep._methods.notation.staves import notate

music21 = pytest.importorskip("music21")

PERIOD_S, THIRD = 0.6, Fraction(1, 3)


def steady(metre="4/4", first=1):
    count = beats_in_bar(metre)
    return Beats(tuple(Beat(1 + n * PERIOD_S, (n + first - 1) % count + 1, metre) for n in range(40)))


def played(lengths, keys=(60, 62, 64, 65, 67), jitter_s=0.0, legato=0.9):
    """In beats. A negative length is a rest."""
    rng, starts = np.random.default_rng(0), np.cumsum([0, *(abs(float(each)) for each in lengths)])
    times_s = [
        (1 + start * PERIOD_S, float(length) * PERIOD_S)
        for start, length in zip(starts, lengths, strict=False)
        if length > 0
    ]
    return [
        Note(on + rng.normal(0, jitter_s), on + legato * length, keys[n % len(keys)], "part")
        for n, (on, length) in enumerate(times_s)
    ]


def xml_of(notes, plan=None, program=40, key="C", name="part"):
    return musicxml(
        notate("song", plan or BarPlan.of(steady()), [Part("part", 0, program, name)], notes, {"part": key})
    )


def read(notes, *args, **options):
    return music21.converter.parseData(xml_of(notes, *args, **options).decode(), format="musicxml")


def rhythm(score, beat=1):
    notes = score.parts[0].stripTies().flatten().notesAndRests
    lengths = [Fraction(each.quarterLength) / beat * (-1 if each.isRest else 1) for each in notes]
    return lengths[: max(index for index, length in enumerate(lengths) if length > 0) + 1]


def shown(score):
    names = {"quarter": "q", "eighth": "e", "half": "h", "16th": "s", "whole": "w"}
    notes = score.parts[0].getElementsByClass("Measure")[0].flatten().notesAndRests
    return " ".join(
        "r" * n.isRest + names[n.duration.type] + "." * n.duration.dots + "~" * bool(n.tie and n.tie.type != "stop")
        for n in notes
    )


def test_a_loosely_played_line_is_written_with_its_rests_ties_and_triplets():
    lengths = [1, 0.5, 0.5, THIRD, THIRD, THIRD, 2, -1, 0.75, 0.25, 0.25, 0.25, 0.5, 1.5, 0.5, -2, 4]
    score = read(played(lengths, jitter_s=0.015))
    assert rhythm(score) == lengths
    assert all(bar.duration.quarterLength == 4 for bar in score.parts[0].getElementsByClass("Measure"))


@pytest.mark.parametrize(
    ("lengths", "signs"),
    [
        ([1.5, 1, 1.5], "q. e~ e q."),
        ([0.5, 1, 0.5, 2], "e q e h"),
        ([1, 2, 1], "q h q"),
        ([-3, 1], "rh rq q"),
        ([1, -3], "q rq rh"),
        ([0.75, 0.5, 0.75, 2], "e. s~ s e. h"),
    ],
)
def test_values_are_split_so_that_the_beats_can_be_seen(lengths, signs):
    assert shown(read(played(lengths, legato=1))) == signs


def test_where_the_timing_is_in_doubt_the_simpler_rhythm_is_written():
    assert rhythm(read(played([0.58, 0.42, 1.1, 0.9, 1]))) == [0.5, 0.5, 1, 1, 1]


def test_swing_is_written_as_straight_eighths():
    score = read(played([0.66, 0.34] * 8 + [THIRD] * 3 + [1], jitter_s=0.008))
    assert rhythm(score) == [0.5] * 16 + [THIRD] * 3 + [1]
    assert score.flatten().getElementsByClass("TextExpression")[0].content.strip() == "Swing"


def test_six_eight_and_a_pickup():
    lengths = [1, 2 * THIRD, THIRD, THIRD, THIRD, THIRD, 2]
    score = read(played(lengths), BarPlan.of(steady("6/8", first=2)))
    assert rhythm(score, Fraction(3, 2)) == lengths
    assert [bar.number for bar in score.parts[0].getElementsByClass("Measure")] == [0, 1, 2]
    assert b"time-modification" not in xml_of(played(lengths), BarPlan.of(steady("6/8")))


@pytest.mark.parametrize(
    ("names", "sharps"),
    [
        ("E-4 F4 G4 A-4 B-4 A4 B-4 C5 D5 E-5 B-4 G4 E-4", -3),
        ("E4 F#4 G#4 A4 B4 C#5 D#5 E5 B4 A#4 B4 G#4 E4", 4),
        ("D4 E4 F4 G4 A4 B-4 A4 F4 D4 C#4 D4 A4 D4", -1),
        ("C4 E4 G4 G#4 A4 A-4 G4 F4 E4 D4 B3 C4 G4 C4", 0),
    ],
)
def test_the_key_and_the_spelling(names, sharps):
    keys = [music21.pitch.Pitch(name).midi for name in names.split()]
    notes = read(played([1] * len(keys), keys)).flatten()
    assert (notes.getElementsByClass("KeySignature")[0].sharps, " ".join(n.nameWithOctave for n in notes.notes)) == (
        sharps,
        names,
    )


def test_an_accidental_is_shown_once_in_its_bar():
    keys = [67, 66, 66, 67, 65, 66, 67, 60, 60, 64, 65, 62, 60, 64, 65, 60]
    root = ElementTree.fromstring(xml_of(played([1] * 16, keys)))
    assert [note.findtext("accidental") for note in root.iter("note")][:7] == [
        None,
        "sharp",
        None,
        None,
        None,
        "sharp",
        None,
    ]


@pytest.mark.parametrize(
    ("key", "low", "up"), [("Bb", 60, 2), ("Bb", 46, 14), ("Eb", 60, 9), ("Eb", 39, 21), ("F", 55, 7), ("Eb", 66, 9)]
)
def test_a_transposed_part_is_written_higher_and_sounds_the_same(key, low, up):
    keys = [low + step for step in (0, 2, 4, 5, 7, 9, 11, 12, 7, 4, 0)]
    part = read(played([1] * len(keys), keys), key=key).parts[0]
    assert [note.pitch.midi - up for note in part.flatten().notes] == keys
    assert [note.pitch.midi for note in part.toSoundingPitch().flatten().notes] == keys
    assert not any(note.pitch.accidental and note.pitch.accidental.displayStatus for note in part.flatten().notes)


@pytest.mark.parametrize(
    ("program", "keys", "clefs"),
    [
        (40, [72], ["treble"]),
        (42, [48], ["bass"]),
        (41, [62], ["alto"]),
        (33, [36], ["bass8vb"]),
        (25, [55], ["treble8vb"]),
        (0, [40, 72], ["treble", "bass"]),
    ],
)
def test_the_clef_suits_the_instrument(program, keys, clefs):
    score = read([note for key in keys for note in played([1] * 4, [key])], program=program)
    assert [part.flatten().getElementsByClass("Clef")[0].name for part in score.parts] == clefs


def test_a_strum_is_a_chord():
    notes = [
        Note(1 + n * PERIOD_S + string / 60, 1.5 + n * PERIOD_S, key, "part")
        for n in range(4)
        for string, key in enumerate((55, 59, 62))
    ]
    assert [[pitch.midi for pitch in chord.pitches] for chord in read(notes, program=25).flatten().notes] == [
        [55, 59, 62]
    ] * 4


def test_drums_have_their_own_staff_with_the_kick_below():
    hits = [(n / 2, 42) for n in range(8)] + [(0, 36), (2, 36), (1, 38), (3, 38)]
    score = read([Note(1 + at * PERIOD_S, 1.1 + at * PERIOD_S, key, "part", drum=True) for at, key in hits])
    hands, feet = score.parts[0].getElementsByClass("Measure")[0].voices
    assert score.flatten().getElementsByClass("Clef")[0].name == "percussion"
    assert [len(getattr(each, "notes", [0])) for each in hands.notes] == [1, 1, 2, 1] * 2
    assert [(each.offset, each.displayName) for each in feet.notes] == [(0, "F4"), (2, "F4")]


def hymn(seed):
    """Four phrases with an upbeat, in a tempo that wanders. Each ends with a hold and a breath."""
    rng, now_s, notes = np.random.default_rng(seed), 0.5, []
    lengths = [1, 1, 1, 0.5, 0.5, 1, 1, 1, 1] * 4
    for index, length in enumerate(lengths):
        held, lasts_s = index % 9 == 8, length * 0.7 * (1 + 0.06 * np.sin(index / 3)) + rng.normal(0, 0.025)
        notes.append(Note(now_s, now_s + lasts_s + held * rng.uniform(0.5, 0.9), 60 + index % 5, "part"))
        now_s = notes[-1].offset_s + 0.45 * held
    return lengths, notes


@pytest.mark.parametrize("seed", range(3))
def test_with_a_weak_pulse_a_held_note_gets_a_fermata_and_no_extra_beats(seed):
    lengths, notes = hymn(seed)
    score = read(notes, plan_bars(notes, None, BeatHints(), Beats))
    assert rhythm(score) == lengths
    assert [index for index, note in enumerate(score.flatten().notes) if note.expressions] == [8, 17, 26, 35]
    assert score.parts[0].getElementsByClass("Measure")[0].duration.quarterLength == 1


def test_with_a_firm_pulse_a_long_note_keeps_its_beats():
    notes = played([1, 1, 1, 1, 3, -1] * 3)
    assert b"fermata" not in xml_of(notes, plan_bars(notes, None, BeatHints(), steady))


@pytest.mark.parametrize("with_bars", [True, False])
def test_a_stem_from_a_score_keeps_its_rhythms_however_it_was_played(with_bars):
    lengths = [1, 0.75, 0.25, THIRD, THIRD, THIRD, 1, 2, -1, 0.5, 0.5] * 3
    written, rng = played(lengths, legato=0.95), np.random.default_rng(0)
    warp = np.cumsum(rng.uniform(0.6, 1.6, 60))
    heard = [
        Note(*np.interp([n.onset_s, n.offset_s], np.arange(60) * 0.4, warp), n.pitch, "part", id=n.id) for n in written
    ]
    score = Score((Part("part"),), tuple(written), beats=steady().beats * with_bars)
    assert rhythm(read(heard, plan_bars(heard, score, BeatHints(), pytest.fail))) == lengths


def test_a_name_stays_text():
    name = '<b>"R&B"</b> ]]> \x07'
    assert read(played([1, 1]), name=name).parts[0].partName.strip() == name[:-2]


@pytest.mark.parametrize("seed", range(24))
def test_any_notes_fill_every_bar_exactly_with_values_that_match_their_lengths(seed):
    rng, metre = np.random.default_rng(seed), ["4/4", "3/4", "6/8", "7/8", "2/2", "12/8"][seed % 6]
    onsets_s = rng.uniform(0, 12, rng.integers(1, 60))
    notes = [
        Note(on, on + rng.exponential(0.5), int(rng.integers(30, 90)), "part", drum=seed % 8 == 7) for on in onsets_s
    ]
    plan = BarPlan.of(steady(metre, first=seed % 2 + 1))
    if seed % 4 == 1:
        plan = BarPlan(
            plan.beats,
            plan.anchors,
            written={n.id: tuple(plan.place(np.array([n.onset_s, n.offset_s]))) for n in notes},
        )
    elif seed % 4 == 2:
        plan = plan_bars(notes, None, BeatHints(metre), Beats) or plan
    root = ElementTree.fromstring(xml_of(notes, plan, program=0))
    divisions, whole = int(root.findtext(".//divisions")), beats_in_bar(metre) * beat_in_quarters(metre)
    for bar in root.iter("measure"):
        sums = {}
        for note in (each for each in bar.iter("note") if each.find("chord") is None):
            length = Fraction(int(note.findtext("duration")), divisions)
            sums[note.findtext("voice")] = sums.get(note.findtext("voice"), 0) + length
            if note.find("type") is not None:
                value = Fraction(
                    music21.duration.Duration(type=note.findtext("type"), dots=len(note.findall("dot"))).quarterLength
                )
                assert length == value * (2 * THIRD if note.find("time-modification") is not None else 1)
        assert len(set(sums.values())) == 1 and (bar.get("implicit") or sums["1" if "1" in sums else "2"] == whole)
    for mark, ends in (("tied", ("start", "stop")), ("tuplet", ("start", "stop"))):
        assert len({len(root.findall(f".//{mark}[@type='{end}']")) for end in ends}) == 1
