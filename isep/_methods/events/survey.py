"""A second look at an event's partials in the whole mixture, once the loop has shown what else sounds with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from isep._data.audio import Floats
from isep._kernels.harmonics import Envelopes, add_crowding, demodulate
from isep._methods.sinusoids.contours import Contour, Timeline, common_rows, turns
from isep._methods.sinusoids.residual import HOP, ToneGrid

N_SURVEYED = 16  # partials
_LOW_PASS = np.hanning(9)[1:-1].astype(np.float32) / 4  # over frames: passes 20 Hz each side of a partial
_CROWDED_HZ = np.array([20], np.float32)  # partials this close disturb each other's envelopes
_CAUTION = 10.0  # a partial is half trusted when the others' power near it is a tenth of its own


@dataclass(frozen=True, eq=False)
class Survey:
    """(n_frames, n_partials): each partial's envelope, and from 0 to 1 how clear of other events it lies."""

    envelopes: Envelopes
    clear: Floats


def survey(contour: Contour, mixture: Floats, timeline: Timeline, grid: ToneGrid) -> Survey:
    n_partials = int(np.clip(grid.top_hz // contour.f0_hz.max(), 1, N_SURVEYED))
    samples = mixture[contour.first * HOP : (contour.frames.stop - 1) * HOP]
    padded = np.zeros((len(contour.frames) + len(_LOW_PASS) - 1, n_partials), np.complex64)
    envelopes = demodulate(samples, turns(contour.f0_hz, grid.hop_s), n_partials)
    for shift, weight in enumerate(_LOW_PASS):
        padded[shift : shift + len(envelopes)] += weight * envelopes

    own = np.square(contour.gain[:, None]) * contour.usual_timbre[:n_partials]
    others = np.zeros((len(own), 1, 1, n_partials), np.float32)
    for other in timeline.during(contour.frames):
        if other is not contour:
            mine, theirs = common_rows(contour.frames, other.frames)
            theirs_power = np.square(other.gain[theirs]), other.usual_timbre[None]
            add_crowding(others[mine], contour.f0_hz[mine], other.f0_hz[theirs], *theirs_power, _CROWDED_HZ)
    clear = own / (own + _CAUTION * others[:, 0, 0])
    return Survey(padded[len(_LOW_PASS) // 2 :][: len(own)], clear.astype(np.float32, copy=False))
