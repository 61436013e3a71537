"""Decoding with libsndfile: WAV, AIFF, FLAC, Ogg, Opus, MP3 and their kin."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any

import numpy as np
import soundfile

from isep._data.audio import Floats
from isep._io.audio import wav
from isep._io.audio.decoder import Decoder

_PLAIN = ("PCM_S8", "PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW")
_NO_LENGTH = 1 << 62  # libsndfile gives the largest integer for a length that it does not know
_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|Riff size) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
_MP3_FRAME_BYTES = 1500
_MP3_RATE_RANGE = 32  # more than the highest bit rate over the lowest
_stderr_lock = threading.Lock()


def native_path(path: Path) -> str | bytes:
    """A path as soundfile must have it if names in any encoding are to work."""
    return str(path) if os.name == "nt" else os.fsencode(path)


def open_sndfile(path: Path) -> Decoder | None:
    """None if libsndfile cannot read it."""
    try:
        return _Sndfile(path)
    except (soundfile.SoundFileError, TypeError):  # the latter for a name that ends in .raw
        return None


class _Stream(soundfile.SoundFile):
    def seekable(self) -> bool:
        """Or soundfile seeks after each read, which garbles MP3 and fails on a FLAC file that is cut short."""
        return False


class _Sndfile(Decoder):
    def __init__(self, path: Path) -> None:
        with ExitStack() as stack:
            file = stack.enter_context(open(path, "rb"))
            with _hushed():
                self._sound = sound = stack.enter_context(_Stream(native_path(path)))
            self.rate, self.n_channels, self._mp3 = sound.samplerate, sound.channels, sound.format == "MP3"
            self.seekable = sound.subtype in _PLAIN and sound.format != "FLAC"
            self.damaged, self.n_claimed = _is_cut_short(sound), sound.frames if sound.frames < _NO_LENGTH else None
            if self.seekable and (start := wav.unmeasured_data(file)) is not None:
                layout = (self.rate, self.n_channels, sound.subtype, "LITTLE", "RAW")
                self._sound = stack.enter_context(_Stream(_Tail(file, start), "r", *layout))
                self.damaged, self.n_claimed = False, self._sound.frames
            elif self._mp3 and (start := _unmeasured_frames(file)) is not None:
                with _hushed():
                    self._sound = stack.enter_context(_Stream(_Tail(file, start, _MP3_RATE_RANGE)))
                self.n_claimed = None
            self._n_read, self._broken = 0, False
            self._opened = stack.pop_all()

    def read_into(self, block: Floats) -> int:
        if self._broken:
            return 0
        if not self.seekable:
            block.fill(np.nan)  # a failing read does not say how far it came
        quiet: AbstractContextManager[None] = _hushed() if self._mp3 else nullcontext()
        try:
            with quiet:
                n_read = int(self._sound.buffer_read_into(block, "float32"))
        except soundfile.SoundFileError:
            self._broken = self.damaged = True
            n_read = 0 if self.seekable else int(np.isfinite(block[:, -1]).sum())
        self._n_read += n_read
        if n_read < len(block) and not self.seekable and self._n_read < (self.n_claimed or 0):
            self.damaged = True
        return n_read

    def seek(self, sample: int) -> None:
        self._sound.seek(sample)

    def close(self) -> None:
        self._opened.close()


def _is_cut_short(sound: soundfile.SoundFile) -> bool:
    log = sound.extra_info
    return "lacks an end-of-stream" in log or any(int(said) > int(real) + 1 for said, real in _SHORT_CHUNK.findall(log))


def _unmeasured_frames(file: IO[bytes]) -> int | None:
    """Where the frames of an MP3 begin if it does not state its length. Else None.

    libsndfile then guesses the length from the first frame's bit rate, and silently stops there.
    """
    start = file.seek(0)
    while (head := file.read(_MP3_FRAME_BYTES)).startswith(b"ID3"):
        start = file.seek(start + 10 + sum(byte << 7 * place for place, byte in enumerate(reversed(head[6:10]))))
    return None if b"Xing" in head or b"Info" in head else start


class _Tail:
    """A file from an offset on, as a file of its own, which claims to be `stretch` times as long as it is."""

    def __init__(self, file: IO[bytes], start: int, stretch: int = 1) -> None:
        self._file, self._start = file, start
        self._end = start + stretch * (file.seek(0, os.SEEK_END) - start)
        file.seek(start)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (self._start, self._file.tell(), self._end)[whence]
        return self._file.seek(max(origin + offset, self._start)) - self._start

    def tell(self) -> int:
        return self._file.tell() - self._start

    def readinto(self, buffer: Any) -> int:
        return int(self._file.readinto(buffer))  # type: ignore[attr-defined]


@contextmanager
def _hushed() -> Iterator[None]:
    """The MP3 decoder prints its own complaints to standard error, with no switch to stop it."""
    with _stderr_lock, ExitStack() as stack:
        try:
            saved = os.dup(2)
        except OSError:  # a windowed program has no standard error
            pass
        else:
            stack.callback(os.close, saved)
            stack.callback(os.dup2, saved, 2)
            os.dup2(stack.enter_context(open(os.devnull, "wb")).fileno(), 2)
        yield
