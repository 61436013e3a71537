"""The demo piece: a singer over a rock band, and simulated taps along with the first eight bars.

scripts/render_demo.py composes it. The band is Frank Wen's FluidR3 soundfont (MIT licence), and the voice is synthetic.
"""

from __future__ import annotations

from pathlib import Path

from isep._data.audio import ArrayAudio, Floats
from isep._io.audio.reading import open_audio

STEM = "melody"
LEAD, BAND, TAPS = (Path(__file__).with_name(name) for name in ("lead.ogg", "band.ogg", "taps.csv"))


def read_piece() -> tuple[ArrayAudio, Floats]:
    """The mix, and the true sound of the melody in it."""
    with open_audio(LEAD) as lead, open_audio(BAND) as band:
        melody = lead.read(0, lead.n_samples)
        return ArrayAudio.of(melody + band.read(0, lead.n_samples), lead.rate), melody
