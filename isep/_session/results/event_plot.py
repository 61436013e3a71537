"""The contours of note events with their numbers, to group them by."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from isep._data.findings import Event
from isep._data.words import note_name
from isep._session.options import PathLike
from isep._session.results.figures import COLOURS, mark_times, save_png, verbatim

_LINE_S, _MOST_LINES = 15.0, 24  # set in lines like a score; beyond six minutes the lines get longer
_WIDTH_IN, _KEY_IN, _DPI = 16, 0.085, 100
_NUMBERS_A_LINE = 160  # more cannot be read, so only the first extracted get theirs
_UNGROUPED = "0.25"


def draw_events(target: PathLike, events: Sequence[Event], stems: Sequence[str]) -> None:
    """Writes a PNG."""
    end_s = 1.01 * max((event.offset_s for event in events), default=1.0)
    n_lines = min(max(round(end_s / _LINE_S), 1), _MOST_LINES)
    pitches = [event.pitch for event in events] or [48, 72]
    keys = math.floor(min(pitches)) - 2, math.ceil(max(pitches)) + 3
    line_in = max(_KEY_IN * (keys[1] - keys[0]), 5 / n_lines, 2)
    figure = Figure((_WIDTH_IN, n_lines * line_in + 0.4), _DPI)
    height_in = figure.get_figheight()
    figure.subplots_adjust(0.04, 0.35 / height_in, 0.99, 1 - 0.45 / height_in, hspace=0.4 / line_in)
    used = {event.stem for event in events}
    colours = dict(zip([stem for stem in stems if stem in used], cycle(COLOURS)))
    for line, axes in enumerate(figure.subplots(n_lines, squeeze=False)[:, 0]):
        _draw_axes(axes, (end_s * line / n_lines, end_s * (line + 1) / n_lines), keys)
        _draw_contours(axes, events, colours)
    handles = [Line2D([], [], color=colour, label=verbatim(stem)) for stem, colour in colours.items()]
    if None in used:
        handles.append(Line2D([], [], color=_UNGROUPED, label="ungrouped"))
    if handles:
        figure.legend(handles=handles, loc="upper left", ncols=len(handles), frameon=False)
    save_png(figure, target)


def _draw_axes(axes: Axes, times_s: tuple[float, float], keys: tuple[int, int]) -> None:
    named = [
        key for key in range(*keys) if key % 12 in ((0, 4, 7) if keys[1] - keys[0] > 24 else (0, 2, 4, 5, 7, 9, 11))
    ]
    axes.set_yticks(named, [note_name(key) for key in named], fontsize="small")
    mark_times(axes)
    axes.grid(color="0.92")
    axes.set(xlim=times_s, ylim=keys, autoscale_on=False, axisbelow=True)


def _draw_contours(axes: Axes, events: Sequence[Event], colours: Mapping[str, str]) -> None:
    start_s, end_s = axes.get_xlim()
    shown = [event for event in events if event.onset_s < end_s and event.offset_s > start_s]
    inks = [colours.get(event.stem or "", _UNGROUPED) for event in shown]
    axes.add_collection(LineCollection([event.contour for event in shown], colors=inks, linewidths=1.8))
    axes.scatter([event.onset_s for event in shown], [event.contour[0, 1] for event in shown], 14, inks)
    placed: list[tuple[float, float]] = []
    for event, ink in zip(shown[:_NUMBERS_A_LINE], inks, strict=False):
        time_s = max(event.onset_s, start_s)
        crowded = any(abs(time_s - x) < 0.018 * (end_s - start_s) and abs(event.pitch - y) < 1.4 for x, y in placed)
        placed.append((time_s, event.pitch - 2 * crowded))
        place, side = event.pitch + (-0.5 if crowded else 0.3), "top" if crowded else "bottom"
        axes.text(time_s, place, str(event.number), color=ink, fontsize=8, va=side, clip_on=True)
