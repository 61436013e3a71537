"""Render random songs, a folder each of stems and their notes. Set MUSIC_LENGTH_S=20 to leave bars that get no taps."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import soundfile
import soxr

from isep._data.layers import LAYERS, VOCALS
from scripts.music import effects, perform
from scripts.music.band import Band
from scripts.music.chance import Chance
from scripts.music.compose import DRUMS, LENGTH_S, Notes
from scripts.music.material import Material
from scripts.note_networks.clips import ensemble

RATE = 44100
FIRST_SEED = 900_000  # past those of the music that the networks learnt from
_BAND_SHARE = 0.75

Players = dict[str, tuple[np.ndarray, Notes]]


def band(material: Material, rng: Chance) -> Players:
    """The singers are one player, with the lead's notes."""
    gains = {layer: effects.gain(rng.normal(0, 3)) for layer in LAYERS}
    players: Players = {}
    for track in Band(material, rng).play():
        name = track.layer if track.layer != "other" else f"{'line' if track.is_line else 'chords'}-{len(players)}"
        sound, notes = players.get(name, (0, track.notes))
        players[name] = sound + soxr.resample(track.sound * gains[track.layer], effects.RATE, RATE), notes
    return {name: player for name, player in players.items() if name != VOCALS or rng.maybe(0.75)}


def small_group(material: Material, rng: Chance) -> Players:
    """Plainly recorded, in mono."""
    members, sounds = ensemble(material.sampler, rng)
    names = (
        "drums" if member.program == DRUMS else f"{'line' if member.is_line else 'chords'}-{index}"
        for index, member in enumerate(members)
    )
    return {
        name: (soxr.resample(sound, perform.RATE, RATE), member.notes)
        for name, member, sound in zip(names, members, sounds, strict=True)
    }


def write(players: Players, folder: Path) -> None:
    work = folder.with_suffix(".part")
    work.mkdir(parents=True, exist_ok=True)
    peak = max(float(abs(sound).max()) for sound, _ in players.values())
    for name, (sound, notes) in players.items():
        soundfile.write(work / f"{name}.wav", 0.9 * sound / peak, RATE, "PCM_16")
        if rows := [f"{on:.3f},{off:.3f},{key}\n" for on, off, key, _ in sorted(notes) if 0 <= on < LENGTH_S - 0.1]:
            (work / f"{name}.notes.csv").write_text("onset,offset,pitch\n" + "".join(rows))
    work.rename(folder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("material", type=Path)
    parser.add_argument("speech", type=Path, help="what scripts.music.speech wrote")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=48)
    args = parser.parse_args()
    material = Material(args.material, args.speech)
    for number in range(args.count):
        if not (folder := args.folder / f"{number:03}").exists():
            rng = Chance(FIRST_SEED + number)
            write((band if rng.maybe(_BAND_SHARE) else small_group)(material, rng), folder)


if __name__ == "__main__":
    main()
