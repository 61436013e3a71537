"""Render the songs: a folder each of FLAC stems that sum to the mix, `<stem>.notes.csv` and `bars.csv`."""

from __future__ import annotations

import argparse
from pathlib import Path

import soundfile

from bench.songs.pieces import SONGS
from bench.songs.recording import FONT_FOLDER, Song, record

RATE = 44100


def write_song(song: Song, fonts: Path, folder: Path) -> None:
    stems, notes = record(song, fonts, RATE)
    folder.mkdir(parents=True, exist_ok=True)
    for stem, sound in stems.items():
        soundfile.write(folder / f"{stem}.flac", sound, RATE, "PCM_16")
        rows = "".join(f"{note.onset_s:.3f},{note.offset_s:.3f},{note.pitch}\n" for note in notes[stem])
        (folder / f"{stem}.notes.csv").write_text("onset,offset,pitch\n" + rows)
    bars = "".join(f"{song.seconds(bar * song.beats_per_bar):.3f}\n" for bar in range(song.n_bars))
    (folder / "bars.csv").write_text("time\n" + bars)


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
