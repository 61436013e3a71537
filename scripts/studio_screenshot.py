"""Take docs/images/studio.png: the demo piece, with simulated taps on the first bars of three instruments.

Run it from the top of the checkout, as `xvfb-run -a python -m scripts.studio_screenshot`.
"""

from __future__ import annotations

import tempfile
from pathlib import Path

from PIL import Image, ImageQt
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication

from bench.scrolling import idle, wait
from isep._data.guidance import Tap
from isep._studio.files import demo
from isep._studio.frame.window import Window
from isep._studio.look import theme
from isep._studio.state.project import WantedDevices
from isep._studio.workspace import Workspace
from scripts.render_demo import compose

PICTURE = Path("docs/images/studio.png")
SIZE = (1280, 800)
STEMS = {"picked": "guitar", "bass": "bass"}
TAPPED_BEATS, LATE_S = 16, 0.04
N_COLOURS = 160


def accompanying_taps() -> list[Tap]:
    song = compose()
    notes = [(stem, note) for part, stem in STEMS.items() for note in song.parts[part] if note.beat < TAPPED_BEATS]
    return [Tap(song.seconds(note.beat) + LATE_S, note.pitch, stem=stem) for stem, note in notes]


def pose(workspace: Workspace) -> None:
    presenter = workspace.presenter
    presenter.add(*accompanying_taps())
    presenter.host.seek(7.4)
    workspace.navigation.show_pitch(27, 81)
    wait(lambda: presenter.session.refined and workspace.view.picture.spectrogram.complete)
    wait(lambda: presenter.session.has_listened and presenter.beats is not None)
    idle(1.0)


def main() -> None:
    theme.apply(QApplication([]))
    with tempfile.TemporaryDirectory() as folder:
        window = Window(QSettings(f"{folder}/studio.ini", QSettings.Format.IniFormat), WantedDevices(offline=True))
        window.resize(*SIZE)
        window.show()
        window.opener.open(demo.project_in(Path(folder)))
        wait(lambda: not window.jobs.running)
        assert window.workspace, window.banner.label.text()
        pose(window.workspace)
        picture = ImageQt.fromqpixmap(window.grab()).convert("RGB")
        window.leave()
        window.jobs.finish()
    picture.quantize(N_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=100).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
