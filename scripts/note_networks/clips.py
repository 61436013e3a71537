"""Render the clips that the note engine's networks learn from. Those that exist are kept."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from bench.labelling import heard_line, heard_notes
from isep._data.audio import ArrayAudio
from isep._data.layers import LAYERS
from scripts.music import effects
from scripts.music.band import Band, Track
from scripts.music.chance import Chance
from scripts.music.compose import DRUMS, LENGTH_S, Composer, Notes, Player
from scripts.music.material import Material
from scripts.music.perform import N_SAMPLES, RATE, Sampler, coloured, perform

MOST_PLAYERS = 8
FIRST_SUSTAINED = 40  # of General MIDI's programs
_CONSORT_SHARE = 0.15  # of the clips that recorded instruments play


@dataclass
class Clip:
    """`stems` ends with the room's noise. A row of `notes` is onset, offset, key and the index of its stem.

    `sides` is what the left channel adds to each stem, and the right takes from it.
    """

    stems: np.ndarray
    sides: np.ndarray
    notes: np.ndarray
    programs: np.ndarray
    is_line: np.ndarray

    @classmethod
    def load(cls, path: Path) -> Clip:
        with np.load(path) as saved:
            stems, sides = (saved[name].astype(np.float32) for name in ("stems", "sides"))
            return cls(stems, sides, saved["notes"], saved["programs"], saved["is_line"])


def ensemble(sampler: Sampler, rng: Chance) -> tuple[list[Player], np.ndarray]:
    players = Composer(rng).clip()
    for player in players:
        player.notes = [note for note in player.notes if 0 <= note[0] < LENGTH_S - 0.05 and 21 <= note[2] <= 108]
    players = [player for player in players if player.notes]
    return players, perform(players, sampler, rng)


def recorded(material: Material, rng: Chance) -> tuple[list[Player], np.ndarray]:
    """The layers' music, as (middle and side, player, sample). Programs stand only for who is struck."""
    levels_db, band = {layer: rng.normal(0, 3) for layer in LAYERS}, Band(material, rng)
    players, stems = [], []
    for index, track in enumerate(band.consort() if rng.maybe(_CONSORT_SHARE) else band.play()[:MOST_PLAYERS]):
        program = DRUMS if track.layer == "drums" else index + (0 if track.struck else FIRST_SUSTAINED)
        sound = soxr.resample(track.sound @ np.float32([[0.5, 0.5], [0.5, -0.5]]), effects.RATE, RATE)
        stems.append(np.resize(sound, (N_SAMPLES, 2)) * 10 ** (levels_db[track.layer] / 20))
        notes = track.notes or _model_labelled(track)
        notes = [note for note in notes if note[1] > 0 and note[0] < LENGTH_S - 0.05 and 21 <= note[2] <= 108]
        players.append(Player(program, notes, levels_db[track.layer], track.is_line))
    return players, np.transpose(stems, (2, 0, 1))


def _model_labelled(track: Track) -> Notes:
    """The notes of a recorded phrase, as isep hears them in it alone."""
    if track.layer == "drums":
        return []
    heard = (heard_line if track.is_line else heard_notes)(ArrayAudio.of(track.sound, effects.RATE))
    return [(note.onset_s, note.offset_s, note.pitch, 90) for note in heard]


def render(seed: int, material: Material, band_share: float, path: Path) -> None:
    rng = Chance(seed)
    if rng.maybe(band_share):
        players, (stems, sides) = recorded(material, rng)
    else:
        players, stems = ensemble(material.sampler, rng)
        sides = np.zeros_like(stems)
    noise = coloured(np.cumsum(rng.standard_normal(N_SAMPLES)) * 0.02 + rng.standard_normal(N_SAMPLES), rng, 6)
    stems = np.vstack([stems, noise / noise.std() * 10 ** rng.uniform(-3, -1)])
    notes = [(*note[:3], i) for i, player in enumerate(players) if player.program != DRUMS for note in player.notes]
    np.savez(
        path,
        stems=stems.astype(np.float16),
        sides=np.pad(sides, ((0, 1), (0, 0))).astype(np.float16),
        notes=np.array(notes).reshape(-1, 4),
        programs=[player.program for player in players],
        is_line=[player.is_line for player in players],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("material", type=Path)
    parser.add_argument("speech", type=Path, help="what scripts.music.speech wrote")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=1200)
    parser.add_argument("--bands", type=float, default=0.0, help="the share of clips that recorded instruments play")
    parser.add_argument("--first", type=int, default=0, help="the first clip's number, to share the work")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    material = Material(args.material, args.speech)
    for seed in range(args.first, args.first + args.count):
        if not (path := args.folder / f"{seed:05}.npz").exists():
            render(seed, material, args.bands, path)


if __name__ == "__main__":
    main()
