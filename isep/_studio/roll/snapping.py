"""Where loops and drawn notes go, in music that has a beat."""

from __future__ import annotations

from isep._data.beats import Beats

_FINEST_PX = 14  # of the grid for notes
_BARS_FROM_BEATS = 3  # a shorter drag loops beats


def loop_ends(beats: Beats | None, start_s: float, end_s: float) -> tuple[float, float]:
    """On bar lines, or if it is too short for that on beats."""
    if beats:
        long = end_s - start_s > _BARS_FROM_BEATS * beats.period_s(start_s)
        for snap in (beats.nearest_bar_s, beats.nearest_s)[not long :]:
            if snap(start_s) < snap(end_s):
                return snap(start_s), snap(end_s)
    return start_s, end_s


def note_ends(beats: Beats | None, start_s: float, end_s: float, pixel_s: float) -> tuple[float, float] | None:
    """On the finest grid that can be seen, and at least one step long. None where there is no beat."""
    if not beats or not beats.times_s[0] <= start_s < beats.times_s[-1]:
        return None
    finest_s = _FINEST_PX * pixel_s
    step_s = beats.period_s(start_s) / beats.parts_of(start_s, finest_s)
    onset_s = beats.nearest_s(start_s - (step_s / 2 if start_s == end_s else 0), finest_s)  # a click fills its cell
    return onset_s, beats.nearest_s(max(end_s, onset_s + step_s), finest_s)
