"""Notation engraved by Verovio, as pages that Qt can draw."""

from __future__ import annotations

from importlib.resources import files
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from PySide6.QtCore import QBuffer, QByteArray, QLocale, QMarginsF, QRectF
from PySide6.QtGui import QPageSize, QPainter, QPdfWriter
from PySide6.QtSvg import QSvgRenderer

from isep._data.notation import Notation
from isep._data.progress import Progress
from isep._errors import InputError
from isep._io.notation.musicxml import measure_id, musicxml
from isep._studio.remedies import INSTALL_QT

_SVG, _LINK = "{http://www.w3.org/2000/svg}", "{http://www.w3.org/1999/xlink}href"
_SHAPES = ("path", "rect", "ellipse", "polygon", "polyline")
_TEMPO_SIGNS = str.maketrans({"\ueca2": "𝅝", "\ueca3": "𝅗𝅥", "\ueca5": "♩", "\ueca7": "♪", "\uecb7": ".", "\ue260": "♭"})
_ONE_LINE = {
    "systemMaxPerPage": 1,
    "adjustPageHeight": True,
    "header": "none",
    "pageMarginTop": 20,
    "pageMarginBottom": 10,
}
_PAGE_MARGINS = dict.fromkeys(("pageMarginLeft", "pageMarginRight", "pageMarginTop", "pageMarginBottom"), 130)


class Engraving:
    """`width` and `height` are in tenths of a millimetre. With no height, each page is one line."""

    def __init__(self, notation: Notation, width: int, height: int | None = None) -> None:
        try:
            import verovio
        except ImportError:
            raise InputError(f"notation is engraved by verovio, which is not installed: run {INSTALL_QT}") from None
        verovio.enableLog(verovio.LOG_OFF)
        self.notation, self._toolkit = notation, verovio.toolkit(False)
        self._toolkit.setResourcePath(str(files("verovio") / "data"))  # its default is known to one thread only
        layout = _PAGE_MARGINS | {"pageHeight": height} if height else _ONE_LINE
        self._toolkit.setOptions(
            {"pageWidth": min(max(width, 600), 20_000), "footer": "none", "spacingLinear": 0.3, **layout}
        )
        if not self._toolkit.loadData(musicxml(notation).decode()):
            raise InputError("this part cannot be engraved: export it as MusicXML, and open that in a score editor")
        self.n_pages: int = self._toolkit.getPageCount()

    def find(self, measure: int) -> tuple[int, str]:
        """The page that shows a bar, from 0, and its element there. A run of empty bars is drawn as its first."""
        names = (measure_id(0, index) for index in range(measure, -1, -1))
        return next(((page - 1, name) for name in names if (page := self._toolkit.getPageWithElement(name))), (0, ""))

    def page(self, number: int) -> QSvgRenderer:
        return QSvgRenderer(QByteArray(_flattened(self._toolkit.renderToSVG(number + 1))))


def pdf(notation: Notation, progress: Progress) -> bytes:
    american = QLocale.system().measurementSystem() == QLocale.MeasurementSystem.ImperialUSSystem
    size = QPageSize(QPageSize.PageSizeId.Letter if american else QPageSize.PageSizeId.A4)
    millimetres, buffer = size.size(QPageSize.Unit.Millimeter), QBuffer()
    engraving = Engraving(notation, round(10 * millimetres.width()), round(10 * millimetres.height()))
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(size)
    writer.setPageMargins(QMarginsF())
    writer.setTitle(notation.title)
    with QPainter(writer) as painter:
        for number in progress.over(range(engraving.n_pages)):
            if number:
                writer.newPage()
            engraving.page(number).render(painter, QRectF(0, 0, writer.width(), writer.height()))
    return bytes(buffer.data().data())


def _flattened(svg: str) -> bytes:
    """Qt draws no picture within a picture, no style sheet of this kind, and no nested text."""
    outer = ElementTree.fromstring(svg)
    inner = outer.find(f"{_SVG}svg")
    assert inner is not None
    root = Element("svg", {"xmlns": _SVG[1:-1], "xmlns:xlink": _LINK[1:-5], "viewBox": inner.attrib["viewBox"]})
    root.extend([*outer.findall(f"{_SVG}defs"), *inner])
    for text in list(root.iter(f"{_SVG}text")):
        spans = list(text.iter())
        for name in ("x", "y", "text-anchor", "font-weight", "font-style"):
            if value := next((span.get(name) for span in spans if span.get(name)), None):
                text.set(name, value)
        sizes = (float(span.get("font-size", "0").removesuffix("px")) for span in spans)
        words = "".join(span.text or "" for span in spans if span.tag != f"{_SVG}title" and not len(span))
        text.set("font-size", f"{min(filter(None, sizes), default=300):g}")
        text.set("font-family", "serif")
        text[:], text.text = [], words.translate(_TEMPO_SIGNS).replace(" .", ".")
    for element in root.iter():
        element[:] = (child for child in element if "placeholder" not in child.get("class", ""))  # which CSS hides
        element.tag = element.tag.removeprefix(_SVG)
        if element.tag in _SHAPES:
            element.set("stroke", "black")
        if _LINK in element.attrib:
            element.set("xlink:href", element.attrib.pop(_LINK))
    return ElementTree.tostring(root, "unicode").encode()
