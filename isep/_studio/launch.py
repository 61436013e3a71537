"""Starts the window, or says what this machine lacks. Qt aborts the process when it finds no display, so look first."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from isep._errors import InputError
from isep._studio.remedies import INSTALL_LIBRARIES, INSTALL_QT, WITHOUT_DISPLAY


def launch(
    path: Path | None,
    *,
    device: str | None,
    midi: str | None,
    midi_api: str | None,
    layers: str | None = None,
    layer: Sequence[str] = (),
) -> None:
    """Returns when the window has been closed."""
    if path and not path.is_file():
        raise InputError(
            f"{path}: there is no such file: give a recording or a project, or nothing for an empty window"
        )
    _import_qt()
    if sys.platform not in ("win32", "darwin") and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        raise InputError(f"the studio needs a display, and there is none: {WITHOUT_DISPLAY}")
    from isep._studio import application
    from isep._studio.state.project import Opening, WantedDevices

    application.run(Opening(path, None, layers, layer) if path else None, WantedDevices(device, midi, midi_api))


def _import_qt() -> None:
    os.environ["PYQTGRAPH_QT_LIB"] = "PySide6"
    for module in ("PySide6.QtWidgets", "pyqtgraph"):
        try:
            import_module(module)
        except ModuleNotFoundError as error:
            missing = (error.name or module).partition(".")[0]
            raise InputError(f"the studio needs {missing}, which is not installed: run {INSTALL_QT}") from None
        except ImportError as error:
            raise InputError(f"Qt cannot be loaded ({error}): {INSTALL_LIBRARIES}") from None
