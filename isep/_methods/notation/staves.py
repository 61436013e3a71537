"""Parts on staves: clefs, hands, voices and transposition."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from statistics import median

from isep._data.guidance import Note, Part
from isep._data.notation import Chord, Clef, Measure, Notation, Spelt, Staff, WrittenPart
from isep._errors import InputError
from isep._methods.hands import RIGHT, hands_of
from isep._methods.notation.bar_plan import BarPlan
from isep._methods.notation.rhythm import Timed, swing_of, timed
from isep._methods.notation.spelling import Tonality, spelt, tonality_of

TRANSPOSITIONS = {"C": (0, 0), "Bb": (2, 2), "Eb": (9, 3), "F": (7, 1)}  # semitones and fifths, up from the sound

_MIDDLES: dict[Clef, int] = {"treble": 71, "bass": 50}  # the key on each one's middle line
_CLEFS: dict[Clef, Sequence[int]] = {
    "treble 8": range(24, 32),
    "bass 8": (*range(32, 40), 43),
    "alto": (41,),
}  # by program
_KEYBOARDS, _SINGERS = (*range(8), *range(16, 21), 46), range(52, 55)
_KICKS = (35, 36)

Voice = list[tuple[Fraction, Fraction, list[Timed]]]


def transposition_named(name: str) -> str:
    plain = str(name).strip().lower().replace("♭", "b").replace("-", "").replace(" ", "").replace("flat", "b").title()
    if plain not in TRANSPOSITIONS:
        raise InputError(f"a part cannot be written for {name!r:.40}: give {', '.join(TRANSPOSITIONS)}")
    return plain


def notate(
    title: str, plan: BarPlan, parts: Sequence[Part], notes: Sequence[Note], written_for: Mapping[str, str]
) -> Notation:
    """All the `notes` tell the key and the swing, also those of stems that are not among the `parts`."""
    key, swing = tonality_of([note for note in notes if not note.drum]), swing_of(plan, notes)
    own = {part: mine for part in parts if (mine := [note for note in notes if note.stem == part.name])}
    rhythms = {part: timed(plan, mine, swing) for part, mine in own.items()}
    every = [each for rhythm in rhythms.values() for each in rhythm]
    first = min(math.floor(min((each.start for each in every), default=0)), 0)
    measures = plan.measures(first, math.ceil(max((each.stop for each in every), default=1)))
    quarters = [each.start + beat * each.beat for each in measures for beat in range(each.n_beats)] + [
        measures[-1].stop
    ]
    written = [
        _written(part, rhythm, plan, key, TRANSPOSITIONS[written_for.get(part.name, "C")], quarters, first)
        for part, rhythm in rhythms.items()
    ]
    return Notation(
        title,
        _without_empty_pickup(measures, written),
        tuple(written),
        plan.bpm,
        key.minor,
        swing is not None,
    )


def _without_empty_pickup(measures: list[Measure], parts: Sequence[WrittenPart]) -> tuple[Measure, ...]:
    starts = (voice[0].start for part in parts for staff in part.staves for voice in staff.voices if voice)
    return tuple(
        measures[not measures[0].number and len(measures) > 1 and min(starts, default=0) >= measures[0].stop :]
    )


def _written(
    part: Part,
    rhythm: list[Timed],
    plan: BarPlan,
    key: Tonality,
    transposition: tuple[int, int],
    quarters: list[Fraction],
    first: int,
) -> WrittenPart:
    def in_quarters(place: Fraction) -> Fraction:
        beat = min(math.floor(place) - first, len(quarters) - 2)
        return quarters[beat] + (place - first - beat) * (quarters[beat + 1] - quarters[beat])

    def chords(voice: Voice, names: Sequence[tuple[Spelt, ...]]) -> tuple[Chord, ...]:
        return tuple(
            Chord(in_quarters(start), in_quarters(stop), notes, round(float(start), 3) in plan.fermatas)
            for (start, stop, _), notes in zip(voice, names, strict=True)
        )

    if all(each.note.drum for each in rhythm):
        limbs = [_struck([each for each in rhythm if (each.note.pitch in _KICKS) == feet]) for feet in (False, True)]
        kit = tuple(chords(voice, [tuple(map(Spelt, keys)) for keys in _keys(voice, 0)]) for voice in limbs if voice)
        return WrittenPart(part, (Staff("drums", kit),))
    semitones, fifths = transposition
    pitches, exact = [each.note.pitch for each in rhythm], all(each.note.id in plan.written for each in rhythm)
    if semitones:  # such parts are all in the treble clef, an octave further for the low instruments
        semitones += 12 * (median(pitches) + semitones < 62 and fifths > 1)
        fifths -= 12 * (key.signature + fifths > 6)
    key, staves = key._replace(signature=key.signature + fifths), []
    for clef, own in _divided(part, rhythm, bool(semitones)):
        voices = _voices(own, 2 if exact else 1)
        staves.append(Staff(clef, tuple(chords(voice, spelt(_keys(voice, semitones), key)) for voice in voices)))
    return WrittenPart(part, tuple(staves), key.signature, (semitones, fifths))


def _keys(voice: Voice, semitones: int) -> list[list[int]]:
    return [sorted({each.note.pitch + semitones for each in chord}) for _, _, chord in voice]


def _divided(part: Part, rhythm: list[Timed], transposed: bool) -> list[tuple[Clef, list[Timed]]]:
    pitches = sorted(each.note.pitch for each in rhythm)
    low, middle, high = (pitches[round(share * (len(pitches) - 1))] for share in (0.08, 0.5, 0.92))
    if transposed:
        return [("treble", rhythm)]
    if part.program in _KEYBOARDS and (len({each.note.staff for each in rhythm}) > 1 or (low < 55 and high > 65)):
        ordered = sorted(rhythm, key=lambda each: (each.note.onset_s, each.note.pitch, each.note.offset_s))
        dealt = list(zip(ordered, hands_of([each.note for each in ordered]), strict=True))
        right, left = ([each for each, hand in dealt if (hand == RIGHT) == is_right] for is_right in (True, False))
        return [("treble", right), ("bass", left)]
    for clef, programs in _CLEFS.items():
        if part.program in programs and (clef != "bass 8" or middle < 48):
            return [(clef, rhythm)]
    if part.program in _SINGERS and 55 <= middle < 62:
        return [("treble 8", rhythm)]
    return [("bass 8" if middle < 38 else min(_MIDDLES, key=lambda clef: abs(_MIDDLES[clef] - middle)), rhythm)]


def _voices(rhythm: Sequence[Timed], most: int) -> list[Voice]:
    """What begins and ends together is a chord. With no voice free, a note joins a chord or cuts one short."""
    together: dict[tuple[Fraction, Fraction], list[Timed]] = defaultdict(list)
    for each in rhythm if most > 1 else _without_slips(rhythm):
        together[each.start, each.stop].append(each)
    voices: list[Voice] = [[] for _ in range(most)]
    for (start, stop), chord in sorted(
        together.items(), key=lambda it: (it[0][0], -max(each.note.pitch for each in it[1]))
    ):
        free = [voice for voice in voices if not voice or voice[-1][1] <= start]
        voice = (
            free[0]
            if free
            else min(voices, key=lambda it: (it[-1][0] != start, abs(it[-1][2][0].note.pitch - chord[0].note.pitch)))
        )
        if not free and voice[-1][0] == start:
            voice[-1] = start, max(stop, voice[-1][1]), voice[-1][2] + chord
            continue
        if not free:
            voice[-1] = voice[-1][0], start, voice[-1][2]
        voice.append((start, stop, chord))
    return [voices[0], *filter(None, voices[1:])]


def _without_slips(rhythm: Sequence[Timed]) -> list[Timed]:
    """Of notes that followed each other but fall on one place, only the longer was meant."""
    by_start: dict[Fraction, list[Timed]] = defaultdict(list)
    for each in rhythm:
        by_start[each.start].append(each)
    kept: list[Timed] = []
    for chord in by_start.values():
        main = max((each.note for each in chord), key=lambda note: note.offset_s - note.onset_s)
        kept += (
            it
            for it in chord
            if it.note.onset_s + it.note.offset_s >= 2 * main.onset_s and it.note.onset_s <= main.offset_s
        )
    return kept


def _struck(hits: Sequence[Timed]) -> Voice:
    """A hit is written as lasting until the next, within its beat."""
    by_start: dict[Fraction, list[Timed]] = defaultdict(list)
    for hit in sorted(hits, key=lambda hit: hit.start):
        by_start[hit.start].append(hit)
    ends = pairwise([*by_start, *(start + 1 for start in list(by_start)[-1:])])
    return [(start, min(later, Fraction(math.floor(start) + 1)), by_start[start]) for start, later in ends]
