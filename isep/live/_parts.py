"""What the host's actions act on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from isep._session.session import Session
from isep.live._monitor import MonitorMix
from isep.live._playhead import Playhead
from isep.live._tapping import Tapping


@dataclass(frozen=True)
class HostParts:
    """Saving and exporting are the front end's own."""

    session: Session
    playhead: Playhead
    mix: MonitorMix
    tapping: Tapping
    say: Callable[[str], None]
    save: Callable[[], object]
    export: Callable[[], object]
    export_practice: Callable[[], object]


Press = Callable[[HostParts], object]
