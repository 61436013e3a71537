"""Putting note events and pitch tracks into stems, and taking them out."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from isep._data.findings import Event
from isep._data.guidance import UNGROUPED, Grouping, Guidance
from isep._io.checks import check_item


def group_events(guidance: Guidance, events: Collection[Event], stem: str | None) -> Guidance:
    """With no stem, one that a tap or a source claimed is kept out by name, or they would take it back."""
    by_hand = {group.event for group in guidance.groups if group.stem != UNGROUPED}
    refused = {group.event for group in guidance.groups} - by_hand
    groups = {group.event: group for group in guidance.groups}
    for event in events:
        if stem or (event.stem and event.number not in by_hand):
            groups[event.number] = Grouping(event.number, stem or UNGROUPED, event.onset_s, event.pitch)
        elif event.number not in refused:
            groups.pop(event.number, None)
    return replace(guidance, groups=tuple(groups.values())) if events else guidance


def group_pitches(guidance: Guidance, keys: Collection[int], stem: str | None) -> Guidance:
    """`stem` is one of the guidance's own."""
    stems = []
    for each in guidance.stems:
        kept = {*each.pitches, *keys} if each.name == stem else set(each.pitches) - set(keys)
        stems.append(replace(each, pitches=tuple(sorted(kept))))
        check_item(stems[-1])
    return replace(guidance, stems=tuple(stems)) if keys else guidance
