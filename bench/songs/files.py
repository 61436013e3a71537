"""A song on disk: FLAC stems that sum to the mix, `<stem>.notes.csv`, and `bars.csv`, which is written last."""

from __future__ import annotations

from pathlib import Path

import soundfile

from bench.songs.recording import Song, record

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
