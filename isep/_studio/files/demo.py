"""The demo piece as a project of the user's own."""

from __future__ import annotations

from pathlib import Path

from isep import _demo
from isep._io.audio.writing import write_audio
from isep._io.taps import read_taps
from isep._session.session import Session

_TAPPED_S = 7.8  # the first four bars: the others are left to be followed, or tapped


def project_in(folder: Path) -> Path:
    """Whatever was done to it last time is still there."""
    recording, project = folder / "demo.wav", folder / "demo.isep"
    folder.mkdir(parents=True, exist_ok=True)
    if not recording.exists():
        mix, _ = _demo.read_piece()
        write_audio(recording, [mix.samples], mix.rate, mix.n_channels, mix.n_samples)
    if not project.exists():
        with Session(recording) as session:
            session.add(*(tap for tap in read_taps(_demo.TAPS) if tap.time_s < _TAPPED_S))
            session.save(project)
    return project
