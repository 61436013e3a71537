"""A spectrogram for the eye: rows are pitches, and it comes in tiles that cost the same at any zoom.

Each bin's power is moved to its instantaneous frequency (Auger and Flandrin, "Improving the readability of
time-frequency and time-scale representations by the reassignment method"), so that a partial is a thin line on its key.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from isep._data.audio import Audio, Floats
from isep._dsp.pitch import hz, midi_pitch
from isep._dsp.stft import Stft

BOTTOM_PITCH, TOP_PITCH = 19.5, 127.5
ROWS_PER_KEY = 7
N_ROWS = round((TOP_PITCH - BOTTOM_PITCH) * ROWS_PER_KEY)
N_COLUMNS = 256
FINEST_COLUMN_S = 0.004
ROW_PITCHES = BOTTOM_PITCH + (np.arange(N_ROWS) + 0.5) / ROWS_PER_KEY

_WINDOWS_S = (0.24, 0.12, 0.06)  # from bass to treble: long ones part low keys, short ones keep attacks
_WINDOW_PITCHES = (42.0, 58.0, 76.0)  # where each window is used alone; they are blended in between
_BLACK_DB, _WHITE_DB = -44.0, -2.0  # against the recording's level
_TILT_DB_PER_KEY = 0.15  # lifts the treble, where music is weaker
_COLUMNS_AT_ONCE = 32  # bounds the memory for many channels at high rates


class Tile(NamedTuple):
    """`N_COLUMNS` columns of the picture. Those of each `level` are twice as wide as those of the one below."""

    level: int
    number: int

    @property
    def column_s(self) -> float:
        return FINEST_COLUMN_S * (1 << self.level)

    @property
    def start_s(self) -> float:
        return self.number * N_COLUMNS * self.column_s

    @property
    def end_s(self) -> float:
        return (self.number + 1) * N_COLUMNS * self.column_s

    def coarser(self, steps: int = 1) -> Tile:
        return Tile(self.level + steps, self.number >> steps)


def covering(start_s: float, end_s: float, column_s: float) -> list[Tile]:
    """The tiles for a stretch of time whose columns are nearest to `column_s` wide."""
    level = max(0, round(math.log2(column_s / FINEST_COLUMN_S)))
    tile_s = Tile(level, 0).end_s
    return [Tile(level, number) for number in range(max(0, int(start_s // tile_s)), math.ceil(end_s / tile_s))]


def draw(audio: Audio, tile: Tile) -> NDArray[np.uint8]:
    """The tile's brightness as (N_ROWS, N_COLUMNS), lowest pitch first."""
    power = np.zeros((N_COLUMNS, N_ROWS))
    if audio.rms > 0:
        sizes = [Stft.lasting(window_s, audio.rate).size for window_s in _WINDOWS_S]
        shares = [np.interp(ROW_PITCHES, _WINDOW_PITCHES, alone) for alone in np.eye(len(sizes))]
        centres = np.round((tile.start_s + (np.arange(N_COLUMNS) + 0.5) * tile.column_s) * audio.rate).astype(int)
        for first in range(0, np.searchsorted(centres, audio.n_samples + sizes[0] // 2), _COLUMNS_AT_ONCE):
            batch = slice(first, first + _COLUMNS_AT_ONCE)
            frames = _frames(audio, centres[batch], sizes[0]) / np.float32(audio.rms)
            for size, share in zip(sizes, shares, strict=True):
                margin = (sizes[0] - size) // 2
                used = ROW_PITCHES[share > 0]
                power[batch] += share * _pitch_power(frames[..., margin : margin + size], audio.rate, used[0], used[-1])
    power[:, 1:-1] += 0.3 * (power[:, :-2] + power[:, 2:])  # a line one row thick would shimmer when scaled
    level_db = 10 * np.log10(power.T + 1e-12) + _TILT_DB_PER_KEY * (ROW_PITCHES[:, None] - 60)
    brightness: NDArray[np.uint8] = np.interp(level_db, (_BLACK_DB, _WHITE_DB), (0, 255)).astype(np.uint8)
    return brightness


def _frames(audio: Audio, centres: NDArray[np.integer], size: int) -> Floats:
    """(n_channels, len(centres), size). Frames that lie far apart are read one by one."""
    starts = centres - size // 2
    if starts[1] - starts[0] > size:
        return np.stack([audio.read(start, start + size).T for start in starts.tolist()], axis=1)
    samples = np.ascontiguousarray(audio.read(int(starts[0]), int(starts[-1]) + size).T)
    return sliding_window_view(samples, size, axis=1)[:, starts - starts[0]]


def _pitch_power(frames: Floats, rate: int, lowest: float, highest: float) -> NDArray[np.floating]:
    """The mean power of the channels in each row between two pitches, as (n_frames, N_ROWS)."""
    n_channels, n_frames, size = frames.shape
    bin_hz = rate / size
    first, stop = max(2, int(hz(lowest) / bin_hz) - 2), min(size // 2, int(hz(highest) / bin_hz) + 4)
    # A Hann window and its derivative are both sums of neighbouring bins, so one plain transform gives the two.
    plain = np.fft.rfft(frames, norm="forward")
    below, above = plain[..., first - 1 : stop - 1], plain[..., first + 1 : stop + 1]
    windowed = plain[..., first:stop] - 0.5 * (below + above)
    power = (windowed.real**2 + windowed.imag**2).sum(0)
    shift = 0.5 * ((below - above) * windowed.conj()).real.sum(0) / (power + 1e-20)
    pitches = midi_pitch((np.arange(first, stop) + np.clip(shift, -1.9, 1.9)) * bin_hz)
    rows = np.floor((pitches - BOTTOM_PITCH) * ROWS_PER_KEY).astype(int)
    inside = (rows >= 0) & (rows < N_ROWS)
    cells = rows + N_ROWS * np.arange(n_frames)[:, None]
    sums = np.bincount(cells[inside], power[inside] / n_channels, n_frames * N_ROWS)
    return np.asarray(sums, np.float64).reshape(n_frames, N_ROWS)
