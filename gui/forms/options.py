"""Choosing the option that is shown and edited, and the principle that prices all of them."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtWidgets import QInputDialog, QMenu, QPushButton, QWidget

from engine.analyses.options import editing
from engine.analyses.reinsurance.principles import LEVEL, PARAMETERS
from engine.core.frozen import FrozenTable
from engine.errors import ModelError, Place, cause_of
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.numbers import sentence
from gui.widgets.parts import DropDown, Text, button, letters, message, row

_PRINCIPLES = {
    None: "No loading",
    "expected_value": "Expected value",
    "standard_deviation": "Standard deviation",
    "cost_of_capital": "Cost of capital",
    "proportional_hazard": "Proportional hazard",
    "wang": "Wang transform",
}
_PRICING = ("pricing",)
_SHORT = 8  # letters in a field, which leaves the buttons room beside it


class OptionBar(QWidget):
    """Unless it `edits` them, it only chooses among the options."""

    def __init__(self, document: Document, edits: bool = True) -> None:
        super().__init__()
        self._document, self.chooser = document, DropDown("Option", characters=10)
        self.copy = button(
            "Copy to a new option", self._copy, tip="Change the copy, and compare the two under Options."
        )
        self.more = QPushButton("Edit")
        self.more.setAccessibleName("Edit this option")
        self.more.setMenu(menu := QMenu(self.more))
        menu.addAction("Rename…", self._ask_name)
        self._first = menu.addAction("Put first", lambda: self._apply(editing.put_first))
        menu.addAction("Remove", lambda: self._apply(editing.removed))
        self._edits = edits
        self.setLayout(row(self.chooser, self.more, self.copy, spacing=6))
        self.chooser.activated.connect(lambda index: document.choose_option(document.options[index]))

    def sync(self) -> None:
        names, chosen = self._document.options, self._document.option
        self.chooser.offer((" ".join(name.split()) for name in names), names.index(chosen) if names else -1)
        self.chooser.setVisible(bool(names))
        self.more.setVisible(self._edits and bool(names))
        self.copy.setVisible(self._edits and (self._document.reinsured or bool(names)))
        self._first.setEnabled(chosen not in names[:1])

    def rename(self, name: str) -> None:
        name = " ".join(name.split())
        if self._apply(lambda draft, option: editing.renamed(draft, option, name)):
            self._document.choose_option(name)

    def _ask_name(self) -> None:
        dialog = QInputDialog(self)
        dialog.setWindowTitle("Rename option")
        dialog.setLabelText("Name")
        dialog.setTextValue(self._document.option)
        dialog.textValueSelected.connect(self.rename)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _copy(self) -> None:
        if self._apply(lambda draft, option: editing.copied(draft, option)[0]):
            self._document.choose_option(self._document.options[-1])

    def _apply(self, edit: Callable[[FrozenTable, str], FrozenTable]) -> bool:
        self._document.settling.emit()
        try:
            self._document.replace(edit(self._document.draft, self._document.option))
        except ModelError as error:
            message(self, "The options are unchanged", sentence(cause_of(error)))
            return False
        return True


class PricingBar(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self.principle = document, DropDown("Premium principle", _PRINCIPLES.values(), 15)
        self.principle.setToolTip("How each layer's technical premium is loaded.")
        self.forms = {name: Form(document, [each], _PRICING, aligned=False) for name, each in PARAMETERS.items()}
        self.level = Form(document, [LEVEL], _PRICING, aligned=False)
        self.setLayout(row(Text("Pricing", wrap=False), self.principle, *self.forms.values(), self.level, spacing=6))
        for form in (*self.forms.values(), self.level):
            for field in form.fields.values():
                field.setMaximumWidth(letters(self, _SHORT))
        self.principle.activated.connect(self._choose)

    @property
    def _chosen(self) -> str | None:
        name: str | None = self._document.draft.at((*_PRICING, "principle"))
        return name

    def sync(self) -> None:
        self.principle.setCurrentIndex(list(_PRINCIPLES).index(self._chosen))
        for form, shown in [
            *((f, name == self._chosen) for name, f in self.forms.items()),
            (self.level, self._chosen == "cost_of_capital"),
        ]:
            form.setVisible(shown)
            if shown:
                form.sync()

    def widget_for(self, place: Place) -> QWidget | None:
        if place[:1] != _PRICING:
            return None
        forms = [self.level, *([self.forms[self._chosen]] if self._chosen else [])]
        return next(
            (found for form in forms if form.isVisibleTo(self) and (found := form.widget_for(place))), self.principle
        )

    def _choose(self, index: int) -> None:
        if (name := list(_PRINCIPLES)[index]) != self._chosen:
            self._document.edit(_PRICING, name and {"principle": name, "parameter": PARAMETERS[name].example})
