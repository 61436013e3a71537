"""The picture of the recording or a stem behind the notes. Tiles are made on a thread, and coarser ones stand in."""

from __future__ import annotations

import threading
from collections import OrderedDict

import numpy as np
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from isep._data.audio import Audio
from isep._dsp import tiles
from isep._dsp.tiles import Tile
from isep._studio.look import theme
from isep._studio.roll.frame import Frame

_TILES_KEPT = 64  # 50 MB: a dozen screens
_SHADES = (theme.CANVAS, "#171c28", "#2c3750", "#5b6b8c", "#b9c5dc")  # nearly grey, to leave colour to the stems


class Backdrop:
    def __init__(self, audio: Audio) -> None:
        self._audio = audio
        self._duration_s = audio.n_samples / audio.rate
        self._images: OrderedDict[Tile, QImage] = OrderedDict()
        self._wanted: list[Tile] = []
        self._stale: set[Tile] = set()  # which are shown until they have been drawn again
        self._drawing: Tile | None = None
        self._changed = threading.Condition()
        self._closed = False
        self._news: list[Tile] = []
        self._thread = threading.Thread(target=self._work, name="spectrogram", daemon=True)
        self._thread.start()

    @property
    def complete(self) -> bool:
        with self._changed:
            return self._next_tile() is None and self._drawing is None

    def show(self, audio: Audio) -> None:
        with self._changed:
            self._audio = audio
            self._images.clear()
            self._changed.notify()

    def outdate(self, start_s: float, end_s: float) -> None:
        with self._changed:
            drawn = [*self._images, *filter(None, [self._drawing])]
            self._stale.update(tile for tile in drawn if tile.start_s <= end_s and tile.end_s >= start_s)
            self._changed.notify()

    def news(self) -> list[Tile]:
        """The tiles that have become ready since the last call."""
        with self._changed:
            news, self._news = self._news, []
        return news

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def paint(self, painter: QPainter, frame: Frame) -> None:
        column_s = max(frame.pixel_s, (frame.end_s - frame.start_s) / (8 * tiles.N_COLUMNS))
        shown = tiles.covering(frame.start_s, min(frame.end_s, self._duration_s), column_s)
        if not shown:
            return
        # The rough picture comes first, and the next tiles on either side are ready before they scroll in.
        rough = [tile.coarser(3) for tile in shown]
        beside = [shown[-1]._replace(number=shown[-1].number + 1), shown[0]._replace(number=shown[0].number - 1)]
        with self._changed:
            self._wanted = [tile for tile in rough + shown + beside if 0 <= tile.start_s < self._duration_s]
            self._changed.notify()
            sources = [self._best_for(tile) for tile in shown]
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        high, low = min(frame.high, tiles.TOP_PITCH), max(frame.low, tiles.BOTTOM_PITCH)
        for tile, source in zip(shown, sources, strict=True):
            if source and high > low:
                held, image = source
                left, right = round(frame.x(tile.start_s)), round(frame.x(tile.end_s))
                part = QRectF(
                    (tile.start_s - held.start_s) / held.column_s,
                    (tiles.TOP_PITCH - high) * tiles.ROWS_PER_KEY,
                    (tile.end_s - tile.start_s) / held.column_s,
                    (high - low) * tiles.ROWS_PER_KEY,
                )
                painter.drawImage(QRectF(left, frame.y(high), right - left, (high - low) * frame.key_px), image, part)

    def _best_for(self, tile: Tile) -> tuple[Tile, QImage] | None:
        for held in map(tile.coarser, range(8)):
            if held in self._images:
                self._images.move_to_end(held)
                return held, self._images[held]
        return None

    def _next_tile(self) -> Tile | None:
        return next((tile for tile in self._wanted if tile not in self._images or tile in self._stale), None)

    def _work(self) -> None:
        colours = _colour_table()
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._closed or self._next_tile())
                tile = self._next_tile()
                if self._closed or tile is None:
                    return
                audio, self._drawing = self._audio, tile
                self._stale.discard(tile)
            pixels = np.ascontiguousarray(colours[tiles.draw(audio, tile)[::-1]])
            image = QImage(pixels.data, tiles.N_COLUMNS, tiles.N_ROWS, QImage.Format.Format_RGB32).copy()
            with self._changed:
                self._drawing = None
                if audio is not self._audio:
                    continue
                self._images[tile] = image
                if len(self._images) > _TILES_KEPT:
                    self._images.popitem(last=False)
                self._news.append(tile)


def _colour_table() -> np.ndarray:
    stops = np.array([(shade.red(), shade.green(), shade.blue()) for shade in map(QColor, _SHADES)])
    places = np.linspace(0, len(stops) - 1, 256)
    red, green, blue = (np.interp(places, range(len(stops)), channel).astype(np.uint32) for channel in stops.T)
    table: np.ndarray = np.uint32(0xFF000000) | red << 16 | green << 8 | blue
    return table
