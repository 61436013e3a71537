"""Eight seconds of a record: who is in the band, what each plays, and how it is mixed."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from scripts.music import drums, instruments
from scripts.music import effects as fx
from scripts.music.arrange import Arranger
from scripts.music.chance import Chance
from scripts.music.compose import CHORDAL, STRUCK, SUSTAINED, Notes
from scripts.music.effects import RATE
from scripts.music.instruments import Touch
from scripts.music.material import SECTOID, Material, excerpt, listed, read
from scripts.music.singer import Singer, recorded_voice

STYLES = {"rock": 34, "metal": 14, "pop": 20, "dance": 7, "jazz": 15, "acoustic": 10}
# How often each kind of player joins the voice, the bass and the drums.
LINE_UPS = {
    "rock": {"power": 4, "electric": 4, "acoustic": 1.5, "solo": 2, "riff": 3, "record": 1, "keys": 2, "horn": 0.4},
    "metal": {"power": 8, "solo": 2, "riff": 2.5, "record": 2, "pad": 0.6, "electric": 0.5},
    "pop": {"electric": 3, "acoustic": 3, "keys": 5, "pad": 2.5, "solo": 1, "riff": 1.5, "horn": 1, "bowed": 0.7},
    "dance": {"pad": 5, "synth": 4, "keys": 2, "electric": 1, "horn": 0.5},
    "jazz": {"keys": 4, "horn": 5, "section": 2, "electric": 1, "riff": 0.5, "bowed": 0.5},
    "acoustic": {"acoustic": 5, "keys": 3, "horn": 2, "bowed": 2, "section": 1, "pad": 0.5},
}
HORNS = {
    "alto-saxophone": 3, "tenor-saxophone": 3, "soprano-saxophone": 1, "baritone-saxophone": 1, "trumpet": 3,
    "trombone": 2, "flute": 1, "clarinet": 1, "french-horn": 0.5, "bassoon": 0.5, "violin": 1.5, "cello-bowed": 1,
}  # fmt: skip
_CHOIRS = (52, 53, 54)  # General MIDI's voices, which must not be taught as `other`
_LEADS = {program: keys for program, keys in (SUSTAINED | STRUCK).items() if program not in (*_CHOIRS, 58)}
_DRIVES = ((0.1, 6), (8, 400))  # clean to crunchy, and distorted
_PADS_OF_A_KIT = {"kick": 36, "snare": 38, "hat": 42, "open": 46, "ride": 51, "crash": 49}
_PADS = [48, 49, 50, 51, 44, 45, 61, 62, 88, 89, 90, 92, 93, 95, 16, 17, 18, 19]


@dataclass
class Track:
    """One player, in stereo and at its level in the mix. `notes` is empty where they are not known."""

    layer: str
    sound: np.ndarray
    notes: Notes = field(default_factory=list)
    is_line: bool = False
    struck: bool = False


class Band:
    def __init__(self, material: Material, rng: Chance) -> None:
        self.material, self.rng = material, rng
        self.style = rng.weighted(STYLES)
        self.loud = self.style in ("rock", "metal")
        self.song = Arranger(self.style, rng)
        self.rooms = [self._room() for _ in range(2)]

    def play(self) -> list[Track]:
        """Each layer has about unit power, so that whoever mixes them chooses the balance."""
        layers = [self._vocals(), [self._bass()], [self._drums()], self._others()]
        for tracks in layers:
            level = fx.rms(sum(track.sound for track in tracks))
            for track in tracks:
                track.sound /= np.float32(level)
        return [track for tracks in layers for track in tracks]

    def consort(self) -> list[Track]:
        """Winds and strings, a part each, in one room."""
        rng, tracks = self.rng, []
        self.rooms, width, wet_db = self.rooms[:1], rng.uniform(0, 0.8), rng.uniform(-28, -8)
        for notes in self.song.chorale():
            sound = fx.filtered(self._horn(notes), fx.bumps(rng, 3, 12))
            placed = self._placed(sound, rng.uniform(-width, width), (wet_db, wet_db + 3), rng.uniform(-3, 3))
            tracks.append(Track("other", placed, notes, is_line=True))
        return tracks

    def _room(self) -> fx.Room:
        rng = self.rng
        if rng.maybe(0.3):
            return fx.Room(fx.sped(self.material.any_of("rooms/*", rng), rng.ratio(0.8, 2), 2 * RATE, 200), rng)
        return fx.Room(fx.made_up_room(rng, rng.ratio(0.3, 2.6)), rng)

    def _placed(self, sound: np.ndarray, pan: float, wet_db: tuple[float, float], level_db: float = 0) -> np.ndarray:
        both = self.rng.pick(self.rooms).around(fx.panned(sound, float(np.clip(pan, -1, 1))), self.rng.uniform(*wet_db))
        return both * (fx.gain(level_db) / np.float32(fx.rms(both)))

    def _echo_s(self) -> float:
        return self.rng.pick([0.5, 0.75, 1]) * self.song.beat_s if self.rng.maybe(0.7) else self.rng.uniform(0.07, 0.14)

    def _vocals(self) -> list[Track]:
        rng, song = self.rng, self.song
        centre = rng.uniform(50, 67) if rng.maybe(0.58) else rng.uniform(60, 74)
        singer = Singer(self.material, rng, centre, loud=self.loud)
        tune = song.tune(int(centre - 6), int(centre + 6), sung=True)
        manner = rng.weighted({"tune": 68, "recorded": 20, "chant": 12})
        if manner == "tune" and tune:
            takes = [(singer.sing(tune, song.tuning), tune)]
        else:
            takes = [(recorded_voice(self.material, rng) if manner == "recorded" else singer.chant(centre - 2), [])]
        for _ in range(rng.weighted({0: 7, 1: 2, 2: 1}) if takes[0][1] else 0):
            part = song.harmony(tune, rng.pick([0, 0, 2, 2, -2, 4, -3]))
            takes.append((singer.sing(part, song.tuning), part))
        pan, spread = rng.normal(0, 0.03) if rng.maybe(0.85) else rng.uniform(-0.7, 0.7), rng.uniform(-0.9, 0.9)
        tracks = []
        for number, (sound, notes) in enumerate(takes):
            side, level_db = (spread * (-1) ** number, rng.uniform(-10, -1)) if number else (pan, 0)
            tracks.append(Track("vocals", self._placed(self._miked(sound), side, (-23, -5), level_db), notes, True))
        return tracks

    def _miked(self, voice: np.ndarray) -> np.ndarray:
        rng = self.rng
        presence = rng.uniform(-14, 1)
        usual = fx.through({80: -18, 220: rng.uniform(-9, 0), 550: 0, 1100: presence / 5, 3000: presence, 16000: -30})
        tone = (
            fx.toward(voice, usual, rng.uniform(0.1, 0.8), 12)
            + fx.high_pass(rng.ratio(60, 180))
            + fx.bumps(rng, 2.5, 14)
        )
        sound = fx.compressed(fx.filtered(voice, tone), rng, 18)
        if rng.maybe(0.2):
            sound = fx.saturated(sound, rng.ratio(0.15, 1.2))
        if rng.maybe(0.4):  # a booth, which colours the voice without being heard as a room
            sound = (
                fx.Room(fx.made_up_room(rng, rng.ratio(0.08, 0.3)), rng)
                .around(fx.panned(sound, 0), rng.uniform(-20, -6))[:, 0]
                .copy()
            )
        both = fx.chorused(sound, rng) if rng.maybe(0.1) else fx.panned(sound, 0)
        return fx.echoed(both, self._echo_s(), rng) if rng.maybe(0.25) else both

    def _bass(self) -> Track:
        rng, material, notes = self.rng, self.material, self.song.bass_line()
        touch = Touch(self.song.tuning, rng.ratio(0.015, 0.07), bends=rng.pick([0, 0, 0, 2]))
        wooden, electronic = (
            {"jazz": 8, "acoustic": 3}.get(self.style, 0.2),
            {"dance": 25, "pop": 2}.get(self.style, 0.2),
        )
        kind = rng.weighted(
            {"electric-bass-direct": 5, "bass-electric": 1.2, "string": 2, "phrase": 1.5, "midi": 2}
            | {"upright": wooden, "cello-plucked": wooden / 4, "contrabass": wooden / 10, "synth": electronic}
        )
        if kind == "phrase":
            sound, notes = excerpt(material.any_of("phrases/bass-direct/*", rng), rng.ratio(0.72, 1.4), rng), []
        elif kind == "midi" or (kind == "upright" and rng.maybe(0.45)):
            program = 32 if kind == "upright" else rng.pick([33, 33, 34, 34, 35, 36, 37, 38, 39])
            sound = instruments.general_midi(program, notes, touch.tuning, material, rng, line=False)
        elif kind in ("string", "upright"):
            sound = instruments.plucked(notes, touch, rng, upright=kind == "upright")
        elif kind == "synth":
            sound = instruments.synthesised(notes, touch, rng, bass=True)
        else:
            sound = instruments.sampled(kind, notes, touch, material, rng)
        pan = rng.normal(0, 0.02) if rng.maybe(0.9) else rng.uniform(-0.6, 0.6)
        wet_db = (-35, -10) if wooden > 1 else (-55, -18)
        sound = self._placed(instruments.bass_amplified(sound, rng, loud=self.loud), pan, wet_db)
        return Track("bass", sound, notes, is_line=True, struck=True)

    def _drums(self) -> Track:
        rng, notes = self.rng, Notes()
        if rng.maybe(0.08):
            sound = drums.drum_loop(self.material, rng)
        else:
            electronic = rng.maybe({"dance": 0.85, "pop": 0.25}.get(self.style, 0))
            sound = drums.kit(groove := self.song.groove(), self.material, rng, electronic=electronic)
            notes = sorted((at, at + 0.1, pad, 90) for drum, pad in _PADS_OF_A_KIT.items() for at, _ in groove[drum])
        pan = 0 if rng.maybe(0.93) else rng.uniform(-0.6, 0.6)
        return Track("drums", self._placed(sound, pan, (-32, -9)), notes)

    def _others(self) -> list[Track]:
        rng, tracks = self.rng, []
        pan = rng.pick([rng.normal(0, 0.1), rng.uniform(-0.5, 0.5), rng.uniform(-1, 1)])
        for _ in range(rng.weighted({1: 3.5, 2: 4, 3: 2.5})):
            kind, level_db = rng.weighted(LINE_UPS[self.style]), rng.uniform(-7, 0)
            parts = self._parts(kind)
            sides = np.linspace(-1, 1, len(parts)) * rng.uniform(0.3, 1) if len(parts) > 1 else [pan]
            for (sound, notes), side in zip(parts, sides, strict=True):
                is_line = kind in ("solo", "horn", "section", "synth")
                placed = self._placed(self._treated(sound), side, (-30, -6), level_db)
                tracks.append(Track("other", placed, notes, is_line, struck=kind in ("electric", "acoustic", "keys")))
            pan = -pan if rng.maybe(0.6) else rng.uniform(-0.8, 0.8)
        return tracks

    def _treated(self, sound: np.ndarray) -> np.ndarray:
        rng = self.rng
        sound = fx.filtered(sound, fx.bumps(rng, 3, 12) + fx.high_pass(rng.ratio(30, 140)))
        sound = fx.compressed(sound, rng, 12) if rng.maybe(0.4) else sound
        if sound.ndim == 1 and rng.maybe(0.12):
            sound = fx.chorused(sound, rng)
        elif sound.ndim == 1 and rng.maybe(0.2):  # two microphones
            sound = fx.Room(fx.made_up_room(rng, rng.ratio(0.06, 0.2)), rng).around(
                fx.panned(sound, 0), rng.uniform(-10, 3)
            )
        return fx.echoed(fx.panned(sound, 0), self._echo_s(), rng) if rng.maybe(0.1) else sound

    def _parts(self, kind: str) -> list[tuple[np.ndarray, Notes]]:
        """One player, a double-tracked guitar or a horn section."""
        rng, song, material = self.rng, self.song, self.material
        if kind in ("power", "electric", "acoustic"):
            notes = song.power_chords() if kind == "power" else song.strumming()
            slips = [0, rng.normal(0, 0.01)][: 1 + rng.maybe(0.45 if kind == "power" else 0.15)]
            takes = [[(onset + slip, offset + slip, *rest) for onset, offset, *rest in notes] for slip in slips]
            muting, drive = (
                rng.pick([0, 0, 0, 0.5, 0.85]),
                rng.ratio(*_DRIVES[kind == "power" or self.loud * rng.maybe(0.45)]),
            )
            return [(self._guitar(kind, take, drive, muting * (kind == "power")), take) for take in takes]
        if kind == "solo":
            notes = song.tune(low := int(rng.integers(48, 70)), low + 16)
            touch = Touch(song.tuning, rng.ratio(0.02, 0.3), rng.uniform(0, 0.45), rng.pick([0, 1, 2]))
            direct = instruments.sampled("electric-guitar-direct", notes, touch, material, rng)
            return [(instruments.amplified(direct, rng.ratio(0.3, 150), rng), notes)]
        if kind == "riff":
            direct = excerpt(material.any_of("phrases/guitar-direct/*", rng), rng.ratio(0.8, 1.3), rng)
            return [(instruments.amplified(direct, rng.ratio(0.3, 150) if self.loud else rng.ratio(0.1, 3), rng), [])]
        if kind == "record":
            return [(excerpt(read(rng.pick(listed(SECTOID, "*/guitar.ogg"))), rng.ratio(0.8, 1.25), rng), [])]
        if kind == "bowed":
            phrase = material.any_of(rng.pick(["phrases/violin/*", "phrases/other/*"]), rng)
            return [(excerpt(phrase, rng.ratio(0.6, 1.15), rng), [])]
        if kind == "section":
            lead = song.tune(low := int(rng.integers(58, 68)), low + 14)
            voices = [song.harmony(lead, -steps) for steps in (0, rng.pick([2, 3, 7]), rng.pick([4, 5, 7]))]
            return [(self._horn(notes), notes) for notes in voices[: rng.integers(2, 4)]]
        if kind in ("horn", "synth"):
            notes = song.tune(low := int(rng.integers(46, 68)), low + 17)
            sound = self._horn(notes) if kind == "horn" else instruments.synthesised(notes, Touch(song.tuning), rng)
            return [(sound, notes)]
        notes = song.keyboard() if kind == "keys" else song.comping(int(rng.integers(45, 66)))
        return [(self._keyboard(notes) if kind == "keys" else self._pad(notes), notes)]

    def _guitar(self, kind: str, notes: Notes, drive: float, muting: float) -> np.ndarray:
        rng, touch = self.rng, Touch(self.song.tuning + self.rng.normal(0, 0.04), 0.04, muting=muting)
        acoustic = {"guitar-acoustic": 5, "guitar-nylon": 1.5, "harp": 0.3, 24: 0.7, 25: 2, 105: 0.2}
        source = rng.weighted(
            acoustic if kind == "acoustic" else {"electric-guitar-direct": 6, "guitar-electric": 1.5, 27: 1, 26: 0.3}
        )
        if isinstance(source, int):
            sound = instruments.general_midi(source, notes, touch.tuning, self.material, rng, line=False)
        else:
            sound = instruments.sampled(source, notes, touch, self.material, rng)
        if kind != "acoustic":
            return instruments.amplified(sound, drive, rng)
        usual = fx.through({60: -14, 180: 0, 700: -3, 3000: rng.uniform(-16, -3), 16000: rng.uniform(-35, -15)})
        return fx.filtered(sound, fx.toward(sound, usual, rng.uniform(0.2, 0.9), 20) + fx.bumps(rng, 2, 70))

    def _horn(self, notes: Notes) -> np.ndarray:
        rng, middle = self.rng, np.median([key for _, _, key, _ in notes] or [60])
        if rng.maybe(0.35):
            program = rng.pick([program for program, (low, high) in _LEADS.items() if low + 3 <= middle <= high - 3])
            return instruments.general_midi(program, notes, self.song.tuning, self.material, rng, line=True)
        ranges = {name: self.material.notes(name)[1] for name in HORNS}
        able = {name: odds for name, odds in HORNS.items() if ranges[name].min() + 2 <= middle <= ranges[name].max()}
        touch = Touch(self.song.tuning + rng.normal(0, 0.06), 0.04, rng.ratio(0.02, 0.3), rng.pick([0, 0.5, 1]))
        return fx.breathed(instruments.sampled(rng.weighted(able), notes, touch, self.material, rng), rng)

    def _keyboard(self, notes: Notes) -> np.ndarray:
        rng = self.rng
        source = rng.weighted({"piano": 4.5, "midi": 4, "organ": 0.5, "harmonium": 0.4, "xylophone": 0.1})
        if source == "midi":
            program = rng.pick([program for program in CHORDAL if program < 22] + [4, 4, 16, 18])
            return instruments.general_midi(program, notes, self.song.tuning, self.material, rng, line=False)
        touch = Touch(self.song.tuning, rng.ratio(0.08, 1) if source == "piano" else 0.06)
        return instruments.sampled(source, notes, touch, self.material, rng)

    def _pad(self, notes: Notes) -> np.ndarray:
        rng = self.rng
        if rng.maybe(0.55):
            return instruments.general_midi(rng.pick(_PADS), notes, self.song.tuning, self.material, rng, line=False)
        return instruments.synthesised(notes, Touch(self.song.tuning, rng.ratio(0.03, 0.4)), rng)
