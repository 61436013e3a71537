"""Run the note engine on the clips, as far as its fit, and keep what the refiner would see and what it should give."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from numpy.random import Generator

from isep._data.audio import ArrayAudio, Span
from isep._data.guidance import Guidance, Note, Tap
from isep._data.progress import QUIET
from isep._kernels.coherence import MARGIN, Cells
from isep._methods.base import Setup
from isep._methods.notes.choosing.finder import NoteFinder
from isep._methods.notes.separating.refinement import Model
from isep._methods.notes.separating.separation import Separation, context
from scripts.music.perform import RATE
from scripts.note_networks.clips import Clip

STRIP = 96  # bins. An example keeps the lowest strip whole, and a part of two higher ones.


def guidance_for(clip: Clip, target: int, rng: Generator) -> Guidance:
    """Simulated taps for the target, or its notes, or everyone's; notes are a little off, as aligned ones are."""
    own, kind = clip.notes[clip.notes[:, 3] == target], rng.random()
    if kind < (0.6 if clip.is_line[target] else 0.3):
        kept = own[rng.random(len(own)) > 0.08]
        return Guidance(taps=tuple(Tap(row[0] + rng.normal(0.02, 0.04), int(row[2]), stem=str(target)) for row in kept))
    error_s = rng.choice([0.005, 0.02])
    notes = (
        Note(
            onset + rng.normal(0, error_s),
            max(offset + rng.normal(0, 2 * error_s), onset + 0.1),
            int(key),
            f"{stem:.0f}",
        )
        for onset, offset, key, stem in (own if kind > 0.9 else clip.notes)
    )
    return Guidance(notes=tuple(notes))


def example(clip: Clip, rng: Generator) -> np.ndarray | None:
    """(channel, frame, bin): features, the plain mask's odds, then the cell, its views and the truth as pairs."""
    stems = np.unique(clip.notes[:, 3]).astype(int)
    odds = 1 + 3 * clip.is_line[stems]
    target, mix = rng.choice(stems, p=odds / odds.sum()), ArrayAudio.of(clip.stems.sum(0), RATE)
    engine, span = NoteFinder(Setup(mix), follow=True), Span(0, mix.n_samples)
    engine.study(guidance_for(clip, target, rng), QUIET)
    found = engine.found_in(context(span, mix))
    if str(target) not in found.names.values():
        return None
    separation = Separation(mix, span)
    model = Model(separation.fit(found), engine.owners[str(target)])
    cells = Cells(separation.fitted)
    features = model.describe(cells, slice(None))[..., MARGIN:-MARGIN].transpose(1, 0, 2)
    truth = separation.stft.forward(ArrayAudio.of(clip.stems[target], RATE), separation.frames, features.shape[2])
    truth = Cells(truth / separation.scale).spectra[0]
    planes = [features, cells.odds[None], cells.spectra[0], cells.views[0].reshape(-1, *cells.odds.shape), truth]
    frames = np.flatnonzero(model.sounds[separation.wanted]) + separation.wanted.start
    if len(frames) < 200:
        return None
    firsts = zip(rng.integers(len(frames) - 96, size=2), rng.integers([80, 200], [200, 512 - STRIP + 1]), strict=True)
    places = [(frames[at : at + 96], low) for at, low in firsts] + [(frames, 0)]
    strips = [np.concatenate([plane[:, when, low : low + STRIP] for plane in planes]) for when, low in places]
    return np.concatenate(strips, axis=1).astype(np.float16)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path)
    parser.add_argument("--count", type=int, default=600)
    args = parser.parse_args()
    for index, path in enumerate(sorted(args.clips.glob("?????.npz"))[: args.count]):
        made = example(Clip.load(path), np.random.default_rng(index))
        if made is not None:
            np.save(path.with_suffix(".refiner.npy"), made)


if __name__ == "__main__":
    main()
