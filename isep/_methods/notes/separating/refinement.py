"""A small network's correction of each stem, for what the fit leaves out: breath, tails, and the phase of partials."""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from isep._data.audio import Floats
from isep._dsp.stft import Spectra
from isep._kernels.coherence import MARGIN, Cells
from isep._kernels.network import Network
from isep._methods.notes.separating.fit import NoteFit

_LEVEL_REACH = 30  # frames
_SETTLING = 12  # frames that the views and tails need behind and ahead of them
_FRAMES_AT_ONCE = 256
_LONGEST_TAIL = 48  # frames after a stem's last note in which it may still sound


@cache
def _network() -> Network:
    return Network.load(Path(__file__).with_name("refiner.npz"))


class Model:
    """The fit as one stem sees it: its own sound, and all the rest."""

    def __init__(self, fit: NoteFit, owner: int) -> None:
        rows, share = fit.rows, fit.shares(owner)
        own, attacks = rows.spread(share), fit.attacks(owner)
        self.planes = [
            own,
            rows.spread(share, moment=True),
            rows.spread(1 - share),
            rows.spread(1 - share, moment=True),
        ]
        self.planes += [attacks, np.maximum(fit.background - attacks, 0)]
        bell = np.hanning(2 * _LEVEL_REACH + 1)
        levels = np.convolve(np.pad(fit.magnitude.mean(1), _LEVEL_REACH, "edge"), bell / bell.sum(), "valid")
        self.levels = levels.astype(np.float32) + np.float32(0.01)

        def strongest(weights: Floats) -> Floats:
            peaks = np.zeros(rows.n_frames, np.float32)
            np.maximum.at(peaks, rows.frame, weights.astype(np.float32))
            return peaks

        def bump(at_s: float) -> Floats:
            return np.exp(-np.square((fit.ages - at_s) / 0.025))

        mine = fit.notes["owner"] == owner
        struck = np.average(fit.notes["struck"], weights=mine + 1e-9) if mine.any() else 0
        weights = (share * bump(-0.01), share * bump(0.035), share * fit.held, (1 - share) * bump(0.01))
        loudness = np.log(own.mean(1) / self.levels + 0.01) / 3 + 0.5
        self.of_frames = np.stack([*map(strongest, weights), loudness, np.full(rows.n_frames, struck)], axis=1)
        self.sounds = np.convolve(strongest(share) > 0, np.ones(_LONGEST_TAIL))[: rows.n_frames] > 0

    def describe(self, cells: Cells, frames: slice) -> Floats:
        return cells.describe([plane[frames] for plane in self.planes], self.levels[frames], self.of_frames[frames])


def refine(spectra: Spectra, model: Model, wanted: slice) -> tuple[Spectra, Floats]:
    """The stem's spectra and its mask in the `wanted` frames, which need 0.4 s of others on each side."""
    network = _network()
    context = network.reach + _SETTLING
    stem = np.zeros_like(spectra[:, wanted])
    mask = np.zeros(stem.shape[1:], np.float32)
    n_chunks = -(-len(mask) // _FRAMES_AT_ONCE)
    for chunk in np.array_split(np.arange(wanted.start, wanted.stop), n_chunks):
        sounding = chunk[model.sounds[chunk]]
        if len(sounding):
            first, stop = sounding[0], sounding[-1] + 1
            wide, out = slice(first - context, stop + context), slice(first - wanted.start, stop - wanted.start)
            cells = Cells(spectra[:, wide])
            outputs = network(model.describe(cells, wide)[_SETTLING:-_SETTLING], spectra.shape[2], margin=MARGIN)
            stem[:, out], mask[out] = cells.blend(outputs, context)
    silent = ~model.sounds[wanted]
    stem[:, silent], mask[silent] = 0, 0
    return stem, mask
