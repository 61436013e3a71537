"""The window's colours."""

from __future__ import annotations

from functools import lru_cache

from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

CANVAS = "#0e1015"
PANEL = "#191c23"
RAISED = "#262a34"
LINE = "#363c49"
MUTED = "#99a1b0"
TEXT = "#e8eaee"
ACCENT = "#3f6fb5"
RECORD = "#e5484d"
PAINT = "#ff5c7a"
EDITED = "#c58cff"
UNGROUPED = "#d9e1f0"
QUALITIES = {"good": "#7fd6a4", "fair": MUTED, "poor": "#ffcf70"}

SIDE_PX = 272

# Okabe and Ito's hues, shifted until each pair, and each with the grey, differs for every kind of colour blindness.
STEM_COLOURS = ("#e69f00", "#62c1f8", "#0f9b6d", "#f1e868", "#edb5ae", "#ca5a00", "#4a6fe3")

_STYLE = f"""
QToolTip {{ background: {RAISED}; color: {TEXT}; border: 1px solid {LINE}; padding: 4px; }}
QMenuBar, QStatusBar {{ background: {PANEL}; }}
QStatusBar::item {{ border: none; }}
QMenu {{ background: {RAISED}; border: 1px solid {LINE}; padding: 4px; }}
QMenu::item {{ padding: 5px 20px; border-radius: 4px; }}
QMenu::item:selected, QMenuBar::item:selected {{ background: {ACCENT}; }}
QMenu::item:disabled {{ color: #687080; }}
QToolBar {{ background: {PANEL}; border: none; border-bottom: 1px solid {LINE}; padding: 5px 8px; spacing: 3px; }}
QToolBar::separator {{ background: {LINE}; width: 1px; margin: 5px 8px; }}
QToolButton {{ border: none; border-radius: 5px; padding: 5px 7px; }}
QToolButton:hover {{ background: {RAISED}; }}
QToolButton:checked {{ background: {ACCENT}; }}
QToolButton#plain {{ background: {RAISED}; border: 1px solid {LINE}; padding: 3px 8px; }}
QToolButton#plain:checked {{ background: {ACCENT}; }}
QToolButton#record {{ background: {RAISED}; font-weight: bold; }}
QToolButton#record:checked {{ background: {RECORD}; }}
QToolButton#switch {{ background: {LINE}; padding: 0; font-weight: bold; border-radius: 4px; }}
QToolButton#switch:checked {{ background: {TEXT}; color: {CANVAS}; }}
QPushButton {{ background: {RAISED}; border: 1px solid {LINE}; border-radius: 5px; padding: 5px 12px; }}
QPushButton:hover {{ background: {LINE}; }}
QPushButton#primary {{ background: {ACCENT}; border: none; font-weight: bold; padding: 7px 16px; }}
QPushButton#primary:disabled {{ background: {RAISED}; }}
QPushButton#segment {{ border: none; padding: 5px 0; }}
QPushButton#segment:checked {{ background: {ACCENT}; }}
QPushButton#link {{ background: none; border: none; color: {STEM_COLOURS[1]}; }}
QPushButton#switching {{ padding: 1px 8px; }}
QPushButton#switching:checked {{ background: {TEXT}; color: {CANVAS}; }}
QToolButton#sound:checked {{ background: #7d46bd; }}
QFrame#sound {{ background: #35264a; }}
QPushButton#small {{ padding: 1px 8px; }}
QDialogButtonBox {{ dialogbuttonbox-buttons-have-icons: 0; }}
QCheckBox::indicator:unchecked {{ border: 1px solid {MUTED}; border-radius: 2px; }}
QComboBox {{ padding: 3px 6px; }}
QSlider::groove:horizontal {{ height: 4px; background: {LINE}; border-radius: 2px; }}
QSlider::handle:horizontal {{ background: {TEXT}; width: 12px; margin: -4px 0; border-radius: 6px; }}
QSlider::handle:horizontal:disabled {{ background: {LINE}; }}
QScrollBar {{ background: {PANEL}; border: none; }}
QScrollBar:horizontal {{ height: 12px; }}
QScrollBar:vertical {{ width: 12px; }}
QScrollBar::handle {{ background: #4a5161; border-radius: 4px; margin: 2px; min-width: 24px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QProgressBar {{ background: {LINE}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {STEM_COLOURS[1]}; border-radius: 3px; }}
QLabel#heading {{ color: {MUTED}; font-weight: bold; }}
QLabel#muted {{ color: {MUTED}; }}
QLabel#refusal {{ color: #ffcf70; }}
QLineEdit#name {{ background: transparent; border: none; border-radius: 3px; font-weight: bold; }}
QLineEdit#name:focus {{ background: {CANVAS}; }}
QFrame#banner {{ background: #3a3220; border-bottom: 1px solid #6b5a2a; }}
QFrame#side {{ border-left: 1px solid {LINE}; }}
QFrame#card {{ background: {PANEL}; border: 1px solid {LINE}; border-radius: 8px; }}
"""


@lru_cache(maxsize=512)
def colour(name: str, opacity: float = 1.0) -> QColor:
    """Shared, so not to be changed."""
    tinted = QColor(name)
    tinted.setAlphaF(opacity)
    return tinted


def apply(application: QApplication) -> None:
    """The same dark look on every system, since the stems' colours are chosen against it."""
    role = QPalette.ColorRole
    palette = QPalette(QColor(RAISED), QColor(PANEL))
    shades = {
        TEXT: (role.WindowText, role.Text, role.ButtonText, role.HighlightedText),
        CANVAS: (role.Base,),
        PANEL: (role.AlternateBase,),
        ACCENT: (role.Highlight,),
        "#737b8b": (role.PlaceholderText,),
    }
    for shade, roles in shades.items():
        for each in roles:
            palette.setColor(each, QColor(shade))
    for each in shades[TEXT]:
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor("#687080"))
    application.setStyle("Fusion")
    application.setPalette(palette)
    application.setStyleSheet(_STYLE)
