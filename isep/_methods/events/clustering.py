"""Grouping events into a given number of sources, with no help from the user.

It is k-means on the events' traits, with two costs between events: a source seldom plays two notes at once, and tends
to go on near the pitch that it left. A beam search through time does the assignment step, so time stays linear.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from isep._data.audio import Floats
from isep._data.progress import Progress
from isep._methods.events.traits import Traits
from isep._methods.sinusoids.contours import Contour, Timeline, common_rows
from isep._methods.sinusoids.residual import ToneGrid

_OVERLAP = 25.0  # the cost of a second of two notes in one source, against a second of one trait off by its spread
_LEGATO = 1.5  # the reward for going on at the same pitch; it fades over the two spans below
_LEGATO_S, _LEGATO_SEMITONES = 0.15, 3.0
_BEAM = 24
_N_STARTS, _N_ROUNDS = 4, 5

Labels = NDArray[np.intp]
Links = list[tuple[Labels, Floats]]  # for each event, earlier ones and the cost of sharing a source with each


def cluster(
    contours: Sequence[Contour], traits: Sequence[Traits], n_sources: int, grid: ToneGrid, seed: int, progress: Progress
) -> list[int]:
    """Each event's source, counted from 0 for the highest in register."""
    if not contours:
        return []
    order = np.argsort([contour.first for contour in contours], kind="stable")
    in_time = [contours[index] for index in order]
    values = np.array([traits[index].values for index in order])
    sizes = np.array([_presence(contour).sum() * grid.hop_s for contour in in_time])
    weights = np.array([traits[index].confidence for index in order]) * sizes[:, None] + 1e-9
    links, rng = _links(in_time, n_sources, grid), np.random.default_rng(seed)
    results = []
    for start in progress.over(range(_N_STARTS)):
        labels = _first_guess(values, weights, n_sources, rng if start else None)
        for _ in range(_N_ROUNDS):
            distances = [
                (weights * np.square(values - mean)).sum(1) for mean in _means(values, weights, labels, n_sources)
            ]
            before, (cost, labels) = labels, _assign(np.transpose(distances), links)
            if np.array_equal(before, labels):
                break
        results.append((cost, labels))
    labels = min(results, key=lambda result: result[0])[1]
    registers = np.where(np.isin(range(n_sources), labels), _means(values, weights, labels, n_sources)[:, 0], -np.inf)
    return np.argsort(np.argsort(-registers))[labels][np.argsort(order)].tolist()


def _presence(contour: Contour) -> Floats:
    """How much each frame counts: quiet events and the tails of loud ones count little."""
    return contour.gain / np.sqrt(contour.gain.max())


def _means(values: Floats, weights: Floats, labels: Labels, n_sources: int) -> Floats:
    """Each source's traits. Those that it shows little of stay near the average."""
    members, prior = np.eye(n_sources)[labels].T, 0.01 * weights.mean(0)
    average = (weights * values).sum(0) / weights.sum(0)
    return (members @ (weights * values) + prior * average) / (members @ weights + prior)


def _first_guess(values: Floats, weights: Floats, n_sources: int, rng: np.random.Generator | None) -> Labels:
    """Equal parts by register or, given `rng`, along a direction in which the traits vary."""
    spread = (values - (weights * values).sum(0) / weights.sum(0)) * (weights / weights[:, :1])
    position = values[:, 0] if rng is None else spread @ (rng.normal(size=len(values)) * weights[:, 0] @ spread)
    order = np.argsort(position)
    sizes = weights[order, 0]
    return np.minimum((np.cumsum(sizes) - sizes / 2) / sizes.sum() * n_sources, n_sources - 1).astype(np.intp)[
        np.argsort(order)
    ]


def _links(contours: list[Contour], n_sources: int, grid: ToneGrid) -> Links:
    timeline, reach = Timeline(contours), grid.frames_in(3 * _LEGATO_S)
    presence = [_presence(contour) for contour in contours]
    overlap = _OVERLAP * grid.hop_s * min(n_sources / _polyphony(contours, grid), 1) ** 4  # chords need a source too
    links = []
    for index, contour in enumerate(contours):
        near = timeline.during(range(contour.first - reach, contour.first + 1))
        earlier, costs = [timeline.index(other) for other in near if timeline.index(other) < index], []
        for place in earlier:
            other = contours[place]
            mine, theirs = common_rows(contour.frames, other.frames)
            step = abs(contour.pitch - other.pitch)
            together = np.minimum(presence[index][mine], presence[place][theirs]).sum() * min(step, 1)
            gap_s = (contour.played.start - other.played.stop) * grid.hop_s
            size = min(presence[index].max(), presence[place].max())
            costs.append(
                overlap * together - _LEGATO * size * np.exp(-abs(gap_s) / _LEGATO_S - step / _LEGATO_SEMITONES)
            )
        links.append((np.array(earlier, np.intp), np.array(costs, np.float32)))
    return links


def _polyphony(contours: list[Contour], grid: ToneGrid) -> float:
    """The usual number of notes of like loudness at a time."""
    total, loudest = np.zeros((2, grid.n_frames))
    for contour in contours:
        rows = slice(contour.first, contour.frames.stop)
        total[rows] += contour.gain
        loudest[rows] = np.maximum(loudest[rows], contour.gain)
    return float(total.sum() / loudest.sum())


def _assign(distances: Floats, links: Links) -> tuple[float, Labels]:
    """The least total of each event's (n_events, n_sources) distance and its links' costs, and the labels for it."""
    n_events, n_sources = distances.shape
    memory = max(index - int(earlier.min(initial=index - 1)) for index, (earlier, _) in enumerate(links))
    totals, recent, steps = np.zeros(1), np.zeros((1, memory), np.intp), []
    codes, members = np.random.default_rng(0).random(memory), np.eye(n_sources)
    for index, (earlier, costs) in enumerate(links):
        sharing = costs @ members[recent[:, earlier % memory]]
        candidates = (totals[:, None] + distances[index] + sharing).ravel()
        best = np.argsort(candidates, kind="stable")[: 2 * _BEAM]
        recent = recent[best // n_sources]
        recent[:, index % memory] = best % n_sources
        # Paths that differ only in events too old to matter would crowd out real alternatives.
        distinct = np.sort(np.unique((recent * codes).sum(1), return_index=True)[1])[:_BEAM]
        totals, recent = candidates[best[distinct]], recent[distinct]
        steps.append(best[distinct])
    labels, path = np.zeros(n_events, np.intp), 0
    for index in reversed(range(n_events)):
        path, labels[index] = divmod(int(steps[index][path]), n_sources)
    return float(totals[0]), labels
