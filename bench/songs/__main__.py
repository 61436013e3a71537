"""Render the songs, a folder each."""

from __future__ import annotations

import argparse
from pathlib import Path

from bench.songs.files import write_song
from bench.songs.pieces import SONGS
from bench.songs.recording import FONT_FOLDER


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.songs", description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fonts", type=Path, default=FONT_FOLDER, help="holds sf2/ and sf3/, as on Debian")
    args = parser.parse_args()
    for name, compose in SONGS.items():
        write_song(compose(), args.fonts, args.folder / name)
        print(args.folder / name)


if __name__ == "__main__":
    main()
