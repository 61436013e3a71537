"""Writing audio a block at a time, as WAV, FLAC, Ogg Vorbis or MP3."""

from __future__ import annotations

import errno
import math
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import soundfile

from isep._data.audio import Audio, Floats
from isep._errors import InputError
from isep._io.audio import wav
from isep._io.audio.sndfile import native_path
from isep._io.files import AnyPath, Warn, blaming, ignore, staged_file

DEPTHS: dict[str, tuple[int, ...]] = {"wav": (32, 24, 16), "flac": (24, 16), "ogg": (), "mp3": ()}  # default first

_MP3_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)
_MAX_CHANNELS = {"flac": 8, "mp3": 2}
_MAX_OGG_RATE = 200_000
_LOSSY = {"ogg": ("OGG", "VORBIS", 0.2), "mp3": ("MP3", "MPEG_LAYER_III", 0.0)}  # Vorbis quality 8; LAME's V0
_LOSSY_BITS = 6  # a sample, at most, for estimates of size
_BLOCK = 1 << 15  # the Vorbis encoder crashes on much more in one call


@dataclass(frozen=True)
class AudioFormat:
    """32 `bits` are floats and fewer are integers. A lossy format has none."""

    name: str
    bits: int | None

    @classmethod
    def of(cls, name: str = "wav", bits: int | None = None) -> AudioFormat:
        name = name.lower().removeprefix(".")
        if name not in DEPTHS:
            raise InputError(f"audio cannot be written as {name!r}: choose one of {', '.join(DEPTHS)}")
        depths = DEPTHS[name]
        if bits is not None and bits not in depths:
            remedy = f"choose {' or '.join(map(str, depths))}" if depths else "give no bit depth"
            raise InputError(f"{name} cannot be written with {bits} bits: {remedy}")
        return cls(name, bits or next(iter(depths), None))

    @classmethod
    def of_path(cls, path: AnyPath, bits: int | None = None) -> AudioFormat:
        with blaming(path):
            return cls.of(Path(path).suffix, bits)

    @property
    def suffix(self) -> str:
        return f".{self.name}"

    def n_bytes(self, n_samples: int, n_channels: int) -> int:
        """The most that a file is likely to need."""
        return n_samples * n_channels * (self.bits or _LOSSY_BITS) // 8 + 8192

    def check(self, audio: Audio) -> None:
        """Stems keep the recording's rate and channels, so refuse a format that cannot hold them."""
        self.check_layout(audio.rate, audio.n_channels)

    def check_layout(self, rate: int, n_channels: int) -> None:
        if n_channels > _MAX_CHANNELS.get(self.name, n_channels):
            raise InputError(f"{self.name} cannot hold the recording's {n_channels} channels: choose wav")
        if (self.name == "mp3" and rate not in _MP3_RATES) or (self.name == "ogg" and rate > _MAX_OGG_RATE):
            raise InputError(f"{self.name} cannot hold the recording's rate of {rate} Hz: choose wav or flac")


WAV = AudioFormat("wav", 32)


class AudioWriter:
    """Writes exactly `n_samples` to `path`. Messages call the file `shown`, the name that it will have."""

    def __init__(
        self, path: Path, shown: Path, format: AudioFormat, rate: int, n_channels: int, n_samples: int
    ) -> None:
        format.check_layout(rate, n_channels)
        self._path, self._shown, self._format = path, shown, format
        self._n_channels, self._n_left, self._peak = n_channels, n_samples, 0.0
        self._floats: IO[bytes] | None = None
        self._sound: soundfile.SoundFile | None = None
        try:
            if format == WAV:
                self._floats = open(path, "wb")  # noqa: SIM115
                self._floats.write(wav.float_header(rate, n_channels, n_samples))
            else:
                self._sound = _open_encoder(path, format, rate, n_channels, n_samples)
        except (OSError, soundfile.SoundFileError) as error:
            raise self._failure(error) from None

    def write(self, samples: Floats) -> None:
        samples = np.ascontiguousarray(samples[:, None] if samples.ndim == 1 else samples, "<f4")
        if samples.shape[1] != self._n_channels or len(samples) > self._n_left:
            raise ValueError(f"a block of shape {samples.shape} does not fit {self._shown}")
        self._n_left -= len(samples)
        try:
            if self._floats:
                self._floats.write(samples.data)
            else:
                for start in range(0, len(samples), _BLOCK):
                    self._encode(samples[start : start + _BLOCK])
        except (OSError, soundfile.SoundFileError, AssertionError) as error:  # the last is soundfile's short write
            raise self._failure(error) from None

    def write_silence(self, n_samples: int) -> None:
        if self._floats:  # a hole, which most disks store for free
            self._n_left -= n_samples
            try:
                self._floats.seek(4 * self._n_channels * n_samples, os.SEEK_CUR)
            except OSError as error:
                raise self._failure(error) from None
            return
        for start in range(0, n_samples, _BLOCK):
            self.write(np.zeros((min(_BLOCK, n_samples - start), self._n_channels), np.float32))

    def finish(self, warn: Warn) -> None:
        if self._n_left:
            raise ValueError(f"{self._shown} is {self._n_left} samples short")
        try:
            if self._floats:
                self._floats.truncate()
                self._floats.close()
            elif self._sound is not None:
                self._sound.close()
                with open(self._path, "ab") as file:  # encoders swallow a failure to write, so try it ourselves
                    end = file.tell()
                    file.write(bytes(4096))
                    file.truncate(end)
        except (OSError, soundfile.SoundFileError) as error:
            raise self._failure(error) from None
        if self._peak > 1:
            fate = "is clipped" if self._format.bits else "will clip in most players"
            warn(
                f"{self._shown} peaks {20 * math.log10(self._peak):.2g} dB above full scale and {fate}:"
                " choose 32-bit wav to keep it whole"
            )

    def abandon(self) -> None:
        with suppress(OSError, soundfile.SoundFileError):
            if self._floats:
                self._floats.close()
            elif self._sound is not None:
                self._sound.close()

    def _encode(self, block: Floats) -> None:
        assert self._sound is not None
        self._peak = max(self._peak, float(np.abs(block).max()))
        if bits := self._format.bits:  # rounded here, since libsndfile's rounding differs between formats
            full = 2 ** (bits - 1)
            self._sound.write(np.clip(np.rint(block * full), -full, full - 1).astype(np.int32) << (32 - bits))
        else:
            self._sound.write(block)

    def _failure(self, error: Exception) -> OSError:
        if isinstance(error, OSError):
            return OSError(error.errno, error.strerror, str(self._shown))
        if shutil.disk_usage(self._path.parent).free < 1 << 20:
            return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(self._shown))
        return OSError(
            errno.EIO, f"could not be written ({getattr(error, 'error_string', 'cut short')})", str(self._shown)
        )


def _open_encoder(path: Path, format: AudioFormat, rate: int, n_channels: int, n_samples: int) -> soundfile.SoundFile:
    container, subtype, compression = _LOSSY.get(format.name, (format.name.upper(), f"PCM_{format.bits}", None))
    if container == "WAV":
        large = wav.needs_rf64(format.n_bytes(n_samples, n_channels))
        container = "RF64" if large else "WAVEX" if n_channels > 2 else "WAV"
    mode = "VARIABLE" if container == "MP3" else None
    return soundfile.SoundFile(
        native_path(path),
        "w",
        rate,
        n_channels,
        subtype,
        None,
        container,
        compression_level=compression,
        bitrate_mode=mode,
    )


def write_audio(
    path: AnyPath,
    blocks: Iterable[Floats],
    rate: int,
    n_channels: int,
    n_samples: int,
    *,
    format: AudioFormat | None = None,
    inputs: Iterable[AnyPath] = (),
    overwrite: bool = False,
    warn: Warn = ignore,
) -> None:
    """One file, whole or not at all. The checks come before the first block is asked for."""
    format = format or AudioFormat.of_path(path)
    n_bytes = format.n_bytes(n_samples, n_channels)
    with staged_file(path, inputs=inputs, overwrite=overwrite, n_bytes=n_bytes) as temporary:
        writer = AudioWriter(temporary, Path(path), format, rate, n_channels, n_samples)
        try:
            for block in blocks:
                writer.write(block)
            writer.finish(warn)
        finally:
            writer.abandon()
