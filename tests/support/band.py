"""A synthetic band with true stems and notes: a reed with vibrato, plucked chords and a bass."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from isep._data.audio import ArrayAudio
from isep._data.guidance import Note, Tap
from isep._dsp.metrics import si_sdr

RATE = 16000
_SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12, 14])


@dataclass(frozen=True)
class Band:
    audio: ArrayAudio
    stems: dict
    notes: dict

    def taps(self, stem="lead", late_s=0.0, spread_s=0.0, **fields):
        errors = np.random.default_rng(fields.get("take", 0)).normal(late_s, spread_s, len(self.notes[stem]))
        return [
            Tap(**{"time_s": note.onset_s + error, "pitch": note.pitch, "stem": stem} | fields)
            for note, error in zip(self.notes[stem], errors, strict=True)
        ]

    def gain_db(self, estimate, stem="lead"):
        return si_sdr(estimate, self.stems[stem]) - si_sdr(self.audio.samples, self.stems[stem])

    def share_found(self, notes, stem="lead"):
        return np.mean(
            [
                any(note.pitch == true.pitch and abs(note.onset_s - true.onset_s) < 0.07 for note in notes)
                for true in self.notes[stem]
            ]
        )


def play(notes, n_samples, cents, plucked, rng):
    sound = np.zeros(n_samples + RATE)
    for note in notes:
        age = np.arange(round((note.offset_s - note.onset_s) * RATE)) / RATE
        bend = 0 if plucked else 0.15 * np.sin(35 * age + rng.random() * 6) - 0.3 * np.exp(-age / 0.03)
        hertz = 440 * 2 ** ((note.pitch + bend + cents / 100 - 69) / 12) + 0 * age
        numbers = np.arange(1, min(20, 0.47 * RATE / hertz.max()))[:, None]
        levels = np.exp(-age * (1.5 + 0.6 * numbers)) / numbers**1.3 if plucked else numbers**-0.8 + 0 * age
        tone = (levels * np.sin(numbers * 2 * np.pi * np.cumsum(hertz) / RATE + 6 * rng.random(numbers.shape))).sum(0)
        edges = np.minimum(age / (0.003 if plucked else 0.02), 1) * np.minimum(age[::-1] / 0.02, 1)
        sound[round(note.onset_s * RATE) :][: len(age)] += tone * edges
    return sound[:n_samples] / sound.std()


@cache
def band(length_s=7.0, lowest_lead=64, cents=0.0, lead_rests=(0, 0)):
    rng, notes = np.random.default_rng(1), {"lead": [], "chords": [], "bass": []}
    time_s, step = 0.3, 4
    while time_s < length_s - 0.6:
        length, step = rng.choice([0.2, 0.3, 0.45, 0.6]), (step + rng.choice([-2, -1, 1, 2])) % len(_SCALE)
        if not lead_rests[0] < time_s + length < lead_rests[1] + length:
            notes["lead"].append(Note(time_s, time_s + length, int(lowest_lead + _SCALE[step]), "lead"))
        time_s += length
    for beat, time_s in enumerate(np.arange(0.1, length_s - 0.75, 0.75)):
        root = [0, 5, 7, 2][beat % 4]
        notes["bass"].append(Note(time_s + 0.37, time_s + 0.95, 28 + root, "bass"))
        notes["chords"] += [Note(time_s, time_s + 0.7, 49 + root + above, "chords") for above in (0, 4, 7)]
    n_samples = round(length_s * RATE)
    stems = {stem: play(notes[stem], n_samples, cents, stem != "lead", rng) for stem in notes}
    stems = {stem: (0.1 * sound[:, None]).astype(np.float32) for stem, sound in stems.items()}
    return Band(ArrayAudio.of(sum(stems.values()) + rng.normal(0, 1e-3, (n_samples, 1)), RATE), stems, notes)
