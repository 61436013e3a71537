"""What the chains found, as notes and as pictures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from isep._data.audio import Floats
from isep._data.guidance import Note
from isep._methods.onset_nmf.sampling import ChainMeans
from isep._methods.onset_nmf.sections import Section

PICTURED_BINS = 0.5  # the share of the templates that is shown; little is tapped above it


def notes(section: Section, fit: ChainMeans, hop_s: float) -> Iterator[Note]:
    """A note for each onset that `section` answers for. It lasts while the mask is mostly on, or to the next onset."""
    for voice, held, mask in zip(fit.onsets.voices, fit.onsets.held, fit.masks, strict=False):
        is_start = np.diff(held, prepend=False) & held
        stops = np.append(np.flatnonzero(is_start | (mask < 0.5)), len(mask))
        for start in np.flatnonzero(is_start).tolist():
            stop = int(stops[np.searchsorted(stops, start, "right")])
            if section.frames[start] in section.own:
                onset_s, offset_s = ((section.frames.start + frame) * hop_s for frame in (start, stop))
                yield Note(max(onset_s, 0.0), offset_s, voice.pitch, voice.stem, origin="tapped")


def pictures(fits: Mapping[Section, ChainMeans], hop_s: float) -> dict[str, Floats]:
    """The paper's Figure 2, for the section with the most onsets: guided components only, the lowest pitch first."""
    if not fits:
        return {}
    section, fit = max(fits.items(), key=lambda item: (int(item[1].onsets.held.sum()), -item[0].number))
    n_guided, own = len(fit.onsets.voices), section.local(section.own)
    templates = fit.templates[:n_guided, : max(round(fit.templates.shape[1] * PICTURED_BINS), 1)]
    when = f"{max(section.own.start, 0) * hop_s:.0f} to {section.own.stop * hop_s:.0f} s"
    return {
        f"Masks by tapped pitch, {when} (onsets in black)": np.maximum(fit.masks[:n_guided] / 6, fit.onsets.held)[
            :, own
        ],
        "Activations × masks": (fit.levels[:n_guided] * fit.templates[:n_guided].sum(1, keepdims=True))[:, own],
        "Templates by tapped pitch": (templates / np.maximum(templates.max(1, keepdims=True), 1e-30)).T,
    }
