import pytest

from isep._data.guidance import Grouping, Note, Paint, Part
from isep._errors import InputError
from isep._io.scores.reading import read_score
from isep._io.tables.groups import read_groups
from isep._io.tables.notes import notes_csv
from isep._io.tables.paint import read_paint
from isep._io.tables.writing import table_csv


@pytest.mark.parametrize(
    "text",
    [
        "onset,offset,pitch\n0.5,1,60\n1,2.5,61\n",
        "Note;Length;Start\nDb4;1,5;0:01\nC4;0,5;0,5\nC4;0,5;0,5\n",
        "0.5,1,60\n1,2.5,61\n",
        "0.500000\t1.000000\tC4\n1.000000\t2.500000\tC#4\n",
        "0.500000000,261.626,0.500000000,0.63,\n1.000000000,277.183,1.500000000,0.63,\n",
    ],
)
def test_tables_of_notes(put, text):
    score = read_score(put(text), aligned=True, warn=pytest.fail)
    assert (score.parts, score.notes, score.aligned) == ((Part("target"),), (Note(0.5, 1, 60), Note(1, 2.5, 61)), True)


def test_written_notes_read_back_as_a_score(put):
    notes = (Note(0, 1, 60, "viola", 99), Note(0.5, 0.6, 38, "kit", drum=True), Note(2, 3, 40, "bass"))
    score = read_score(put(notes_csv(notes)), warn=pytest.fail)
    assert score.notes == notes and score.parts == (Part("bass", 0), Part("kit", 9), Part("viola", 2))
    assert notes_csv([Note(0, 1, 60, confidence=0.12345, origin="followed")]).endswith(b",0.123,followed\n")


@pytest.mark.parametrize(
    "text",
    [
        "start,end,pitch,strength\n0.5,1,60,0.25\n2,3,61,1\n",
        "Weight;Key;From;To\n;C#4;2;3\n25%;C4;0,5;1\n25%;C4;0,5;1\n",
        "0.5,1,60,0.25\n2,3,61\n",
        "time,duration,pitch,strength\n0.5,0.5,60,.25\n2,1,61,1\n",
    ],
)
def test_tables_of_paint(put, text):
    assert read_paint(put(text), warn=pytest.fail) == (Paint(0.5, 1, 60, 0.25), Paint(2, 3, 61))


def test_groups_from_events_csv_with_a_column_added(put):
    text = "event;start;onset;offset;pitch;file;Stem\n2;88200;2,1;3;60,25;events/2.wav;Flûte\n"
    text += "1;0;0,1;1;48;events/1.wav;cello\n3;9;4;5;50;events/3.wav;\n4;9;4;5;50;events/4.wav;Rest\n"
    groups = read_groups(put(text.encode("cp1252")), warn=pytest.fail)
    assert groups == (Grouping(1, "cello", 0.1, 48), Grouping(2, "Flûte", 2.1, 60.25))


@pytest.mark.parametrize("text", ["1,cello\n2,7\n", "stem\tevent\n7\t2\ncello\t1\ncello\t1\n"])
def test_groups_from_two_columns(put, text):
    assert read_groups(put(text)) == (Grouping(1, "cello"), Grouping(2, "7"))


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_score, "time,pitch\n1,60\n", "no length"),
        (read_score, "onset,offset\n1,2\n", "line 2 has no pitch"),
        (read_score, "onset,offset,pitch\n2,1,60\n", "before its start"),
        (read_score, "onset,offset,pitch\n", "no notes"),
        (read_score, "5,0.5,60\n", "add a header row"),
        (read_paint, "start,end,pitch,strength\n1,2,60,-1\n", "strength"),
        (read_paint, "start,end,pitch\n2,1,60\n", "before its start"),
        (read_paint, "start,pitch\n2,60\n", "has no end"),
        (read_groups, "event,start,onset,offset,pitch,file\n1,0,0,1,60,events/1.wav\n", "no column 'stem'"),
        (read_groups, "event,stem\n1,\n", "no event has a stem"),
        (read_groups, "event,stem\n1,a\n1,b\n", "both 'a' and 'b'"),
        (read_groups, "event,stem\n1.5,a\n", "whole number"),
    ],
)
def test_refusals(put, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(put(text))


def test_written_text_cannot_act_as_a_formula():
    written = table_csv(["a", "b", "c", "d", "e"], [["=1+1", -1.5, None, "x\x1b[2J\ny", 100.0]])
    assert written == b"a,b,c,d,e\n'=1+1,-1.5,,x [2J y,100\n"
