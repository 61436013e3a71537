"""Render the clips that the note engine's networks learn from."""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scripts.music.compose import DRUMS, LENGTH_S, Composer
from scripts.music.perform import FONTS, N_SAMPLES, Sampler, coloured, perform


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


def render(seed: int, sampler: Sampler, path: Path) -> None:
    rng = np.random.default_rng(seed)
    players = Composer(rng).clip()
    for player in players:
        player.notes = [note for note in player.notes if 0 <= note[0] < LENGTH_S - 0.05 and 21 <= note[2] <= 108]
    players = [player for player in players if player.notes]
    noise = coloured(np.cumsum(rng.standard_normal(N_SAMPLES)) * 0.02 + rng.standard_normal(N_SAMPLES), rng, 6)
    stems = np.vstack([perform(players, sampler, rng), noise / noise.std() * 10 ** rng.uniform(-3, -1)])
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
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=1200)
    parser.add_argument("--fonts", nargs="+", default=FONTS)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    sampler = Sampler(args.fonts)
    for seed in range(args.count):
        render(seed, sampler, args.folder / f"{seed:05}.npz")


if __name__ == "__main__":
    main()
