"""A REAPER project: the stems as tracks, each with its notes under it, and the markers and the tempo map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from isep._data.document import Fader, Marker
from isep._io.midi.tempo_map import TICKS, TempoChange, TempoMap
from isep._io.midi.writing import Messages

_SOURCES = {"wav": "WAVE", "flac": "FLAC", "ogg": "VORBIS", "mp3": "MP3"}
_META = 0xFF


class DawTrack(NamedTuple):
    """`file` is relative to the project."""

    name: str
    file: str
    fader: Fader
    midi: Messages


def reaper_project(
    tracks: Sequence[DawTrack], markers: Sequence[Marker], tempo_map: TempoMap, rate: int, duration_s: float
) -> bytes:
    first = tempo_map.tempi[0]
    lines = ['<REAPER_PROJECT 0.1 "6.0" 0', f"TEMPO {_bpm(first)} {(first.metre or '4/4').replace('/', ' ')}"]
    lines += [f"SAMPLERATE {rate} 0 0", "TIMELOCKMODE 0", "<TEMPOENVEX", "ACT 1", "VIS 0 0 1"]
    lines += [*map(_point, tempo_map.tempi), ">"]
    for number, marker in enumerate(markers, 1):
        is_region = int(marker.end_s is not None)
        lines.append(f"MARKER {number} {marker.start_s:.6f} {_quoted(marker.name)} {is_region}")
        lines += [f'MARKER {number} {marker.end_s:.6f} "" 1'] if marker.end_s else []
    for track in tracks:
        lines += _track(track, tempo_map, duration_s)
    depth, indented = 0, []
    for line in (*lines, ">"):
        depth -= line == ">"
        indented.append("  " * depth + line)
        depth += line.startswith("<")
    return "\n".join([*indented, ""]).encode(errors="replace")


def _bpm(tempo: TempoChange) -> str:
    return f"{6e7 / tempo.quarter_us:.8f}"


def _point(tempo: TempoChange) -> str:
    """Its shape is square, and a metre is packed into one number."""
    beats, _, unit = (tempo.metre or "").partition("/")
    return f"PT {tempo.time_s:.9f} {_bpm(tempo)} 1" + (f" {int(unit) << 16 | int(beats)} 0 1" if unit else "")


def _track(track: DawTrack, tempo_map: TempoMap, duration_s: float) -> Iterator[str]:
    fader, item = track.fader, ("<ITEM", "POSITION 0", f"LENGTH {duration_s:.9f}", "LOOP 0")
    yield from (
        "<TRACK",
        f"NAME {_quoted(track.name)}",
        f"VOLPAN {10 ** (fader.gain_db / 20):.8f} {fader.pan:g} -1 -1 1",
    )
    yield from (f"MUTESOLO {int(fader.mute)} {2 * fader.solo} 0", *item, f"NAME {_quoted(track.name)}")
    yield from (f"<SOURCE {_SOURCES[track.file.rpartition('.')[2]]}", f"FILE {_quoted(track.file)}", ">", ">", ">")
    if track.midi:
        name, now = f"NAME {_quoted(f'{track.name} notes')}", 0
        yield from ("<TRACK", name, *item, name, "<SOURCE MIDI", f"HASDATA 1 {TICKS} QN")
        for tick, message in track.midi:
            if message[0] != _META:
                yield f"E {tick - now} {message.ljust(3, bytes(1)).hex(' ')}"
                now = tick
        yield from (f"E {max(tempo_map.tick(duration_s) - now, 0)} b0 7b 00", ">", ">", ">")


def _quoted(text: str) -> str:
    """The format has no escapes, but three kinds of quote. With all three in a name, its backticks give way."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    quote = next((each for each in "\"'`" if each not in text), None)
    return f"{quote}{text}{quote}" if quote else f"`{text.replace('`', chr(39))}`"
