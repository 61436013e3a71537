"""How each case scales, with threads and with the length of the work."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter

from isep._bench.results import Run, Timing

_PANEL_IN = 3.0, 2.5


def draw(run: Run) -> bytes:
    """A PNG."""
    timed = [timing for timing in run.timings if timing.median_s]
    names = list(dict.fromkeys(timing.case for timing in run.timings))
    dashes: dict[str, Any] = {timing.name: "--" if timing.is_peer else "-" for timing in timed}
    styles = {name: (f"C{index}", dash) for index, (name, dash) in enumerate(dashes.items())}
    n_across = min(len(names), 2)
    n_down = -(-len(names) // n_across)
    figure = Figure((2 * n_across * _PANEL_IN[0], n_down * _PANEL_IN[1] + 0.8), 110, layout="constrained")
    figure.suptitle(run.machine["Processor"])
    for name, part in zip(names, figure.subfigures(n_down, n_across, squeeze=False).flat, strict=False):
        own = [timing for timing in timed if timing.case == name]
        scale, threads = max((t.scale for t in own), default=1), max((t.threads for t in own), default=1)
        left, right = part.subplots(1, 2)
        part.suptitle(name, fontweight="bold", fontsize="medium")
        _panel(left, [t for t in own if t.scale == scale], lambda timing: timing.threads, styles)
        _panel(right, [t for t in own if t.threads == threads], lambda timing: timing.scale, styles)
        left.set(xlabel="Threads", ylabel="Milliseconds")
        right.set_xlabel(f"Length of the work, on {threads} thread{'s' * (threads > 1)}")
    handles = [Line2D([], [], color=colour, linestyle=dash, label=name) for name, (colour, dash) in styles.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=max(len(handles), 1), frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


def _panel(
    axes: Axes, timings: Sequence[Timing], place: Callable[[Timing], float], styles: Mapping[str, tuple[str, str]]
) -> None:
    for name, (colour, dash) in styles.items():
        if points := sorted((place(t), 1000 * t.median_s) for t in timings if t.name == name and t.median_s):
            axes.loglog(*zip(*points, strict=True), color=colour, linestyle=dash, marker="o", markersize=4)
    places = sorted({place(timing) for timing in timings})
    axes.set_xticks(places, [f"{at:.2g}" for at in places])
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.3)
