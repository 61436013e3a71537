"""Which taps made a found note."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from operator import attrgetter

from isep._data.findings import Findings
from isep._data.guidance import Note, Tap

_REACH_S = 0.15  # how far from a note its tap may be, once the take's latency is taken off
_onset_s = attrgetter("onset_s")


def taps_behind(notes: Sequence[Note], taps: Sequence[Tap], findings: Findings) -> list[Tap]:
    """For each note, the tap of each take that most likely made it. One that fits another note better is left."""
    wanted = {note for note in notes if note.origin == "tapped"}
    if not wanted:
        return []
    tapped = sorted([*wanted, *(note for note in findings.notes if note.origin == "tapped")], key=_onset_s)
    latencies_s = {(report.stem, report.take): report.latency_s for report in findings.takes}
    best: dict[tuple[Note, int], tuple[tuple[bool, float], Tap]] = {}
    for tap in taps:
        # A latency is the player's own time, in which a slowed recording moves less.
        meant_s = tap.time_s - tap.speed * latencies_s.get((tap.stem, tap.take), 0.0)
        first, stop = (bisect_left(tapped, meant_s + by_s, key=_onset_s) for by_s in (-_REACH_S, _REACH_S))
        misfits = {
            note: (tap.pitch != note.pitch, abs(meant_s - note.onset_s))
            for note in tapped[first:stop]
            if note.stem == tap.stem
        }
        note = min(misfits, key=misfits.__getitem__, default=None)
        if note and note in wanted and ((note, tap.take) not in best or misfits[note] < best[note, tap.take][0]):
            best[note, tap.take] = misfits[note], tap
    return [tap for _, tap in best.values()]
