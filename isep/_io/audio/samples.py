"""A folder of isolated notes, each file named for its key."""

from __future__ import annotations

import re
from pathlib import Path

from isep._data.audio import ArrayAudio, Audio
from isep._data.words import note_name
from isep._errors import InputError
from isep._io.audio.reading import AUDIO_SUFFIXES, open_audio
from isep._io.files import AnyPath, Warn, blaming, ignore
from isep._io.tables import cells

LONGEST_S = 10.0  # of each note; what rings on after that says nothing new about its timbre

_NOTE_NAME = re.compile(r"(?<![A-Za-z])(?:[A-Ga-g](?:#|♯|♭|s|b)?)(?:-1|\d)(?!\d)")
_NUMBER = re.compile(r"(?<![\dA-Za-z])\d{1,3}(?!\d)|(?:(?<=midi)|(?<=note)|(?<=key))\d{1,3}(?!\d)", re.IGNORECASE)


def read_samples(folder: AnyPath, *, warn: Warn = ignore) -> dict[int, Audio]:
    """At least one note by its key, each at its own rate. Of several files for a key, the first by name is used."""
    with blaming(folder):
        if not Path(folder).is_dir():
            raise InputError("there is no such folder: give one with a file for each note, such as 60.wav or C4.wav")
        paths = [path for path in sorted(Path(folder).iterdir()) if _is_audio(path)]
    notes: dict[int, Audio] = {}
    for path in paths:
        key = key_in_name(path.stem)
        if key is None:
            warn(f"{path}: skipped, since its name does not give one key: name it like 60.wav or C#4.wav")
        elif key in notes:
            warn(f"{path}: skipped, since another file has the note {note_name(key)}")
        else:
            with open_audio(path, warn=warn) as audio:
                note = ArrayAudio.of(audio.read(0, min(audio.n_samples, round(LONGEST_S * audio.rate))), audio.rate)
            if note.rms:
                notes[key] = note
            else:
                warn(f"{path}: skipped, since it is silent")
    if not notes:
        raise InputError(f"{folder}: it holds no notes: give audio files named by key, such as 60.wav or C#4.wav")
    return dict(sorted(notes.items()))


def key_in_name(name: str) -> int | None:
    """A note name if there is one, else a MIDI number. None if there are none, or several that differ."""
    keys = {cells.named_key(match) for match in _NOTE_NAME.findall(name)}
    if not keys:
        numbers = {int(match) for match in _NUMBER.findall(name)}
        keys = {number for number in numbers if len(numbers) == 1 or 21 <= number <= 108}
    key = keys.pop() if len(keys) == 1 else None
    return key if key is not None and 0 <= key <= 127 else None


def _is_audio(path: Path) -> bool:
    return path.suffix.lower() in AUDIO_SUFFIXES and not path.name.startswith(".") and path.is_file()
