"""What every picture shares: its colours, its time axis and its care with names."""

from __future__ import annotations

import warnings
from typing import IO

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from isep._session.options import PathLike

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#F0E442")


def mark_times(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(14, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(lambda seconds, _: _clock(seconds))


def verbatim(name: str) -> str:
    """A dollar would begin a formula, and a leading underscore would hide a legend's entry."""
    return " " + name.replace("$", r"\$")


def save_png(figure: Figure, target: PathLike | IO[bytes]) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a stem's name may be in a script that the font lacks
        figure.savefig(target, format="png")


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(float(seconds), 3), 60)
    return f"{minutes:.0f}:{'0' * (seconds < 10)}{seconds:g}"
