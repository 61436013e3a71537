"""Render the clips that the note engine's networks learn from. Those that exist are kept."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from isep._data.layers import LAYERS
from scripts.music import effects
from scripts.music.band import Band
from scripts.music.chance import Chance
from scripts.music.compose import DRUMS, LENGTH_S, Composer, Player
from scripts.music.material import Material
from scripts.music.perform import N_SAMPLES, RATE, Sampler, coloured, perform

MOST_PLAYERS = 8
FIRST_SUSTAINED = 40  # of General MIDI's programs


@dataclass
class Clip:
    """`stems` ends with the room's noise. A row of `notes` is onset, offset, key and the index of its stem."""

    stems: np.ndarray
    notes: np.ndarray
    programs: np.ndarray
    is_line: np.ndarray

    @classmethod
    def load(cls, path: Path) -> Clip:
        with np.load(path) as saved:
            return cls(saved["stems"].astype(np.float32), saved["notes"], saved["programs"], saved["is_line"])


def ensemble(sampler: Sampler, rng: Chance) -> tuple[list[Player], np.ndarray]:
    players = Composer(rng).clip()
    for player in players:
        player.notes = [note for note in player.notes if 0 <= note[0] < LENGTH_S - 0.05 and 21 <= note[2] <= 108]
    players = [player for player in players if player.notes]
    return players, perform(players, sampler, rng)


def band(material: Material, rng: Chance) -> tuple[list[Player], np.ndarray]:
    """The layers' music, without the players whose notes are not known. Programs stand only for who is struck."""
    levels_db = {layer: rng.normal(0, 3) for layer in LAYERS}
    tracks = [track for track in Band(material, rng).play() if track.notes or track.layer == "drums"][:MOST_PLAYERS]
    players, stems = [], []
    for index, track in enumerate(tracks):
        program = DRUMS if track.layer == "drums" else index + (0 if track.struck else FIRST_SUSTAINED)
        notes = [note for note in track.notes if note[1] > 0 and note[0] < LENGTH_S - 0.05 and 21 <= note[2] <= 108]
        players.append(Player(program, notes, levels_db[track.layer], track.is_line))
        sound = soxr.resample(track.sound.mean(1), effects.RATE, RATE)
        stems.append(np.resize(sound, N_SAMPLES) * 10 ** (levels_db[track.layer] / 20))
    return players, np.array(stems)


def render(seed: int, material: Material, band_share: float, path: Path) -> None:
    rng = Chance(seed)
    players, stems = band(material, rng) if rng.maybe(band_share) else ensemble(material.sampler, rng)
    noise = coloured(np.cumsum(rng.standard_normal(N_SAMPLES)) * 0.02 + rng.standard_normal(N_SAMPLES), rng, 6)
    stems = np.vstack([stems, noise / noise.std() * 10 ** rng.uniform(-3, -1)])
    notes = [(*note[:3], i) for i, player in enumerate(players) if player.program != DRUMS for note in player.notes]
    np.savez(
        path,
        stems=stems.astype(np.float16),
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
    parser.add_argument("--bands", type=float, default=0.0, help="the share of clips that are of a full band")
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    material = Material(args.material, args.speech)
    for seed in range(args.count):
        if not (path := args.folder / f"{seed:05}.npz").exists():
            render(seed, material, args.bands, path)


if __name__ == "__main__":
    main()
