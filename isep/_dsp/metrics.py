"""How near an estimate is to the true stem, in decibels.

The scale-invariant ratios are those of Le Roux, Wisdom, Erdogan and Hershey, "SDR: half-baked or well done?".
"""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LIMIT_DB = 100.0  # a perfect estimate scores this, and a silent one its negative

Sound = NDArray[np.floating]


class Ratios(NamedTuple):
    """The wanted sound over all distortion, over the other sources' share of it, and over the remaining artefacts."""

    sdr: float
    sir: float
    sar: float


def decibels(wanted: float, unwanted: float) -> float:
    if wanted <= 0:
        return -LIMIT_DB
    return float(np.clip(10 * np.log10(wanted / max(unwanted, wanted * 1e-30)), -LIMIT_DB, LIMIT_DB))


def inner_products(sounds: list[Sound]) -> NDArray[np.float64]:
    """Of every pair, over all channels. Those of consecutive spans add up, so long files need little memory."""
    rows = np.array([np.ravel(sound) for sound in sounds], np.float64)
    return rows @ rows.T


def scale_invariant(products: NDArray[np.float64]) -> Ratios:
    """From the inner products of an estimate, its true stem and then any other true sources."""
    energy, overlaps, sources = products[0, 0], products[0, 1:], products[1:, 1:]
    wanted = overlaps[0] ** 2 / sources[0, 0] if sources[0, 0] > 0 else 0.0
    explained = overlaps @ np.linalg.lstsq(sources, overlaps, rcond=1e-12)[0]
    errors = (energy - wanted, explained - wanted, energy - explained)
    return Ratios(*(decibels(wanted, float(error)) for error in errors))


def si_sdr(estimate: Sound, truth: Sound) -> float:
    return scale_invariant(inner_products([estimate, truth])).sdr


def bss_eval(estimate: Sound, truth: Sound, others: Sound | None = None) -> Ratios | None:
    """BSS Eval of (n_samples, n_channels) sounds: the mean over the channels where `truth` sounds, if any does.

    `others` is all the remaining sources together. Without it there is no interference to measure.
    """
    from mir_eval.separation import bss_eval_sources

    figures = []
    for channel in np.flatnonzero(truth.any(0)):
        sources = [sound[:, channel] for sound in (truth, others) if sound is not None and sound[:, channel].any()]
        if not estimate[:, channel].any():
            figures.append(np.full(3, -LIMIT_DB))
            continue
        estimates = [estimate[:, channel], *sources[1:]]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # it is to leave mir_eval in 0.9
            ratios = bss_eval_sources(np.array(sources, np.float64), np.array(estimates, np.float64), False)
        figures.append(np.clip([ratio[0] for ratio in ratios[:3]], -LIMIT_DB, LIMIT_DB))
    return Ratios(*map(float, np.mean(figures, 0))) if figures else None
