import numpy as np
import pytest

from isep._data.guidance import Tap
from isep._errors import InputError
from isep._io import checks
from isep._io.taps import read_taps, taps_csv

CLEAN = "time,pitch\n0.5,60\n1.25,61\n62.125,\n"
TAPS = (Tap(0.5, 60), Tap(1.25, 61), Tap(62.125))

SPELLINGS = {
    "semicolons": "time;pitch\n0,5;60\n1,25;61\n62,125;\n",
    "declared delimiter": "sep=;\ntime;pitch\n0,5;60\n1,25;61\n62,125;\n",
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": "time   pitch\n 0.5   60\n1.25   61\n62.125\n",
    "quoted decimal commas": '"time","pitch"\n"0,5","60"\n"1,25","61"\n"62,125",""\n',
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "windows": ("Flûte – prise 1\r\n" + CLEAN.replace("\n", "\r\n")).encode("cp1252"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n").rstrip(),
    "titles": "My take, in time\nTime\n2024-05-01\n\n,\n" + CLEAN,
    "blank rows and margin": ",time,pitch,,\n,,,\n,0.5,60,,\n\n,1.25,61\n,62.125\n,,\n",
    "comments": "# made today\ntime,pitch\n0.5,60\n# chorus\n1.25,61\n62.125,\n",
    "numpy's header": "# time,pitch\n5.0e-01,6.0e+01\n1.25e+00,6.1e+01\n6.2125e+01,nan\n",
    "index column": ",time,pitch\n0,0.5,60.0\n1,1.25,61.0\n2,62.125,\n",
    "no header": CLEAN.split("\n", 1)[1],
    "no header, semicolons": "0,5;60\n1,25;61\n62,125;\n",
    "no header, spaces": "0,5 60\n1,25 C#4\n62,125\n",
    "other order and names": "MIDI Note, Onset (s)\n60, 0.5\n61, 1.25\nNA, 62.125\n",
    "milliseconds": "startTime_ms,KEY\n500,60\n1250,61\n62125,-\n",
    "row of units": "time,pitch\nms,MIDI\n500,60\n1250,61\n62125\n",
    "code fence": f"```csv\n{CLEAN}```",
    "rule": CLEAN.replace("\n", "\n----,-\n", 1),
    "clock": "time,note\n0:00.5,C4\n00:00:01.250,Db4\n1:02.125,\n",
    "signs": "time,note\n0.5 s,b♯3\n1250 ms,D♭4\n62.125,\n",
    "hertz": "time,pitch (Hz)\n0.5,261.6\n1.25,277.2\n62.125,0\n",
    "unsorted and repeated": "time,pitch\n62.125,\n1.25,61\ntime,pitch\n0.50,60\n1.25,61\n",
    "audacity": "0.500000\t0.500000\tC4\n1.250000\t1.250000\t61\n\\\t100.0\t900.0\n62.125000\t62.125000\tsolo, loud\n",
    "audacity, german": "0,500000\t0,500000\t60\n1,250000\t1,250000\t61\n62,125000\t62,125000\t\n",
    "sonic visualiser": '0.500000000,"C4"\n1.250000000,"C#4"\n62.125000000,"New Point"\n',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_taps(put, spelling):
    assert read_taps(put(SPELLINGS[spelling]), warn=pytest.fail) == TAPS


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1.25\n2\n",
        "0,5\n1,25\n2\n",
        "time\n0,5\n1,25\n2\n",
        "time,\n0.5,\n1.25,\n2,\n",
        "0.500000000,1\n1.250000000,2\n2.000000000,13\n",
        "0.500000000,1.1\n1.250000000,1.2\n2.000000000,2.1\n",
        "TIME,LABEL\n0.5,1\n1.25,2\n2,3\n",
        "0.5\t0.5\n1.25\t1.25\n2\t2\n",
    ],
)
def test_lists_of_times_are_pad_taps(put, text):
    assert read_taps(put(text), warn=pytest.fail) == (Tap(0.5), Tap(1.25), Tap(2))


@pytest.mark.parametrize(
    "text",
    [
        "0.500000000,261.626,0.250000000,1,\n1.000000000,82.4069,0.500000000,0.5,x\n",
        "TIME,VALUE,DURATION,LEVEL,LABEL\n0.5,60,0.25,1,\n1,40,0.5,0.5,\n",
        "0.5,60,0.25,127\n1,40,0.5,64\n",
        "onset,offset,pitch,velocity\n0.5,0.75,60,127\n1,1.5,40,64\n",
        '<?xml version="1.0"?><!DOCTYPE sonic-visualiser><sv><data><model id="1" sampleRate="8000" dataset="0"'
        ' units="Hz"/><dataset id="0"><point frame="4000" value="261.6" duration="2000" level="1" label=""/>'
        '<point frame="8000" value="82.4" duration="4000" level="0.5"/></dataset></data></sv>',
    ],
)
def test_layers_of_notes(put, text):
    assert read_taps(put(text)) == (Tap(0.5, 60, 0.25, 127), Tap(1, 40, 0.5, 64))


def test_audacity_regions_have_a_length(put):
    assert read_taps(put("1.000000\t31.000000\tA4\n")) == (Tap(1, 69, 30),)


def test_stems_takes_and_kinds(put):
    path = put("time,stem,take,speed,kind\n1,sax,take 10,75%,Pad\n2,,take 2,,\n")
    assert read_taps(path) == (Tap(1, stem="sax", take=2, speed=0.75, kind="pad"), Tap(2, take=1))
    assert [(tap.stem, tap.kind) for tap in read_taps(path, stem="bass", kind="drums")] == [
        ("sax", "drums"),
        ("bass", "drums"),
    ]


def test_unsafe_stems_are_mended_and_told(put):
    warnings = []
    taps = read_taps(put("time,stem\n1,../up\n2,rest\n3,=SUM(A1)\n4,Sax\n5,sax\n6,sax\n"), warn=warnings.append)
    assert [tap.stem for tap in taps] == ["up", "rest-2", "SUM(A1)", "sax", "sax", "sax"] and len(warnings) == 4


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("time,pich\n1,60\n", "'pich' is ignored"),
        ("time\n1\nExported by X\n", "line 3"),
        ("beeps\n1\n", "title"),
        ("2024\ntime\n1\n", "above the header"),
    ],
)
def test_what_is_passed_over_is_told(put, text, told):
    warnings = []
    assert read_taps(put(text), warn=warnings.append) == (Tap(1),)
    assert len(warnings) == 1 and told in warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,pitch\n", "no taps"),
        ("\n\n", "no taps"),
        ("moment,pitch\n1,60\n", "no column 'time'"),
        ("time,pitch\n1,60\n1.x,60\n", "line 3, time: '1.x' is not a time"),
        ("time,pitch\nnan,60\n", "line 2 has no time"),
        ("time\n1\ninf\n", "line 3"),
        ("time\n1\n2x\n", "line 3"),
        ("time\n1\nabout 1.5\n", "line 3"),
        ("time\n1\n#DIV/0!\n", "line 3"),
        ("time\n1e999\n", "not a time"),
        ("time\n1:75\n", "not a time"),
        ("time\n999999\n", "line 2: a tap's time"),
        ("time,pitch\n1,H4\n", "line 2, pitch: 'H4' is not a pitch"),
        ("time,pitch\n1,440\n", "add Hz"),
        ("time,pitch\n0,5,60\n", "3 cells under 2 headings"),
        ("time,duration\n1,-2\n", "duration"),
        ("time,speed\n1,0\n", "speed"),
        ("time,velocity\n1,300\n", "velocity"),
        ("time,time\n1,2\n", "two columns"),
        ("onset (beats),pitch\n1,60\n", "not in seconds"),
        ("FRAME,LABEL\n44100,a\n", "not in seconds"),
        ("1,60\n2,62\n", "one time or a time and a pitch"),
        ('time,pitch\n2.5,60\n"1,234",60\n', "thousands"),
        ("time (ms)\n1,250\n", "thousands"),
        ("0.500000000,55.3,0.1,1\n", "MIDI numbers or hertz"),
        ('time,stem\n1,"sax\n2,sax\n3,sax\n', "quotation mark"),
        (b"PK\x03\x04....", "save it as CSV"),
        (b"RIFF\x24\0\0\0WAVEfmt \x10\0\0\0\1\0\2\0", "neither a text table"),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><sv/>', "entities"),
    ],
)
def test_refusals_name_the_file_and_the_cause(put, content, cause):
    path = put(content)
    with pytest.raises(InputError, match=cause) as caught:
        read_taps(path)
    assert str(caught.value).startswith(f"{path}: ") and "\n" not in str(caught.value)


def test_limits(put, tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(1 << 30)
    with pytest.raises(InputError, match="at most 32 MB"):
        read_taps(tmp_path / "huge.csv")
    monkeypatch.setattr(checks, "MAX_NOTES", 5)
    with pytest.raises(InputError, match="more than 5 rows"):
        read_taps(put("time\n" + "1\n" * 6))


def test_written_taps_are_a_plain_table_that_reads_back(put):
    taps = (Tap(-0.01), Tap(0.5, 60, 0.25, 90, "Flûte, solo", 3, 0.5, "keys"), Tap(2399.999977, 38, kind="drums"))
    assert read_taps(put(taps_csv(reversed(taps))), warn=pytest.fail) == taps
    assert np.genfromtxt(put(taps_csv(TAPS)), delimiter=",", names=True)["time"].tolist() == [0.5, 1.25, 62.125]
