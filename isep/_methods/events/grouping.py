"""Putting events into stems as the user asks: by naming them, or by tapping where they start.

Both give a stem for each claimed event's index.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from isep._data.findings import Event, TakeReport
from isep._data.guidance import REST, Grouping, Guidance, Tap, TapKind

_SAME_ONSET_S, _SAME_PITCH = 0.08, 0.7  # within these, a row of an older list means this event
_LATENCIES_S = np.arange(-0.1, 0.305, 0.01)
_SLOP_S, _REACH_S = 0.06, 0.2  # how far a tap usually lies from its onset, and how far it can
_OTHER_OCTAVE = 2.0  # the cost of a key in the wrong octave; costs are half the square of a miss over its usual size
_REGISTER_SEMITONES = 4.0
_FAINT = 1.0  # the cost of an event that is a third as loud as another under the same tap
_KEYS_SHARE = 0.4  # with fewer taps on their events' pitches than this, the keys were used as a pad

Indices = NDArray[np.intp]


def by_hand(events: Sequence[Event], groups: Sequence[Grouping]) -> tuple[dict[int, str], list[Grouping]]:
    """Also the groupings that fit no event. An onset or pitch that disagrees with the number overrules it."""
    onsets_s, pitches = np.array([[event.onset_s, event.pitch] for event in events]).reshape(-1, 2).T
    owners, lost = {}, []
    for group in groups:
        if group.stem == REST:
            continue
        index = group.event - 1
        if 0 <= index < len(events) and _miss(group, onsets_s[index], pitches[index]) <= 1:
            owners[index] = group.stem
        elif group.onset_s is not None and events and (misses := _miss(group, onsets_s, pitches)).min() <= 1:
            owners.setdefault(int(misses.argmin()), group.stem)
        else:
            lost.append(group)
    return owners, lost


def _miss(group: Grouping, onset_s: NDArray[np.float64], pitch: NDArray[np.float64]) -> NDArray[np.float64]:
    in_time = 0 if group.onset_s is None else np.abs(onset_s - group.onset_s) / _SAME_ONSET_S
    return np.maximum(in_time, 0 if group.pitch is None else np.abs(pitch - group.pitch) / _SAME_PITCH)


def by_taps(
    events: Sequence[Event], loudness: Sequence[float], guidance: Guidance
) -> tuple[dict[int, str], tuple[TakeReport, ...]]:
    """Where taps of two stems want one event, the better fit has it. A placed note claims as an exact key would."""
    takes: dict[tuple[str, int], list[Tap]] = defaultdict(list)
    for tap in guidance.taps:
        takes[tap.stem, tap.take].append(tap)
    claims, reports = [], []
    for stem in sorted({item.stem for items in (guidance.taps, guidance.notes) for item in items}):
        pool = _Pool(events, loudness, guidance, stem)
        for take in sorted(number for name, number in takes if name == stem):
            found, report = pool.read(takes[stem, take])
            claims += [(cost, index, stem) for cost, index in found]
            reports.append(report)
        for note in guidance.notes:
            if note.stem == stem:
                held = pool.claim(note.onset_s, note.pitch, note.offset_s - note.onset_s, None)
                claims += [(cost, index, stem) for cost, index in held]
    return {index: stem for _, index, stem in sorted(claims, reverse=True)}, tuple(reports)


class _Pool:
    """The events that one stem's range and vetoes allow, in order of onset."""

    def __init__(self, events: Sequence[Event], loudness: Sequence[float], guidance: Guidance, stem: str) -> None:
        rows = [
            (event.onset_s, event.offset_s, event.pitch, peak) for event, peak in zip(events, loudness, strict=True)
        ]
        table = np.array(rows).reshape(-1, 4)
        middles_s, keys = table[:, :2].mean(1), np.rint(table[:, 2])
        low, high = guidance.key_range(stem) or (0, 127)
        allowed = (low <= keys) & (keys <= high)
        for veto in guidance.vetoes:
            if veto.stem == stem:
                covered = (veto.start_s <= middles_s) & (middles_s <= veto.end_s)
                allowed &= ~(covered if veto.pitch is None else covered & (keys == veto.pitch))
        self._indices = np.flatnonzero(allowed)[np.argsort(table[allowed, 0], kind="stable")]
        self._onsets_s, self._offsets_s, self._pitches, self._loudness = table[self._indices].T
        self._latest_offsets_s = np.maximum.accumulate(self._offsets_s)

    def read(self, taps: list[Tap]) -> tuple[list[tuple[float, int]], TakeReport]:
        """The cost and index of each event that a take claims."""
        taps = sorted(taps, key=lambda tap: tap.time_s)
        kind: TapKind = next((tap.kind for tap in taps if tap.kind), "keys")
        if kind == "drums":  # percussion has no events
            return [], TakeReport(taps[0].stem, taps[0].take, kind, 0.0, len(taps), len(taps))
        keys = [tap.pitch if tap.kind != "pad" else None for tap in taps]
        latency_s, n_keyed = self._latency(taps, keys)
        if not any(tap.kind == "keys" for tap in taps) and n_keyed < _KEYS_SHARE * sum(key is not None for key in keys):
            keys = [None] * len(taps)
            latency_s = self._latency(taps, keys)[0]
        register = None
        for _ in range(1 + 2 * (None in keys)):  # pad taps among notes that start together follow the take's register
            found = [
                self.claim(tap.time_s - latency_s, key, tap.duration_s, register)
                for tap, key in zip(taps, keys, strict=True)
            ]
            register = self._register(found)
        kind = "keys" if any(key is not None for key in keys) else "pad"
        report = TakeReport(taps[0].stem, taps[0].take, kind, latency_s, len(taps), found.count([]))
        return [claim for claims in found for claim in claims], report

    def claim(
        self, time_s: float, key: int | None, duration_s: float | None, register: float | None
    ) -> list[tuple[float, int]]:
        """The event that starts under a tap, and any that carry its pitch on while a key is held."""
        near = self._starting(time_s - _REACH_S, time_s + _REACH_S)
        costs = 0.5 * np.square((self._onsets_s[near] - time_s) / _SLOP_S) + self._pitch_costs(near, key)
        costs += _FAINT * np.log(self._loudness[near].max(initial=0) / self._loudness[near])
        if key is None and register is not None:
            costs += 0.5 * np.square((self._pitches[near] - register) / _REGISTER_SEMITONES)
        found = [(float(costs.min()), near[costs.argmin()])] if np.isfinite(costs).any() else []
        if key is not None:
            if not found or abs(self._pitches[found[0][1]] - key) > _SAME_PITCH:
                found = self._sounding(time_s + _SLOP_S, key) or found  # a repeated note may be one event with the last
            later = self._starting(time_s, time_s + (duration_s or 0) - _SLOP_S)
            pitch = self._pitches[found[0][1]] if found else key
            found += [(2 * _OTHER_OCTAVE, place) for place in later if abs(self._pitches[place] - pitch) < 0.5]
        return [(cost, int(self._indices[place])) for cost, place in found]

    def _starting(self, start_s: float, stop_s: float) -> Indices:
        return np.arange(*np.searchsorted(self._onsets_s, [start_s, stop_s]))

    def _sounding(self, time_s: float, key: int) -> list[tuple[float, int]]:
        begun = range(np.searchsorted(self._latest_offsets_s, time_s), np.searchsorted(self._onsets_s, time_s))
        fitting = [at for at in begun if self._offsets_s[at] > time_s and abs(self._pitches[at] - key) <= _SAME_PITCH]
        return [(3 * _OTHER_OCTAVE, place) for place in fitting[-1:]]

    def _pitch_costs(self, places: Indices, key: int | None) -> NDArray[np.float64]:
        if key is None:
            return np.zeros(len(places))
        octaves, miss = np.divmod(self._pitches[places] - key + 6, 12)
        return np.where(np.abs(miss - 6) <= _SAME_PITCH, _OTHER_OCTAVE * np.abs(octaves), np.inf)

    def _latency(self, taps: list[Tap], keys: list[int | None]) -> tuple[float, int]:
        """The delay that puts most taps on onsets, and how many keys it puts on onsets of their pitch."""
        fits = np.zeros((len(taps), len(_LATENCIES_S)))
        for fit, tap, key in zip(fits, taps, keys, strict=True):
            near = self._starting(tap.time_s - _LATENCIES_S[-1] - _REACH_S, tap.time_s - _LATENCIES_S[0] + _REACH_S)
            misses = (tap.time_s - _LATENCIES_S[:, None] - self._onsets_s[near]) / _SLOP_S
            fit[:] = (np.exp(-0.5 * np.square(misses)) * np.isfinite(self._pitch_costs(near, key))).max(1, initial=0)
        best = int(np.argmax(fits.sum(0) - 0.5 * np.square(_LATENCIES_S / 0.15)))  # a few taps prove no long delay
        n_keyed = sum(fit > 0.1 for fit, key in zip(fits[:, best], keys, strict=True) if key is not None)
        return round(float(_LATENCIES_S[best]), 3) + 0.0, int(n_keyed)

    def _register(self, found: list[list[tuple[float, int]]]) -> float | None:
        claimed = np.isin(self._indices, [claims[0][1] for claims in found if claims])
        return float(np.median(self._pitches[claimed])) if claimed.any() else None
