"""Changes to the music itself, which are no guidance: they say nothing of what was played."""

from __future__ import annotations

from dataclasses import dataclass, replace

from isep._data.guidance import DEFAULT_STEM, Note


@dataclass(frozen=True, slots=True)
class SoundEdit:
    """What is done to the note that lay from `onset_s` to `offset_s` when it was edited.

    `length` multiplies its length, and `correct` pulls its pitch that many percent toward its key.
    """

    onset_s: float
    offset_s: float
    pitch: int
    stem: str = DEFAULT_STEM
    semitones: float = 0.0
    shift_s: float = 0.0
    length: float = 1.0
    gain_db: float = 0.0
    correct: float = 0.0
    mute: bool = False

    @classmethod
    def of(cls, note: Note) -> SoundEdit:
        return cls(note.onset_s, note.offset_s, note.pitch, note.stem)

    def upon(self, note: Note) -> SoundEdit:
        return replace(self, onset_s=note.onset_s, offset_s=note.offset_s, pitch=note.pitch, stem=note.stem)

    @property
    def note(self) -> Note:
        return Note(self.onset_s, self.offset_s, self.pitch, self.stem)

    @property
    def is_idle(self) -> bool:
        return self == SoundEdit.of(self.note)

    @property
    def new_times_s(self) -> tuple[float, float]:
        onset_s = self.onset_s + self.shift_s
        return onset_s, onset_s + self.length * (self.offset_s - self.onset_s)
