"""Line icons on a 24-unit square."""

from __future__ import annotations

from functools import cache

from PySide6.QtGui import QIcon, QPixmap

from isep._studio.look import theme

_SOLID = 'fill="currentColor"'
_SHAPES = {
    "play": f'<path d="M8 5v14l11-7z" {_SOLID}/>',
    "pause": f'<path d="M7 5h3v14H7zM14 5h3v14h-3z" {_SOLID}/>',
    "restart": f'<path d="M6 6v12M18 6v12l-9-6z" {_SOLID}/>',
    "record": f'<circle cx="12" cy="12" r="6" {_SOLID}/>',
    "loop": '<path d="M4 12V11a4 4 0 0 1 4-4h11m-3-3l3 3-3 3M20 12v1a4 4 0 0 1-4 4H5m3 3l-3-3 3-3"/>',
    "select": '<path d="M6 4l13 8-6 1.5-3 6z"/>',
    "draw": '<path d="M4 20l1-5L16 4l4 4L9 19zM13 7l4 4"/>',
    "rest": '<circle cx="12" cy="12" r="8"/><path d="M6.5 17.5l11-11"/>',
    "paint": f'<path d="M20 4l-9 9"/><path d="M10 13c-4 0-3 5-6 6 5 2 9-1 8-4z" {_SOLID}/>',
    "erase": '<path d="M8 19l-4-4L14 5l6 6-8 8zM9 10l6 6M12 19h8"/>',
    "sound": '<path d="M3 12c2-9 4-9 6 0s4 9 6 0 4-7 6-2"/>',
    "undo": '<path d="M9 5L4 10l5 5M4 10h11a4.5 4.5 0 0 1 0 9h-3"/>',
    "redo": '<path d="M15 5l5 5-5 5M20 10H9a4.5 4.5 0 0 0 0 9h3"/>',
    "open_list": '<path d="M7 10l5 5 5-5"/>',
    "close": '<path d="M7 7l10 10M17 7L7 17"/>',
}


def exists(name: str) -> bool:
    return name in _SHAPES


def logo() -> QIcon:
    """A note lifted out from among others."""
    notes = ((3, 15, theme.MUTED), (8, 6, theme.STEM_COLOURS[0]), (13, 15, theme.MUTED))
    bars = "".join(f'<rect x="{x}" y="{y}" width="8" height="4" rx="1" fill="{shade}"/>' for x, y, shade in notes)
    return QIcon(
        _pixmap(f'<g stroke="none"><rect width="24" height="24" rx="5" fill="{theme.PANEL}"/>{bars}</g>', "none")
    )


@cache
def icon(name: str, colour: str = theme.TEXT) -> QIcon:
    drawn = QIcon()
    for mode, shade in ((QIcon.Mode.Normal, colour), (QIcon.Mode.Disabled, "#596070")):
        drawn.addPixmap(_pixmap(_SHAPES[name], shade), mode)
    return drawn


def _pixmap(shape: str, shade: str) -> QPixmap:
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24" width="96" height="96" color="{shade}" '
        f'fill="none" stroke="{shade}" stroke-width="1.8" stroke-linecap="round" stroke-linejoin="round">{shape}</svg>'
    )
    pixmap = QPixmap()
    pixmap.loadFromData(svg.encode())
    return pixmap
