"""Questions for the user. None of them stops the window's clock, so the playhead and the taps go on behind them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from isep._data.settings import Value
from isep._errors import InputError
from isep._studio.look import widgets, wording
from isep._studio.state.presenter import Presenter

_FIELD_PX = 100

Chosen = Callable[[Path], object]


def file_filter(title: str, suffixes: Iterable[str]) -> str:
    return f"{title} ({' '.join(f'*{suffix}' for suffix in sorted(suffixes))});;All files (*)"


def ask_to_open(parent: QWidget, title: str, folder: Path, filters: str, then: Chosen) -> None:
    dialog = QFileDialog(parent, title, str(folder), filters)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    _ask(dialog, then)


def ask_to_save(parent: QWidget, title: str, suggested: Path, kinds: dict[str, str], then: Chosen) -> None:
    """`kinds` are titles by suffix. The dialog itself asks before a file is replaced."""
    filters = {f"{name} (*{suffix})": suffix for suffix, name in kinds.items()}
    dialog = QFileDialog(parent, title, str(suggested.parent), ";;".join(filters))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(suggested.suffix)
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(filters[chosen]))
    dialog.selectFile(suggested.name)
    _ask(dialog, then)


def ask_for_folder(parent: QWidget, title: str, folder: Path, then: Chosen) -> None:
    dialog = QFileDialog(parent, title, str(folder))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    _ask(dialog, then)


def _ask(dialog: QFileDialog, then: Chosen) -> None:
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


class Form(QDialog):
    """It stays open, and says why, for as long as `submit` refuses what was entered."""

    def __init__(self, parent: QWidget, title: str, verb: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.form = QFormLayout()
        self.refusal = widgets.label(look="refusal", wordWrap=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.go = buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self.go.setObjectName("primary")
        self.go.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.setSizeConstraint(QVBoxLayout.SizeConstraint.SetMinimumSize)
        layout.addStrut(500)
        layout.addLayout(self.form)
        layout.addWidget(self.refusal)
        layout.addWidget(buttons)
        self.refusal.hide()

    def submit(self) -> None:
        raise NotImplementedError

    def accept(self) -> None:
        try:
            self.submit()
        except (InputError, OSError) as error:
            self.refusal.setText(wording.problem(error))
            self.refusal.show()
            self.adjustSize()
        else:
            super().accept()


class Options(Form):
    """The method's own table of options."""

    def __init__(self, presenter: Presenter, parent: QWidget) -> None:
        super().__init__(parent, f"Options: {presenter.spec.title}", "Apply")
        self._presenter = presenter
        self.fields: dict[str, QCheckBox | QComboBox | QLineEdit] = {}
        rows = presenter.spec.options
        for row in rows:
            field = self.fields[row.name] = _field(
                presenter.document.settings.options.get(row.name, row.default), row.choices
            )
            field.setFixedWidth(_FIELD_PX)
            line = QHBoxLayout()
            line.addWidget(field)
            line.addWidget(widgets.label(row.help, "muted"), 1)
            self.form.addRow(row.name.replace("_", " ").capitalize(), line)
        if not rows:
            self.form.addRow(widgets.label("This method has no options."))

    def submit(self) -> None:
        self._presenter.session.configure(options={name: _value(field) for name, field in self.fields.items()})


def _field(value: Value, choices: tuple[str, ...] | None) -> QCheckBox | QComboBox | QLineEdit:
    if isinstance(value, bool):
        return widgets.styled(QCheckBox(), checked=value)
    if not choices:
        return QLineEdit(str(value))
    box = QComboBox()
    box.addItems(choices)
    box.setCurrentText(str(value))
    return box


def _value(field: QCheckBox | QComboBox | QLineEdit) -> Value:
    if isinstance(field, QCheckBox):
        return field.isChecked()
    return field.currentText() if isinstance(field, QComboBox) else field.text()


class Naming(Form):
    def __init__(self, parent: QWidget, title: str, name: str, use: Callable[[str], object]) -> None:
        super().__init__(parent, title, title.split()[0])
        self._use, self.name = use, widgets.styled(QLineEdit(name), accessibleName="Name")
        self.name.selectAll()
        self.form.addRow("Name", self.name)

    def submit(self) -> None:
        self._use(self.name.text())


def ask_to_mark(parent: QWidget, presenter: Presenter, start_s: float, end_s: float | None) -> None:
    def mark(name: str) -> None:
        presenter.session.add_marker(start_s, end_s, name.strip() or None)

    Naming(parent, "Mark this place" if end_s is None else "Save the loop", "", mark).open()
