"""Run the note engine on the clips, as far as its fit, and keep what the refiner would see and what it should give."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.ndimage import zoom
from scipy.signal import ShortTimeFFT

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Note, Tap
from isep._data.progress import QUIET
from isep._kernels.coherence import MARGIN, Cells
from isep._methods.base import Setup
from isep._methods.notes.choosing.finder import NoteFinder
from isep._methods.notes.separating.cues import RefinerCues
from isep._methods.notes.separating.separation import Separation, context
from scripts.music.chance import Chance
from scripts.music.compose import LENGTH_S
from scripts.music.perform import RATE
from scripts.note_networks.clips import Clip

STRIP = 96  # bins
LOW_FRAMES, HIGH_FRAMES = 200, 72  # an example keeps so many of the lowest strip, and then of two higher ones

Example = dict[str, np.ndarray]


def wavering(sounds: np.ndarray, rng: Chance) -> np.ndarray:
    """Through a filter that drifts, since a player's timbre changes more than a sample's."""
    transform = ShortTimeFFT.from_window("hann", RATE, 1024, 768)
    spectra, knots_db = transform.stft(sounds), rng.normal(0, rng.uniform(1, 6), rng.integers([12, 6], [60, 30]))
    gains_db = zoom(knots_db, np.divide(spectra.shape[1:], knots_db.shape), order=1)
    return transform.istft(spectra * 10 ** (gains_db / 20), k1=sounds.shape[1])


def remixed(clip: Clip, target: int, rng: Chance) -> Clip:
    """With players left out, another balance, and often a faint target. Some players, or all, move to the centre."""
    n_players, is_band = len(clip.sides) - 1, bool(clip.sides.any())
    gains_db = np.append(rng.normal(0, 2, n_players), 0)
    gains_db[target] += rng.uniform(-12, -3) if rng.maybe(0.25) else rng.uniform(0, 7) * is_band
    playing = np.append(rng.random(n_players) > rng.pick([0, 0.2, 0.5]) * is_band, True)
    playing[target] = True
    gains = (playing * 10 ** (gains_db / 20)).astype(np.float32)[:, None]
    widths = rng.choice(np.float32([0, 0, 0.3, 1, 1]), gains.shape) * np.float32(rng.pick([0, 0, 1, 1, 1]))
    stems, sides = clip.stems * gains, clip.sides * gains * widths
    if rng.maybe(0.7 if clip.is_line[target] else 0.2):
        stems[target], sides[target] = wavering(np.stack([stems[target], sides[target]]), rng)
    return replace(clip, stems=stems, sides=sides, notes=clip.notes[playing[clip.notes[:, 3].astype(int)]])


def guidance_for(clip: Clip, target: int, rng: Chance) -> Guidance:
    """Simulated taps for the target, or its notes, or everyone's; notes are a little off, as aligned ones are."""
    own = clip.notes[clip.notes[:, 3] == target]
    if rng.maybe(0.8 if clip.is_line[target] else 0.45):
        kept = own[(rng.random(len(own)) > 0.08) & (own[:, 0] < LENGTH_S * rng.pick([1, 1, 0.5]))]
        return Guidance(
            taps=tuple(Tap(max(row[0] + rng.normal(0.02, 0.04), 0), int(row[2]), stem=str(target)) for row in kept)
        )
    error_s = rng.pick([0.005, 0.02])
    notes = (
        Note(
            onset + rng.normal(0, error_s),
            max(offset + rng.normal(0, 2 * error_s), onset + 0.1),
            int(key),
            f"{stem:.0f}",
        )
        for onset, offset, key, stem in (own if rng.maybe(0.2) else clip.notes)
    )
    return Guidance(notes=tuple(notes))


def example(clip: Clip, rng: Chance) -> Example | None:
    """By frame, the cues that span it. By frame and bin: the others, the plain mask's odds, and then as pairs the cell,
    its views and the truth, all midway between the channels."""
    stems = np.unique(clip.notes[:, 3]).astype(int)
    odds = 1 + 1.5 * clip.is_line[stems]
    target = rng.choice(stems, p=odds / odds.sum())
    clip = remixed(clip, target, rng)
    middle, side = clip.stems.sum(0), clip.sides.sum(0)
    mix = ArrayAudio.of(np.stack([middle + side, middle - side], axis=1) if side.any() else middle, RATE)
    finder, span = NoteFinder(Setup(mix), follow=True), Span(0, mix.n_samples)
    finder.study(guidance_for(clip, target, rng), QUIET)
    found = finder.found_in(context(span, mix))
    if str(target) not in found.names.values():
        return None
    separation = Separation(mix, span)
    cues = RefinerCues(separation.fit(found), finder.owners[str(target)], separation.fitted)
    cells = Cells(separation.fitted)
    frames = np.flatnonzero(cues.sounds[separation.wanted]) + separation.wanted.start
    if len(frames) <= LOW_FRAMES:
        return None
    padded, of_frames = cues.describe(cells, slice(None))
    told = padded[..., MARGIN:-MARGIN].transpose(1, 0, 2)
    truth = separation.stft.forward(ArrayAudio.of(clip.stems[target], RATE), separation.frames, told.shape[2])
    sounds = [cells.spectra.mean(0), *cells.views.mean(0), Cells(truth / separation.scale).spectra[0]]
    planes = [told, cells.odds[None], *sounds]
    strips = [(LOW_FRAMES, 0), (HIGH_FRAMES, rng.integers(48, 140)), (HIGH_FRAMES, rng.integers(140, 512 - STRIP + 1))]
    places = [(frames[rng.integers(len(frames) - count) :][:count], low) for count, low in strips]
    by_cell = [np.concatenate([plane[:, when, low : low + STRIP] for plane in planes]) for when, low in places]
    return {
        "cells": np.concatenate(by_cell, axis=1).astype(np.float16),
        "frames": of_frames.T[:, np.concatenate([when for when, _ in places]), None].astype(np.float16),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path)
    parser.add_argument("--mixes", type=int, nargs="+", default=[0, 1], help="which of each clip; those made are kept")
    args = parser.parse_args()
    for mix in args.mixes:
        for source in sorted(args.clips.glob("?????.npz")):
            path = source.with_suffix(f".{mix}.refiner.npz")
            if not path.exists() and (made := example(Clip.load(source), Chance([int(source.stem), mix]))):
                np.savez(path, cells=made["cells"], frames=made["frames"])


if __name__ == "__main__":
    main()
