"""A picture of a separation: the spectrogram as a piano roll, with the guidance and what was found over it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import IO, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import PowerNorm, to_rgba
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from isep._data.audio import Audio, Floats
from isep._data.findings import Findings, Roll
from isep._data.guidance import REST, Guidance
from isep._data.words import note_name
from isep._dsp import tiles
from isep._session.options import PathLike
from isep._session.results.figures import COLOURS, mark_times, save_png, verbatim

_LINE_S, _MOST_LINES = 20.0, 8  # the music is set in lines like a score; a long piece gets longer lines
_WIDTH_IN, _LINE_IN, _DPI = 15, 3.4, 110
_FAINT_TRACK = 0.05  # of the loudest: weaker activity is not drawn

Box = tuple[float, float, float, float]  # start, end, bottom, top


def draw(
    target: PathLike | IO[bytes], audio: Audio, guidance: Guidance, findings: Findings, stems: Sequence[str]
) -> None:
    """Writes a PNG."""
    duration_s = audio.n_samples / audio.rate
    n_lines = min(max(1, round(duration_s / _LINE_S)), _MOST_LINES)
    heights = [_LINE_IN * n_lines + 0.8, *[_LINE_IN] * bool(findings.pictures)]
    figure = Figure((_WIDTH_IN, sum(heights)), _DPI, layout="constrained")
    top, *bottom = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    used = {item.stem for items in (guidance.taps, guidance.vetoes, findings.notes) for item in items}
    named = [stem for stem in dict.fromkeys([*stems, *sorted(used)]) if stem in used and stem != REST]
    colours = dict(zip(named, cycle(COLOURS)))
    keys = _keys(guidance, findings)
    for line, axes in enumerate(top.subplots(n_lines, squeeze=False)[:, 0]):
        _draw_spectrogram(axes, audio, (duration_s * line / n_lines, duration_s * (line + 1) / n_lines), keys)
        _draw_findings(axes, findings, colours)
        _draw_guidance(axes, guidance, colours)
    if handles := _legend(guidance, findings, colours):
        top.legend(handles=handles, loc="outside upper left", ncols=min(len(handles), 9), frameon=False)
    for part in bottom:
        _draw_pictures(part, findings.pictures)
    save_png(figure, target)


def _keys(guidance: Guidance, findings: Findings) -> tuple[float, float]:
    """The keys to show: those in play, with room for the first overtones and for pad taps below."""
    pitches = [note.pitch for note in findings.notes if not note.drum]
    pitches += [tap.pitch for tap in guidance.taps if tap.pitch is not None and tap.kind in (None, "keys")]
    return max(min(pitches, default=32) - 8, tiles.BOTTOM_PITCH), min(max(pitches, default=92) + 13, tiles.TOP_PITCH)


def _draw_spectrogram(axes: Axes, audio: Audio, times_s: tuple[float, float], keys: tuple[float, float]) -> None:
    cover = tiles.covering(*times_s, (times_s[1] - times_s[0]) / (_WIDTH_IN * _DPI))
    image = np.hstack([tiles.draw(audio, tile) for tile in cover])
    extent = cover[0].start_s, cover[-1].end_s, tiles.BOTTOM_PITCH, tiles.TOP_PITCH
    axes.imshow(image, "gray_r", vmin=0, vmax=340, origin="lower", aspect="auto", extent=extent)
    axes.set_yticks(range(24, 121, 12), [note_name(key) for key in range(24, 121, 12)])
    mark_times(axes)
    axes.set(xlim=times_s, ylim=keys, autoscale_on=False)


def _draw_findings(axes: Axes, findings: Findings, colours: Mapping[str, str]) -> None:
    bottom, top = axes.get_ylim()
    if findings.roll is not None and findings.roll.levels.any():
        _draw_roll(axes, findings.roll)
    for note_origin, style in (("followed", ":"), (None, "-")):
        notes = [note for note in findings.notes if (note.origin == "followed") == bool(note_origin)]
        boxes = [(note.onset_s, note.offset_s, note.pitch - 0.5, note.pitch + 0.5) for note in notes]
        faces = [to_rgba(colours[note.stem], 0.05 + 0.55 * note.confidence) for note in notes]
        _boxes(axes, boxes, facecolors=faces, edgecolors=[colours[note.stem] for note in notes], linestyles=style)
    strips = [(doubt.start_s, doubt.end_s, top - 0.03 * (top - bottom), top) for doubt in findings.doubts]
    _boxes(axes, strips, facecolors=COLOURS[-1], edgecolors="black", linewidths=0.5)


def _draw_roll(axes: Axes, roll: Roll) -> None:
    first, stop = (round(time_s / roll.hop_s) for time_s in axes.get_xlim())
    levels = roll.levels[:, first : stop + 1]
    if not levels.size:
        return
    levels = np.maximum.reduceat(levels, range(0, levels.shape[1], math.ceil(levels.shape[1] / 2000)), axis=1)
    levels = levels / roll.levels.max()
    image = np.tile(to_rgba(COLOURS[0]), (*levels.shape, 1))
    image[..., 3] = np.sqrt(levels) * (levels > _FAINT_TRACK)
    extent = (*axes.get_xlim(), roll.lowest_key - 0.5, roll.lowest_key + len(levels) - 0.5)
    axes.imshow(image, origin="lower", aspect="auto", extent=extent, interpolation="nearest")


def _draw_guidance(axes: Axes, guidance: Guidance, colours: Mapping[str, str]) -> None:
    bottom, top = axes.get_ylim()
    for stem, colour in colours.items():
        taps = [tap for tap in guidance.taps if tap.stem == stem]
        rows = [bottom + 1 if tap.pitch is None or tap.kind == "pad" else max(tap.pitch, bottom + 1) for tap in taps]
        axes.plot([tap.time_s for tap in taps], rows, ">", color=colour, markersize=6, mec="black", mew=0.6)
    struck = [
        (item.start_s, item.end_s, *((bottom, top) if item.pitch is None else (item.pitch - 0.5, item.pitch + 0.5)))
        for items in (guidance.vetoes, guidance.paint)
        for item in items
    ]
    _boxes(axes, struck, facecolors="none", edgecolors="0.35", hatch="//", linewidths=0.5)


def _boxes(axes: Axes, boxes: Sequence[Box], **style: Any) -> None:
    corners = [[(start, low), (end, low), (end, high), (start, high)] for start, end, low, high in boxes]
    if corners:
        axes.add_collection(PolyCollection(corners, **style), autolim=False)


def _legend(guidance: Guidance, findings: Findings, colours: Mapping[str, str]) -> list[Patch | Line2D]:
    origins = {note.origin for note in findings.notes}
    marks: list[tuple[object, Patch | Line2D]] = [
        (guidance.taps, Line2D([], [], color="0.3", marker=">", linestyle="", label="tap")),
        (origins - {"followed"}, Patch(facecolor="0.7", edgecolor="0.3", label="note (pale if doubtful)")),
        (origins & {"followed"}, Patch(facecolor="0.7", edgecolor="0.3", linestyle=":", label="found without a tap")),
        (findings.roll, Patch(color=COLOURS[0], label="pitch track")),
        (findings.doubts, Patch(facecolor=COLOURS[-1], edgecolor="black", label="more taps would help")),
        (guidance.vetoes or guidance.paint, Patch(fill=False, edgecolor="0.35", hatch="///", label="ruled out")),
    ]
    stems = [Patch(color=colour, label=verbatim(stem)) for stem, colour in colours.items()]
    return [*stems, *(handle for present, handle in marks if present)]


def _draw_pictures(part: SubFigure, pictures: Mapping[str, Floats]) -> None:
    for axes, (title, matrix) in zip(part.subplots(1, len(pictures), squeeze=False)[0], pictures.items(), strict=True):
        axes.set_title(verbatim(title), fontsize="medium")
        if matrix.size:
            axes.imshow(matrix, "gray_r", PowerNorm(0.4), origin="lower", aspect="auto", interpolation="nearest")
