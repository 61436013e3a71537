"""Explaining a passage's spectrogram by keys.

Here data is (n_bins, n_frames), templates are (N_KEYS, n_templates, n_bins) and sum to one, and activations are
(N_KEYS, n_templates, n_frames).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._kernels.divergence import divergence
from isep._kernels.factorize import factorize, template_terms
from isep._methods.pitches.spectra import normalised

_N_PLAIN_ITER = 50
_N_FIRST_ITER, _N_ROUNDS, _N_ROUND_ITER = 12, 8, 4
_AUDITION_FRAMES, _N_AUDITION_ROUNDS = 48, 4
_COLOUR_BINS = 65  # the equaliser is too broad to make or remove a partial
_SPARSITY, _FAINT = 0.013, 0.02  # a key's penalty is the first over the second plus its share of the sound
_RARITY = 0.004  # the same, for its greatest share in the passage
_DEAD = 0.003  # a key with a smaller share is zeroed there, which the kernels then skip
_LOYALTY = 0.2  # the model's weight against the recording's, as templates adapt
_SOUNDING = 0.05  # a key that never holds this share of the sound for a moment is not being played
_SILENT = 3e-3  # a sum of magnitudes, against the recording's level
_FIRM = 4.0  # the penalty of paint at strength 1. The update's own denominator is 1
_NEWCOMER = 0.08  # the share at which a key that did not sound is let into a painted frame
_MOMENT, _WHILE = 7, 15  # frames over which a key's level, and the whole sound's, are taken


@dataclass(frozen=True, eq=False)
class UnpaintedFit:
    """A fit without paint. Only the `keys` that sound are stored, counted from A0.

    The other keys have the templates of the model's `timbres`, under the equaliser `colour`.
    """

    timbres: tuple[int, ...]
    colour: Floats
    keys: NDArray[np.intp]
    templates: Floats
    activations: Floats

    def all_templates(self, model: Floats) -> Floats:
        templates = normalised(_joined(model, self.timbres) * self.colour)
        templates[self.keys] = self.templates
        return templates


def fit_plainly(data: Floats, model: Floats, progress: Progress) -> UnpaintedFit:
    """The paper's Equation 3, with every template of a (n_timbres, N_KEYS, n_stages, n_bins) model."""
    timbres = tuple(range(len(model)))
    templates = _joined(model, timbres)
    activations = _even(data, templates)
    for _ in progress.over(range(_N_PLAIN_ITER // 10)):
        activations = _solve(data, templates, activations, 10)
    return UnpaintedFit(timbres, np.ones(len(data), np.float32), np.arange(len(templates)), templates, activations)


def fit(data: Floats, model: Floats, progress: Progress) -> UnpaintedFit:
    """Rounds of updates, between which weak keys are penalised more and the templates move towards the recording."""
    timbre, colour = _audition(data, model)
    learnt = templates = normalised(model[timbre] * colour)
    activations = _solve(data, templates, _even(data, templates), _N_FIRST_ITER)
    for number in progress.over(range(_N_ROUNDS)):
        shares = key_shares(activations.sum(1), data.sum(0))
        if number > 1:
            activations *= (_around(shares, 3) > _DEAD)[:, None]
        if number > _N_ROUNDS // 2:
            activations *= sounding(shares)[:, None, None]
        activations = _around(activations, 3)  # steadies the split of shared partials
        penalty = _SPARSITY / (_FAINT + shares) + _RARITY / (_FAINT + shares.max(1, keepdims=True))
        activations = _solve(data, templates, activations, _N_ROUND_ITER, penalty)
        if 0 < number < _N_ROUNDS - 1:
            templates = _adapted(data, learnt, templates, activations)
    keys = np.flatnonzero(activations.any((1, 2)))
    return UnpaintedFit((timbre,), colour, keys, templates[keys], activations[keys])


def repaint_plainly(data: Floats, templates: Floats, paint: Floats) -> Floats:
    """The paper's Equation 8, with `paint` as (N_KEYS, n_frames)."""
    return _solve(data, templates, _even(data, templates), _N_PLAIN_ITER, _FIRM * paint)


def repaint(data: Floats, templates: Floats, paint: Floats, activations: Floats, usual_total: float) -> Floats:
    """The same, favouring few keys and those of the unpainted `activations`. Each frame is solved on its own."""
    totals, before = data.sum(0) + np.float32(_SILENT), activations.sum(1)
    # A newcomer must matter in the whole passage, or each faint frame would add a track.
    entry = _NEWCOMER * np.maximum(usual_total / totals, 1)
    least = np.maximum(entry * np.where(before > 0, np.minimum(paint, 1), 1), _DEAD)
    activations = activations + _even(data / np.float32(4), templates)  # every key may take what is painted away
    for number in range(_N_ROUNDS):
        shares = np.maximum(activations.sum(1), before * (paint == 0)) / totals
        if number > 1:
            activations *= (shares > (least if number >= _N_ROUNDS - 2 else _DEAD))[:, None]
        penalty = _FIRM * paint + _SPARSITY / (_FAINT + shares)
        activations = _solve(data, templates, activations, _N_ROUND_ITER, penalty)
    return activations


def key_shares(levels: Floats, totals: Floats) -> Floats:
    """Each key's (N_KEYS, n_frames) level over a moment, as a share of the whole sound around then."""
    return np.asarray(_around(levels, _MOMENT) / (_around(totals, _WHILE) + 0.02 * totals.mean() + np.float32(_SILENT)))


def sounding(shares: Floats) -> NDArray[np.bool_]:
    return np.asarray(shares.max(1) > _SOUNDING)


def _around(values: Floats, width: int) -> Floats:
    """The mean over neighbours along the last axis."""
    wide = np.pad(values, [(0, 0)] * (values.ndim - 1) + [(width // 2, width // 2)], "edge")
    return np.asarray(sum(wide[..., shift : shift + values.shape[-1]] for shift in range(width)) / np.float32(width))


def _joined(model: Floats, timbres: tuple[int, ...]) -> Floats:
    return np.concatenate([model[timbre] for timbre in timbres], axis=1)


def _columns(templates: Floats) -> Floats:
    return templates.reshape(-1, templates.shape[2]).T


def _rows(activations: Floats) -> Floats:
    return activations.reshape(-1, activations.shape[2])


def _even(data: Floats, templates: Floats) -> Floats:
    n_keys, n_templates, _ = templates.shape
    return np.tile(data.sum(0) / (n_keys * n_templates), (n_keys, n_templates, 1))


def _solve(
    data: Floats, templates: Floats, activations: Floats, n_iter: int, penalty: NDArray[np.floating] | None = None
) -> Floats:
    costs = 0.0 if penalty is None else np.repeat(penalty, templates.shape[1], axis=0)
    _, solved = factorize(
        data, _columns(templates), _rows(activations), n_iter=n_iter, fixed_templates=True, penalty=costs
    )
    return solved.reshape(activations.shape)


def _audition(data: Floats, model: Floats) -> tuple[int, Floats]:
    """The timbre that explains a sample of the frames best with few keys, and the colour that it needs for that."""
    sample = np.ascontiguousarray(data[:, :: -(-data.shape[1] // _AUDITION_FRAMES)])
    totals, trials = sample.sum(0) + np.float32(_SILENT), []
    for timbre, learnt in enumerate(model):
        templates, colour = learnt, np.ones(len(sample), np.float32)
        activations = _solve(sample, templates, _even(sample, templates), _N_FIRST_ITER // 2)
        for number in range(_N_AUDITION_ROUNDS):
            if number % 2:
                colour *= _tilt(sample, templates, activations)
                templates = normalised(learnt * colour)
            penalty = _SPARSITY / (_FAINT + activations.sum(1) / totals)
            activations = _solve(sample, templates, activations, _N_ROUND_ITER, penalty)
        crowding = _SPARSITY * float(np.log1p(activations.sum(1) / totals / _FAINT).sum(0) @ totals)
        trials.append((divergence(sample, _columns(templates) @ _rows(activations)) + crowding, timbre, colour))
    return min(trials, key=lambda trial: trial[0])[1:]


def _tilt(data: Floats, templates: Floats, activations: Floats) -> Floats:
    """The smooth equaliser that gives the model the data's overall spectrum."""
    heard, expected = data.sum(1), _columns(templates) @ _rows(activations).sum(1)
    least = np.float32(1e-4 * heard.mean() + 1e-20)
    return (_around(heard, _COLOUR_BINS) + least) / (_around(expected, _COLOUR_BINS) + least)


def _adapted(data: Floats, learnt: Floats, templates: Floats, activations: Floats) -> Floats:
    """The learnt templates under one gain for each key and bin. A key that is seldom heard stays near the model."""
    ratios, _ = template_terms(data, _columns(templates), _rows(activations))
    heard = (templates * ratios.T.reshape(templates.shape)).sum(1)
    expected = np.einsum("ptf,pt->pf", learnt, activations.sum(2))
    prior = _LOYALTY * (expected + learnt.mean(1) * (data.sum(0).mean() / 2)) + np.float32(1e-20)
    return normalised(learnt * ((heard + prior) / (expected + prior))[:, None])
