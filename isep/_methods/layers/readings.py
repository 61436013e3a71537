"""The players whom a stem's taps may mean. They follow from the taps alone, so picking one leaves the list as it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from isep._data.findings import Reading
from isep._data.guidance import Stem
from isep._data.layers import BASS, DRUMS, OTHER, VOCALS
from isep._data.words import POSITIONS, note_name, side
from isep._dsp import stereo_field
from isep._dsp.pitch import LOWEST_KEY
from isep._methods.layers.choosing import LayerChoice
from isep._methods.layers.survey import LayerSurvey
from isep._methods.notes.choosing.decoder import TappedStem
from isep._methods.notes.listening.salience import LINE, LOUDNESS, PAN, Salience, sigmoid

MOST_READINGS = 3
WIDE = 0.12  # of a layer whose sides may hold different players
_NEAR_FRAMES, _SETTLED_FRAMES = 4, 3  # around a tap, and after an onset
_BEGUN = 0.2  # how surely a line's note must begin at a tap
_FOLLOWED = 0.6  # of the taps, which a part must meet
_FEWEST_TAPS = 8
_LEEWAY, _OUTER_LEEWAY = 1, 7  # keys beyond those heard: toward another part, and where there is none
_AUDIBLE = 0.03  # of the power, in a layer that is offered
_HOLDS_KEYS = 0.2  # of the tapped keys' partials, likewise
_SIDE_ODDS = 0.7  # of one side of a layer, against all of it
_SOUNDS = {VOCALS: "a voice or lead", BASS: "low", DRUMS: "the drums", OTHER: "chords"}


@dataclass(frozen=True)
class ParallelPart:
    """One of several lines that play the tapped rhythm."""

    key_range: tuple[int, int]
    middle: float
    position: float


def parallel_parts(player: TappedStem, salience: Salience, tiles: list[int]) -> list[ParallelPart]:
    """From the top down, or none if the taps follow one line at most."""
    times_s, chords = np.concatenate([take.meant_times for take in player.takes]), []
    for tile in tiles:
        evidence = salience.evidence(salience.frames(tile))
        traits, last = evidence.traits, len(evidence.frames) - 1
        lines = evidence.by_key(sigmoid(traits[..., LINE] + 1) * sigmoid(2 * traits[..., LOUDNESS] + 4), 0)
        pans = evidence.by_key(stereo_field.of_magnitudes(traits[..., PAN]), 0)
        for frame in salience.frames_at(times_s, tile)[1]:
            near = np.clip(frame + np.arange(-_NEAR_FRAMES, _NEAR_FRAMES + 1), 0, last)
            later = np.minimum(near + _SETTLED_FRAMES, last)
            begun = np.pad((evidence.onset[near] * lines[later]).max(0), 1)
            keys = np.flatnonzero((begun[1:-1] > _BEGUN) & (begun[1:-1] >= np.maximum(begun[2:], begun[:-2])))
            chords.append([(key + LOWEST_KEY, pans[later[-1], key]) for key in keys[::-1]])
    n_parts = sum(sum(len(chord) > rank for chord in chords) > _FOLLOWED * len(chords) for rank in range(MOST_READINGS))
    if n_parts < 2 or len(chords) < _FEWEST_TAPS:
        return []
    parts = []
    for rank, notes in enumerate(
        np.array([chord[:n_parts] for chord in chords if len(chord) >= n_parts]).swapaxes(0, 1)
    ):
        low, middle, high = np.percentile(notes[:, 0], (15, 50, 85)).tolist()
        below, above = (_OUTER_LEEWAY if rank == outer else _LEEWAY for outer in (n_parts - 1, 0))
        parts.append(ParallelPart((round(low) - below, round(high) + above), middle, float(notes[:, 1].mean())))
    return parts


def of_parts(stem: Stem, parts: Sequence[ParallelPart], followed_key: float | None, stereo: bool) -> list[Reading]:
    """`followed_key` is the middle of the line that the stem has now, if it has just one."""
    words = ("upper", "lower") if len(parts) == 2 else ("top", "middle", "bottom")
    offers = [
        (
            f"the {word} line, around {note_name(round(part.middle))}{f', {side(part.position)}' * stereo}",
            {"key_range": part.key_range},
        )
        for word, part in zip(words, parts, strict=True)
    ]
    if followed_key is None:
        return _readings(stem, offers, None)
    return _readings(stem, offers, int(np.argmin([abs(part.middle - followed_key) for part in parts])))


def of_layers(stem: Stem, choice: LayerChoice, survey: LayerSurvey, seat: float | None, line: bool) -> list[Reading]:
    """`seat` is where the taps put it. Each side of a wide `other` may be a player, unless it plays a `line`."""
    offers: list[tuple[float, str, dict[str, Any]]] = []
    for layer, chance in choice.chances.items():
        unlikely = choice.rhythm is None and (chance < _HOLDS_KEYS or (layer == VOCALS and not line))
        if layer != choice.layer and (unlikely or survey.level(layer) < _AUDIBLE):
            continue
        sound = "a line in the band" if line and layer == OTHER else _SOUNDS.get(layer, f"the {layer}")
        rank = chance + 2 * (layer == choice.layer)
        if layer == OTHER and not line and survey.width(layer) > WIDE:
            sides = sorted((POSITIONS["left"], POSITIONS["right"]), key=lambda at: -at * survey.position(layer))
            for position in (*sides, None) if seat is None else (seat, -seat, None):
                where = "on both sides" if position is None else side(position)
                odds = rank if position == seat else chance * _SIDE_ODDS
                offers.append((odds, f"{sound}, {where}", {"layer": layer, "position": position}))
        else:
            where = f", {side(survey.position(layer))}" * (survey.stereo and not (line and layer == OTHER))
            offers.append((rank, sound + where, {"layer": layer, "position": None}))
    offers.sort(key=lambda offer: -offer[0])
    best = [offer[1:] for offer in offers[:MOST_READINGS]]
    rivals = [offer[1:] for offer in offers if offer[2]["layer"] not in (choice.layer, DRUMS)]
    if choice.rhythm is not None and rivals and all(traits["layer"] == choice.layer for _, traits in best):
        # A pad may well mean another layer. The whole of this one, which is heard until one is chosen, makes way.
        return _readings(stem, [*best[1:], rivals[0]], None)
    return _readings(stem, best, 0)


def _readings(stem: Stem, offers: Sequence[tuple[str, dict[str, Any]]], unasked: int | None) -> list[Reading]:
    """The offer `unasked` is the one that is heard if the user has said nothing."""
    if len(offers) < 2:
        return []
    said = {name: value for name in offers[0][1] if (value := getattr(stem, name)) is not None}
    fitting = [index for index, (_, traits) in enumerate(offers) if said.items() <= traits.items()]
    chosen = unasked if not said else min(fitting, key=lambda index: not stem.has(offers[index][1]), default=None)
    return [Reading(stem.name, *offer, index == chosen) for index, offer in enumerate(offers)]
