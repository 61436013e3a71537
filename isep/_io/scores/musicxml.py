"""Scores in MusicXML, plain or compressed, through the optional music21."""

from __future__ import annotations

import io
import warnings
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Callable
from importlib.util import find_spec
from itertools import accumulate, pairwise
from typing import Any, NamedTuple
from xml.etree import ElementTree

from isep._data.beats import USUAL_METRE
from isep._data.guidance import Note, Part, Score
from isep._errors import InputError
from isep._io.checks import check_count, check_item
from isep._io.files import Warn
from isep._io.limits import MAX_XML_BYTES
from isep._io.midi.instruments import melodic_channel
from isep._io.midi.smf import DRUM_CHANNEL
from isep._io.names import distinct_names
from isep._io.scores.bars import WrittenBar, beats_of_bars
from isep._io.tables.markup import layer_table, parse_xml
from isep._io.tables.notes import table_score

_DEFAULT_BPM = 120.0
_MAX_REPEATS = 32
_GRACE_BEATS = 0.125
_STEPS = "CCDDEFFGGAAB"
_SNARE = 38  # for a drum note whose sound the score does not give


class _Written(NamedTuple):
    start: float  # in quarter notes
    stop: float
    key: int


def xml_score(data: bytes, warn: Warn) -> Score:
    root = parse_xml(_unzipped(data) if data.startswith(b"PK") else data)
    if root.tag == "sv":
        return table_score(layer_table(root), warn)
    if root.tag != "score-partwise":
        raise InputError("this XML is not part-wise MusicXML: export the score as MusicXML or MIDI")
    check_count(sum(1 for _ in root.iter("note")), "notes")
    if any(
        len(times := repeat.get("times", "")) > 2 or (times.isdecimal() and int(times) > _MAX_REPEATS)
        for repeat in root.iter("repeat")
    ):
        raise InputError(f"a passage is repeated more than {_MAX_REPEATS} times, which is the limit: write it out")
    if find_spec("music21") is None:
        raise InputError("MusicXML needs music21: install it (pip install music21), or export the score as MIDI")
    try:
        with warnings.catch_warnings(action="ignore"):
            score = _score(root, warn)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # music21 raises every kind on a malformed score
        raise InputError(f"the MusicXML cannot be read ({error!s:.80}): export it again, or as MIDI") from error
    check_count(len(score.notes), "notes")
    for note in score.notes:
        check_item(note)
    return score


def _unzipped(data: bytes) -> bytes:
    def member(archive: zipfile.ZipFile, name: str) -> bytes:
        with archive.open(name) as file:
            if len(content := file.read(MAX_XML_BYTES + 1)) > MAX_XML_BYTES:
                raise InputError(f"it unpacks to more than the limit of {MAX_XML_BYTES >> 20} MB: split the score")
            return content

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            rootfile = parse_xml(member(archive, "META-INF/container.xml")).find(".//{*}rootfile")
            return member(archive, "" if rootfile is None else rootfile.get("full-path", ""))
    except (zipfile.BadZipFile, KeyError, zlib.error, EOFError, RuntimeError) as error:
        raise InputError("the compressed score is damaged: export it again") from error


def _score(root: ElementTree.Element, warn: Warn) -> Score:
    from music21.musicxml.xmlToM21 import MusicXMLImporter

    drum_parts = _give_drums_keys(root)
    importer = MusicXMLImporter()
    importer.xmlRootToScore(root, importer.stream)
    staves: dict[str, list[Any]] = {}  # music21 makes a part of each staff
    for staff in importer.stream.parts:
        staves.setdefault(staff.getInstrument().partId or str(staff.id), []).append(staff)
    unrolled = {part: [_played(staff, warn) for staff in own] for part, own in staves.items()}
    played = {part: [staff.flatten() for staff in own] for part, own in unrolled.items()}
    clock = _clock([stream for streams in played.values() for stream in streams])
    written = {part: own for part, streams in played.items() if any(own := list(map(_tied, streams)))}
    titles = [staves[part][0].partName or "" for part in written]
    parts, notes = [], []
    for index, (part, title, name) in enumerate(zip(written, titles, distinct_names(titles), strict=True)):
        drum, several = part in drum_parts, len(written[part]) > 1
        program = min(max(staves[part][0].getInstrument().midiProgram or 0, 0), 127)
        channel = DRUM_CHANNEL if drum else melodic_channel(index)
        parts.append(Part(name, channel, program, title if title not in ("", name) else None))
        notes += [
            Note(clock(start), clock(stop), key, name, drum=drum, staff=number if several else None)
            for number, staff in enumerate(written[part], 1)
            for start, stop, key in staff
        ]
    bars = _bars(next(iter(unrolled.values()))[0]) if unrolled else []
    return Score(tuple(parts), tuple(notes), beats=beats_of_bars(bars, clock))


def _give_drums_keys(root: ElementTree.Element) -> set[str | None]:
    """music21 forgets which drum a note is, so each gets its key as a pitch. Returns the parts that have any."""
    numbers = {sound.get("id"): sound.findtext("midi-unpitched") for sound in root.iter("midi-instrument")}
    drum_parts = set()
    for part in root.iter("part"):
        for note in part.iterfind("measure/note[unpitched]"):
            sound = note.find("instrument")
            number = None if sound is None else numbers.get(sound.get("id"))
            octave, semitone = divmod(int(number) - 1 if number else _SNARE, 12)
            step = _STEPS[semitone]
            pitch = f"<step>{step}</step><alter>{semitone - _STEPS.index(step)}</alter><octave>{octave - 1}</octave>"
            note.append(ElementTree.fromstring(f"<pitch>{pitch}</pitch>"))
            note.remove(note.findall("unpitched")[0])
            drum_parts.add(part.get("id"))
    return drum_parts


def _played(staff: Any, warn: Warn) -> Any:
    """At sounding pitch, with the repeats written out."""
    from music21.exceptions21 import Music21Exception

    if staff.atSoundingPitch is False:
        staff.toSoundingPitch(inPlace=True)
    if staff.recurse().getElementsByClass("RepeatMark"):
        try:
            staff = staff.expandRepeats()
        except Music21Exception:
            warn(f"the repeats of {staff.partName or 'a part'} do not pair up, so they are not taken")
    return staff


def _bars(staff: Any) -> list[WrittenBar]:
    bars, metre = [], USUAL_METRE
    for measure in staff.getElementsByClass("Measure"):
        if written := measure.timeSignature:
            metre = f"{written.numerator}/{written.denominator}"
        start = float(staff.elementOffset(measure))
        bars.append(WrittenBar(start, start + float(measure.quarterLength), metre))
    return bars


def _clock(streams: list[Any]) -> Callable[[float], float]:
    marks = {0.0: _DEFAULT_BPM}
    for stream in reversed(streams):
        for mark in stream.getElementsByClass("MetronomeMark"):
            if (bpm := mark.getQuarterBPM()) and bpm > 0:
                marks[float(stream.elementOffset(mark))] = float(bpm)
    beats = sorted(marks)
    elapsed_s = [0.0, *accumulate((later - beat) * 60 / marks[beat] for beat, later in pairwise(beats))]

    def seconds(beat: float) -> float:
        index = max(bisect_right(beats, beat) - 1, 0)
        return round(elapsed_s[index] + (beat - beats[index]) * 60 / marks[beats[index]], 9)

    return seconds


def _tied(stream: Any) -> list[_Written]:
    """The notes of a staff, with those that are tied joined into one."""
    notes: list[_Written] = []
    open_ties: dict[int, int] = {}
    for element in stream.notes.getElementsNotOfClass("Harmony"):
        start = float(stream.elementOffset(element))
        stop = start + float(element.quarterLength)
        if element.duration.isGrace:
            start = max(start - _GRACE_BEATS, 0.0)
            stop = start + _GRACE_BEATS
        for head in getattr(element, "notes", [element]):
            key, tie = head.pitch.midi, head.tie and head.tie.type
            if tie in ("stop", "continue") and (index := open_ties.pop(key, None)) is not None:
                notes[index] = notes[index]._replace(stop=stop)
            else:
                index = len(notes)
                notes.append(_Written(start, stop, key))
            if tie in ("start", "continue"):
                open_ties[key] = index
    return notes
