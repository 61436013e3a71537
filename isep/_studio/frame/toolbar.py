"""The transport, the tools and the brush's strength."""

from __future__ import annotations

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QFontDatabase, QResizeEvent
from PySide6.QtWidgets import QPushButton, QSizePolicy, QSlider, QToolBar, QToolButton, QWidget

from isep._studio.frame.commands import Commands
from isep._studio.look import icons, theme, widgets, wording
from isep._studio.roll.tools import TOOLS

_WORDLESS = (("select", "draw", "erase"), TOOLS)
STRENGTHS = (0.1, 0.15, 0.25, 0.35, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0)


class Toolbar(QToolBar):
    def __init__(self, commands: Commands) -> None:
        super().__init__("Transport and tools", movable=False, iconSize=QSize(20, 20))
        self._commands = commands
        self.toggleViewAction().setVisible(False)
        self._fitted_to: object = None
        self._add_transport()
        self.addSeparator()
        self._tools = {tool: self._add_tool(tool) for tool in TOOLS}
        self._add_strength()
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        self.addActions([commands["undo"], commands["redo"]])
        self.addSeparator()
        self.practice = self._add_button("practice-set", "Practice set…", "")
        self._spare.insert(0, self.actions()[-1])
        self.export = self._add_button("export", "Export stems…", "primary")

    def tick(self) -> None:
        if workspace := self._commands.workspace:
            status = workspace.presenter.status
            self.clock.setText(wording.clock(status.position_s, tenths=True))
            self.bar.setText(
                "counting in" if status.counting_in else "bar {}.{}".format(*status.bar) if status.bar else ""
            )

    def refresh(self) -> None:
        if workspace := self._commands.workspace:
            status = workspace.presenter.status
            self._commands["play"].setIcon(icons.icon("pause" if status.playing else "play"))
            self._commands["record"].setIcon(icons.icon("record", theme.TEXT if status.recording else theme.RECORD))
            for tool, place in self._tools.items():
                place.setVisible(workspace.presenter.can(tool))
            for part in self._strength_parts:
                part.setVisible(workspace.presenter.can("paint"))
            self._set_strength(self.strength.value())
            self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        super().resizeEvent(event)

    def _fit(self) -> None:
        """As the window narrows, the tools lose their words, the most familiar first. Then what the menus have goes."""
        if (room := (self.width(), [place.isVisible() for place in self._tools.values()])) == self._fitted_to:
            return
        self._fitted_to, styles = room, Qt.ToolButtonStyle
        for thrift in range(len(_WORDLESS) + len(self._spare) + 1):
            for tool, place in self._tools.items():
                wordless = any(tool in tools for tools in _WORDLESS[:thrift])
                self.widgetForAction(place).setProperty(
                    "toolButtonStyle", styles.ToolButtonIconOnly if wordless else styles.ToolButtonTextBesideIcon
                )
            for index, place in enumerate(self._spare):
                place.setVisible(thrift <= len(_WORDLESS) + index)
            if self.sizeHint().width() <= self.width():
                break

    def _add_transport(self) -> None:
        self.addActions([self._commands["restart"], self._commands["play"]])
        self._add_tool("record")
        self.addAction(self._commands["loop"])
        self.clock = widgets.label(alignment=Qt.AlignmentFlag.AlignCenter, minimumWidth=100)
        font = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont)
        font.setPixelSize(18)
        self.clock.setFont(font)
        self.addWidget(self.clock)
        self.bar = widgets.label(look="muted", minimumWidth=self.fontMetrics().horizontalAdvance("counting in") + 8)
        self._spare = [self.addWidget(self.bar)]

    def _add_button(self, command: str, text: str, look: str) -> QPushButton:
        button = widgets.button(text, look)
        button.clicked.connect(self._commands[command].trigger)
        self._commands[command].enabledChanged.connect(button.setEnabled)
        self.addWidget(button)
        return button

    def _add_tool(self, name: str) -> QAction:
        """A button with words. Returns its place, which can be hidden without hiding the command in its menu."""
        button = widgets.styled(QToolButton(), name, toolButtonStyle=Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        button.setIconSize(self.iconSize())
        button.setDefaultAction(self._commands[name])
        return self.addWidget(button)

    def _add_strength(self) -> None:
        self.strength = widgets.styled(QSlider(Qt.Orientation.Horizontal), maximum=len(STRENGTHS) - 1, pageStep=1)
        self.strength.setAccessibleName("Brush strength")
        self.strength.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.strength.setFixedWidth(100)
        self.strength.setValue(STRENGTHS.index(1.0))
        self.strength.valueChanged.connect(self._set_strength)
        self._strength_label = widgets.label(look="muted", indent=8)
        self._strength_parts = [self.addWidget(self.strength), self.addWidget(self._strength_label)]

    def _set_strength(self, step: int) -> None:
        self._strength_label.setText(f"Strength {STRENGTHS[step]:g}")
        if workspace := self._commands.workspace:
            workspace.view.strength = STRENGTHS[step]
