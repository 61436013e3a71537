import io
import zipfile

import pytest

from isep._data.guidance import Part
from isep._errors import InputError
from isep._io.scores import musicxml
from isep._io.scores.reading import read_score


def note(name, beats, extra="", before=""):
    pitch = f"<pitch><step>{name[0]}</step><octave>{name[1]}</octave></pitch>" if name else "<rest/>"
    return f"<note>{before}{pitch}<duration>{beats}</duration>{extra}</note>"


TIME = "<divisions>1</divisions><time><beats>2</beats><beat-type>4</beat-type></time>"
UPPER, LOWER, BACK = "<staff>1</staff>", "<staff>2</staff>", "<backup><duration>2</duration></backup>"
REPEAT = '<barline location="right"><repeat direction="backward"/></barline>'
SCORE = f"""<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "partwise.dtd">
<score-partwise version="4.0"><part-list>
<score-part id="P1"><part-name>Clarinet I/II</part-name></score-part>
<score-part id="P2"><part-name>Piano</part-name></score-part>
<score-part id="P3"><part-name>Drums</part-name>
<score-instrument id="kick"><instrument-name>Kick</instrument-name></score-instrument>
<score-instrument id="hat"><instrument-name>Hat</instrument-name></score-instrument>
<midi-instrument id="kick"><midi-channel>10</midi-channel><midi-unpitched>37</midi-unpitched></midi-instrument>
<midi-instrument id="hat"><midi-channel>10</midi-channel><midi-unpitched>43</midi-unpitched></midi-instrument>
</score-part></part-list>
<part id="P1"><measure number="1">
<attributes>{TIME}<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose></attributes>
<direction><direction-type><words>Slow</words></direction-type><sound tempo="60"/></direction>
{note("D5", 2)}{REPEAT}</measure>
<measure number="2"><sound tempo="120"/>
{note("E5", 1, '<tie type="start"/>')}{note("E5", 1, '<tie type="stop"/>')}</measure></part>
<part id="P2"><measure number="1"><attributes>{TIME}<staves>2</staves></attributes>
<harmony><root><root-step>C</root-step></root><kind>major</kind></harmony>
{note("E4", 2, UPPER)}{note("G4", 2, UPPER, "<chord/>")}{BACK}{note("C3", 2, LOWER)}{REPEAT}</measure>
<measure number="2">{note("", 2, UPPER)}{BACK}{note("", 1, LOWER)}{note("G2", 1, LOWER)}</measure></part>
<part id="P3"><measure number="1"><attributes>{TIME}</attributes>{note("", 2)}{REPEAT}</measure><measure number="2">
<note><unpitched><display-step>F</display-step><display-octave>4</display-octave></unpitched><duration>1</duration>
<instrument id="kick"/></note>
<note><unpitched><display-step>G</display-step><display-octave>5</display-octave></unpitched><duration>1</duration>
<instrument id="hat"/></note></measure></part>
</score-partwise>"""


def compressed(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(
            "META-INF/container.xml", '<container><rootfiles><rootfile full-path="s.xml"/></rootfiles></container>'
        )
        archive.writestr("s.xml", text)
    return data.getvalue()


@pytest.mark.parametrize("pack", [str.encode, compressed])
def test_repeats_ties_tempi_transposition_staves_and_drums(put, pack):
    pytest.importorskip("music21")
    score = read_score(put(pack(SCORE), "a.mxl"), warn=pytest.fail)
    assert [(part.name, part.track) for part in score.parts[:2]] == [
        ("Clarinet I-II", "Clarinet I/II"),
        ("Piano", None),
    ]
    assert score.parts[2] == Part("Drums", 9)
    played = {
        part.name: [(n.onset_s, n.offset_s, n.pitch, n.staff) for n in score.notes if n.stem == part.name]
        for part in score.parts
    }
    chords = [(start, start + 2, key, staff) for start in (0, 2) for key, staff in ((48, 2), (64, 1), (67, 1))]
    assert played["Clarinet I-II"] == [(0, 2, 72, None), (2, 4, 72, None), (4, 5, 74, None)]
    assert played["Piano"] == [*chords, (4.5, 5, 43, 2)]
    assert played["Drums"] == [(4, 4.5, 36, None), (4.5, 5, 42, None)]


def test_without_the_library_it_says_what_to_install(put, monkeypatch):
    monkeypatch.setattr(musicxml, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="needs music21"):
        read_score(put(SCORE, "a.musicxml"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SCORE[:900], "XML is damaged"),
        ('<?xml version="1.0"?><html/>', "not part-wise MusicXML"),
        (SCORE.replace('"backward"', '"backward" times="999999"'), "repeated more than"),
        (SCORE.replace("<step>D", "<step>?"), "cannot be read|needs music21"),
        (compressed(SCORE)[:-30], "damaged"),
        (compressed(" " * 99_999), "unpacks to more"),
    ],
    ids=range(6),
)
def test_refusals(put, monkeypatch, content, cause):
    monkeypatch.setattr(musicxml, "MAX_XML_BYTES", 50_000)
    with pytest.raises(InputError, match=cause):
        read_score(put(content, "a.xml"))
