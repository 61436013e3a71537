"""An open recording with everything that runs for it. Opening and closing take time, so both are done on jobs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue

from isep._data.progress import Progress
from isep._io.projects.places import is_project
from isep._session.opening import open_for_editing
from isep._session.stem_texts import describe_stems
from isep.live import Host


@dataclass
class WantedDevices:
    """Parts of names, or None to choose automatically. `offline` opens none, and leaves the playing to the caller."""

    output: str | None = None
    midi: str | None = None
    midi_api: str | None = None
    offline: bool = False


@dataclass(frozen=True)
class Opening:
    """`recording` stands in for a project's own. `layers` and `layer` are as on the command line."""

    path: Path
    recording: Path | None = None
    layers: str | None = None
    layer: Sequence[str] = ()


class OpenProject:
    """A recording that has a project beside it opens with that."""

    host: Host

    def __init__(self, opening: Opening, progress: Progress) -> None:
        self.remarks: SimpleQueue[str] = SimpleQueue()
        self.session = open_for_editing(
            opening.path, audio=opening.recording, layers=opening.layers, progress=progress, warn=self.remarks.put
        )
        self.resumed = self.session.opened_from is not None and not is_project(opening.path)
        self._layer = opening.layer

    @property
    def project(self) -> Path:
        return self.session.project.path

    def start(self, devices: WantedDevices) -> OpenProject:
        """Apart from opening, so that the last recording can let go of the devices in between."""
        self.host = Host(
            self.session, device=devices.output, midi=devices.midi, midi_api=devices.midi_api, offline=devices.offline
        )
        self.host.recording = False
        self.host.restore_playback()
        describe_stems(self.session, self.host.stem, layer=self._layer)
        return self

    def save(self, path: Path) -> None:
        """Under a new name, autosave moves there too."""
        self.session.autosave(path)
        self.session.project.save()

    def close(self) -> str | None:
        """Says why the project could not be saved, if it could not."""
        if hasattr(self, "host"):
            self.host.close()
        self.session.close()
        return self.session.project.problem
