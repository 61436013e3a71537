"""Notation as a part-wise MusicXML 4.0 document."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from isep._data.notation import Chord, Measure, Notation, Spelt, WrittenPart
from isep._io.midi.instruments import drum_name
from isep._io.midi.smf import DRUM_CHANNEL
from isep._io.notation.values import Sign, signs_of

_CLEFS = {
    "treble": ("G", 2, 0),
    "treble 8": ("G", 2, -1),
    "alto": ("C", 3, 0),
    "bass": ("F", 4, 0),
    "bass 8": ("F", 4, -1),
    "drums": ("percussion", 2, 0),
}
_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_UNITS = {Fraction(4): "whole", Fraction(2): "half", Fraction(1): "quarter", Fraction(1, 2): "eighth"}
# Where each of General MIDI's drums is written, and with which head. Any other goes where the snare does.
_KIT = {
    "F4 normal": (35, 36), "C5 normal": (38, 40), "C5 x": (37, 39), "G5 x": (42,), "G5 circle-x": (46,), "D4 x": (44,),
    "A4 normal": (41, 43), "D5 normal": (45, 47), "E5 normal": (48, 50), "A5 x": (49, 52, 55, 57), "F5 x": (51, 53, 59),
}  # fmt: skip


def measure_id(part: int, measure: int) -> str:
    return f"p{part}m{measure}"


def musicxml(notation: Notation) -> bytes:
    root = Element("score-partwise", version="4.0")
    _add(_add(root, "work"), "work-title", notation.title)
    _add(_add(_add(root, "identification"), "encoding"), "software", "isep")
    listed = _add(root, "part-list")
    for index, part in enumerate(notation.parts):
        _describe(_add(listed, "score-part", id=f"P{index + 1}"), part)
        _PartWriter(notation, part, index).write(_add(root, "part", id=f"P{index + 1}"))
    indent(root, " ")
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode").encode(errors="replace") + b"\n"


def _add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    """XML cannot hold control characters at all."""
    child = SubElement(parent, tag, {name.replace("_", "-"): value for name, value in attributes.items()})
    if text is not None:
        child.text = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return child


def _is_kit(part: WrittenPart) -> bool:
    return part.staves[0].clef == "drums"


def _describe(entry: Element, part: WrittenPart) -> None:
    name = part.part.track or part.part.name
    in_key = {2: " in B♭", 9: " in E♭", 7: " in F"}.get(part.transposition[0] % 12, "")
    _add(entry, "part-name", name + in_key)
    drums = (
        {note.key for voice in part.staves[0].voices for chord in voice for note in chord.notes}
        if _is_kit(part)
        else ()
    )
    keys: Sequence[int | None] = sorted(drums) or [None]
    for key in keys:
        instrument = _add(entry, "score-instrument", id=f"{entry.get('id')}-I{key or 0}")
        _add(instrument, "instrument-name", name if key is None else drum_name(key))
    for key in keys:
        midi = _add(entry, "midi-instrument", id=f"{entry.get('id')}-I{key or 0}")
        _add(midi, "midi-channel", 1 + (part.part.channel if key is None else DRUM_CHANNEL))
        _add(midi, *(("midi-program", part.part.program + 1) if key is None else ("midi-unpitched", key + 1)))


@dataclass
class _PartWriter:
    notation: Notation
    part: WrittenPart
    index: int
    _divisions: int = 1
    _shown: set[tuple[int, Fraction, Spelt]] = field(default_factory=set)  # accidentals of the bar, by staff and place

    def write(self, element: Element) -> None:
        measures, staves = self.notation.measures, self.part.staves
        bars = [[[_during(voice, measure) for voice in staff.voices] for staff in staves] for measure in measures]
        signs = [
            [[signs_of(chords, measure) for chords in staff] for staff in bar]
            for bar, measure in zip(bars, measures, strict=True)
        ]
        self._divisions = math.lcm(
            *(it.length.denominator for bar in signs for staff in bar for voice in staff for it in voice)
        )
        silences = self._silences([not any(map(any, bar)) for bar in bars])
        for number, measure in enumerate(measures):
            bar = _add(element, "measure", number=str(measure.number), id=measure_id(self.index, number))
            if not measure.number:
                bar.set("implicit", "yes")
            self._attributes(bar, number, silences.get(number))
            if not number and not self.index:
                self._tempo(bar, measure)
            self._voices(bar, measure, signs[number])
        _add(_add(bar, "barline", location="right"), "bar-style", "light-heavy")

    def _silences(self, empty: list[bool]) -> dict[int, int]:
        """In a part on its own, how many empty bars of one metre begin at each but the first, which has the tempo."""
        measures, counts = self.notation.measures, {}
        for (silent, _), run in groupby(range(1, len(empty)), lambda at: (empty[at], measures[at].metre)):
            if silent and len(numbers := list(run)) > 1 and len(self.notation.parts) == 1:
                counts[numbers[0]] = len(numbers)
        return counts

    def _attributes(self, bar: Element, number: int, n_silent: int | None) -> None:
        part, measures, attributes = self.part, self.notation.measures, Element("attributes")
        if not number:
            _add(attributes, "divisions", self._divisions)
            _add(key := _add(attributes, "key"), "fifths", part.signature)
            _add(key, "mode", "none" if _is_kit(part) else "minor" if self.notation.minor else "major")
        if not number or measures[number].metre != measures[number - 1].metre:
            time = _add(attributes, "time")
            for tag, text in zip(("beats", "beat-type"), measures[number].metre.split("/"), strict=True):
                _add(time, tag, text)
        if not number:
            if len(part.staves) > 1:
                _add(attributes, "staves", len(part.staves))
            for staff, (kind, _) in enumerate(part.staves, 1):
                clef = _add(attributes, "clef", number=str(staff))
                for tag, value in zip(("sign", "line", "clef-octave-change"), _CLEFS[kind], strict=True):
                    if value:
                        _add(clef, tag, value)
            semitones, fifths = part.transposition
            if semitones:
                _add(transpose := _add(attributes, "transpose"), "diatonic", -(4 * fifths % 7))
                _add(transpose, "chromatic", -(semitones % 12))
                _add(transpose, "octave-change", -(semitones // 12))
        if n_silent:
            _add(_add(attributes, "measure-style"), "multiple-rest", n_silent)
        if len(attributes):
            bar.append(attributes)

    def _tempo(self, bar: Element, measure: Measure) -> None:
        dotted, direction = measure.beat.numerator == 3, _add(bar, "direction", placement="above")
        if self.notation.swung:
            _add(_add(direction, "direction-type"), "words", "Swing ", font_weight="bold")
        mark = _add(_add(direction, "direction-type"), "metronome")
        _add(mark, "beat-unit", _UNITS.get(measure.beat * 2 / 3 if dotted else measure.beat, "16th"))
        if dotted:
            _add(mark, "beat-unit-dot")
        _add(mark, "per-minute", round(self.notation.bpm))
        _add(direction, "sound", tempo=f"{round(self.notation.bpm) * float(measure.beat):g}")

    def _voices(self, bar: Element, measure: Measure, staves: list[list[list[Sign]]]) -> None:
        length, begun = (measure.stop - measure.start) * self._divisions, False
        for staff, voices in enumerate(staves, 1):
            sounding = [(index, signs) for index, signs in enumerate(voices) if any(sign.chord for sign in signs)]
            self._shown = self._accidentals(staff, [sign for _, signs in sounding for sign in signs])
            for index, signs in sounding or [(0, [])]:
                if begun:
                    _add(_add(bar, "backup"), "duration", length)
                begun, voice = True, 4 * (staff - 1) + index + 1
                stem = ("up", "down")[index] if len(sounding) > 1 or _is_kit(self.part) else None
                for sign in signs:
                    for place, note in enumerate(sign.chord.notes if sign.chord else [None]):
                        self._note(_add(bar, "note"), sign, note, place, voice, staff, stem)
                if not signs:
                    _add(rest := _add(bar, "note"), "rest", measure="yes")
                    for tag, value in (("duration", length), ("voice", voice), ("staff", staff)):
                        _add(rest, tag, value)

    def _accidentals(self, staff: int, signs: list[Sign]) -> set[tuple[int, Fraction, Spelt]]:
        in_force: dict[tuple[str, int], int] = {}
        shown = set()
        for sign in sorted(signs, key=lambda sign: sign.start):
            for note in sign.chord.notes if sign.chord and "stop" not in sign.ties and not _is_kit(self.part) else ():
                by_signature = (self.part.signature + 5 - (note.fifths + 1) % 7 + 1) // 7
                if in_force.get((note.letter, note.octave), by_signature) != note.sharps:
                    shown.add((staff, sign.start, note))
                in_force[note.letter, note.octave] = note.sharps
        return shown

    def _note(
        self, element: Element, sign: Sign, note: Spelt | None, place: int, voice: int, staff: int, stem: str | None
    ) -> None:
        head = self._pitch(element, note, place)
        _add(element, "duration", sign.length * self._divisions)
        for kind in sign.ties:
            _add(element, "tie", type=kind)
        if note and head:
            _add(element, "instrument", id=f"P{self.index + 1}-I{note.key}")
        _add(element, "voice", voice)
        _add(element, "type", sign.value[0])
        for _ in range(sign.value[1]):
            _add(element, "dot")
        if note and (staff, sign.start, note) in self._shown:
            _add(element, "accidental", _ACCIDENTALS[note.sharps])
        if sign.triplet:
            _add(change := _add(element, "time-modification"), "actual-notes", 3)
            _add(change, "normal-notes", 2)
        if stem and note:
            _add(element, "stem", stem)
        if head and head != "normal":
            _add(element, "notehead", head)
        _add(element, "staff", staff)
        for level, kind in enumerate(sign.beams if not place else (), 1):
            _add(element, "beam", kind, number=str(level))
        marks = [("tied", kind) for kind in sign.ties] + [("tuplet", kind) for kind in sign.bracket if not place]
        marks += [("fermata", "upright")] * bool(
            sign.chord and sign.chord.fermata and not place and "start" not in sign.ties
        )
        if marks:
            notations = _add(element, "notations")
            for tag, kind in marks:
                _add(notations, tag, type=kind)

    def _pitch(self, element: Element, note: Spelt | None, place: int) -> str | None:
        """Returns a drum's head."""
        if place:
            _add(element, "chord")
        if note is None:
            _add(element, "rest")
        elif _is_kit(self.part):
            line, head = next((each for each, keys in _KIT.items() if note.key in keys), "C5 normal").split()
            _add(unpitched := _add(element, "unpitched"), "display-step", line[0])
            _add(unpitched, "display-octave", line[1])
            return head
        else:
            _add(pitch := _add(element, "pitch"), "step", note.letter)
            if note.sharps:
                _add(pitch, "alter", note.sharps)
            _add(pitch, "octave", max(note.octave, 0))
        return None


def _during(voice: Sequence[Chord], measure: Measure) -> Sequence[Chord]:
    first = bisect_right(voice, measure.start, key=lambda chord: chord.stop)
    return voice[first : bisect_left(voice, measure.stop, key=lambda chord: chord.start)]
