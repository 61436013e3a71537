"""The notes that a MIDI file sounds, in seconds: its tempo map, note-offs and sustain pedal applied."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import NamedTuple

from isep._errors import InputError
from isep._io.limits import MAX_DURATION_S
from isep._io.midi import smf
from isep._io.tables.text import decode

_DEFAULT_TEMPO = 500_000
_DRUM_BANK, _MELODIC_BANK = 120, 121  # General MIDI 2 can put either on any channel


class Sounded(NamedTuple):
    """A note that was never `released` lasts until its key is struck again or its track ends."""

    onset_s: float
    offset_s: float
    pitch: int
    velocity: int
    released: bool


@dataclass
class ChannelNotes:
    """The notes of one channel in one track. `remark` is the track's first text."""

    track: int
    channel: int
    name: str
    instrument: str
    remark: str
    program: int | None
    drum: bool
    notes: list[Sounded]


@dataclass
class _Channel:
    """What all tracks together do to a channel, each list in order of time."""

    pedal_downs: list[int] = field(default_factory=list)
    pedal_ups: list[int] = field(default_factory=list)
    hushes: list[int] = field(default_factory=list)
    strikes: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    settings: list[smf.MidiEvent] = field(default_factory=list)


def midi_voices(file: smf.MidiFile) -> list[ChannelNotes]:
    """In the order of tracks, then channels."""
    numbered = list(enumerate(file.tracks))
    voices: list[ChannelNotes] = []
    start_s = 0.0
    for together in [[entry] for entry in numbered] if file.type == 2 else [numbered]:  # type 2 plays them in turn
        tracks = [track for _, track in together]
        clock = clock_of(file.division, tracks, start_s)
        end_tick = max((track.end_tick for track in tracks), default=0)
        channels = _channels(tracks, end_tick)
        for index, track in together:
            voices += _voices(index, track, channels, clock)
        start_s = clock(end_tick)
    if any(note.onset_s > MAX_DURATION_S for voice in voices for note in voice.notes):
        raise InputError(f"its notes go on beyond the limit of {MAX_DURATION_S // 3600} hours: check its tempo")
    return voices


def clock_of(division: int, tracks: Sequence[smf.MidiTrack], start_s: float) -> Callable[[int], float]:
    if division < 0:
        frames_per_s = 30 / 1.001 if division >> 8 == -29 else -(division >> 8)
        return lambda tick: round(start_s + tick / (frames_per_s * (division & 0xFF)), 9)
    changes = [
        (0, _DEFAULT_TEMPO),
        *sorted((each for track in tracks for each in track.tempi), key=lambda each: each[0]),
    ]
    ticks = [tick for tick, _ in changes]
    elapsed = [0, *accumulate((later - tick) * tempo for (tick, tempo), (later, _) in pairwise(changes))]

    def seconds(tick: int) -> float:  # in integers until the end, so that nothing drifts
        index = bisect_right(ticks, tick) - 1
        return round(start_s + (elapsed[index] + (tick - ticks[index]) * changes[index][1]) / (1e6 * division), 9)

    return seconds


def _channels(tracks: Sequence[smf.MidiTrack], end_tick: int) -> dict[tuple[bytes, int], _Channel]:
    channels: dict[tuple[bytes, int], _Channel] = defaultdict(_Channel)
    events = [(event, _port(track)) for track in tracks for event in track.events if event.kind != smf.NOTE_OFF]
    for event, port in sorted(events, key=lambda entry: entry[0].tick):
        channel = channels[port, event.channel]
        held = len(channel.pedal_downs) > len(channel.pedal_ups)
        if event.kind == smf.NOTE_ON:
            channel.strikes[event.number].append(event.tick)
        elif event.kind == smf.PROGRAM or event.number == smf.BANK:
            channel.settings.append(event)
        elif event.number in (smf.ALL_SOUND_OFF, smf.ALL_NOTES_OFF):
            channel.hushes.append(event.tick)
        elif (event.number == smf.SUSTAIN and event.value >= 64) != held:
            (channel.pedal_ups if held else channel.pedal_downs).append(event.tick)
    for channel in channels.values():
        channel.pedal_ups += [end_tick] * (len(channel.pedal_downs) - len(channel.pedal_ups))
    return channels


def _port(track: smf.MidiTrack) -> bytes:
    return track.metas.get(smf.PORT, b"\0")


def _voices(
    index: int, track: smf.MidiTrack, channels: dict[tuple[bytes, int], _Channel], clock: Callable[[int], float]
) -> Iterator[ChannelNotes]:
    presses: dict[int, dict[int, list[smf.MidiEvent]]] = defaultdict(lambda: defaultdict(list))
    for event in track.events:
        if event.kind in (smf.NOTE_ON, smf.NOTE_OFF):
            presses[event.channel][event.number].append(event)
    name, instrument, remark = (_text(track, type) for type in (smf.TRACK_NAME, smf.INSTRUMENT_NAME, smf.TEXT))
    for number, keys in sorted(presses.items()):
        channel = channels[_port(track), number]
        pairs = sorted((pair for events in keys.values() for pair in _paired(events)), key=lambda pair: pair[0])
        if not pairs:
            continue
        first_tick = pairs[0][0].tick
        own = [event for event in track.events if event.kind == smf.PROGRAM and event.channel == number]
        program = _setting(own or channel.settings, smf.PROGRAM, first_tick)
        bank = _setting(channel.settings, smf.CONTROL, first_tick)
        drum = bank == _DRUM_BANK or (number == smf.DRUM_CHANNEL and bank != _MELODIC_BANK)
        notes = [_sounded(on, off, channel, track.end_tick, clock, drum) for on, off in pairs]
        yield ChannelNotes(index, number, name, instrument, remark, program, drum, notes)


def _text(track: smf.MidiTrack, type: int) -> str:
    data = track.metas.get(type, b"")
    return decode(data if data.startswith((b"\xff\xfe", b"\xfe\xff")) else data.rstrip(b"\0")).strip(" \t\r\n\0")


def _setting(events: Sequence[smf.MidiEvent], kind: int, tick: int) -> int | None:
    """The program or bank in force at a tick, or else the first to come."""
    matching = [event for event in events if event.kind == kind]
    before = [event for event in matching if event.tick <= tick]
    return (before[-1] if before else matching[0]).value if matching else None


def _paired(events: list[smf.MidiEvent]) -> Iterator[tuple[smf.MidiEvent, int | None]]:
    """Each press of one key with the tick of its release.

    If there is a release for every press, the first pressed is the first released. If not, a release goes to the
    latest press, or one lost note-off would lengthen every later note of the key.
    """
    balanced = 2 * sum(event.kind == smf.NOTE_ON for event in events) <= len(events)
    held: list[smf.MidiEvent] = []
    n_done = 0
    for event in events:
        if event.kind == smf.NOTE_ON:
            held.append(event)
        elif n_done < len(held):
            if not balanced:
                at_once = held[-1].tick == event.tick and n_done < len(held) - 1  # the release is the last note's
                yield from ((press, None) for press in held[n_done : len(held) - 1 - at_once])
                n_done = len(held) - 1 - at_once
            yield held[n_done], event.tick
            n_done += 1
    yield from ((press, None) for press in held[n_done:])


def _sounded(
    press: smf.MidiEvent,
    release: int | None,
    channel: _Channel,
    end_tick: int,
    clock: Callable[[int], float],
    drum: bool,
) -> Sounded:
    restrike = _next_after(channel.strikes[press.number], press.tick)
    hush = _next_after(channel.hushes, press.tick)
    if release is None and hush is not None and (restrike is None or hush <= restrike):
        release = hush
    if release is None:
        stop = end_tick if restrike is None else min(restrike, end_tick)
    else:
        stop, pedal = release, bisect_left(channel.pedal_downs, release) - 1
        if pedal >= 0 and not drum:
            lifted = channel.pedal_ups[pedal]
            stop = max(release, lifted if restrike is None else min(lifted, restrike))
    return Sounded(clock(press.tick), min(clock(stop), MAX_DURATION_S), press.number, press.value, release is not None)


def _next_after(ticks: list[int], tick: int) -> int | None:
    index = bisect_right(ticks, tick)
    return ticks[index] if index < len(ticks) else None
