"""Two bars of controls for reinsurance: one chooses among the options, and one says how layers are priced.

An option is a named programme of layers; a study can hold several, to compare them. A premium principle is the rule
that turns a layer's loss distribution into a price, and one principle prices all the options.

The owner of each bar calls `sync` after every edit, to show the document's draft (the study as typed so far).
"""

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

# The label of each principle, under its name in the study file.
_PRINCIPLES = {
    None: "No loading",
    "expected_value": "Expected value",
    "standard_deviation": "Standard deviation",
    "cost_of_capital": "Cost of capital",
    "proportional_hazard": "Proportional hazard",
    "wang": "Wang transform",
}
_PRICING = ("pricing",)  # the keys that lead to the study's table of pricing
_FIELD_WIDTH = 7  # letters, which leaves the buttons room beside a field


class OptionBar(QWidget):
    """A list that chooses the option on show and, if `edits` is set, buttons to copy, rename, move or remove it."""

    def __init__(self, document: Document, edits: bool = True) -> None:
        super().__init__()
        self._document = document
        self._edits = edits
        self._label = Text("Option", wrap=False)
        self.chooser = DropDown("Reinsurance option", characters=10)
        self.chooser.setToolTip("An option is one programme of reinsurance for all the risks. Choose the one to show.")
        self.copy = button(
            "Copy to a new option",
            self._copy,
            tip="Start another programme from a copy of this one. The Options view compares the programmes.",
        )
        self.more = QPushButton("Rename or remove")
        self.more.setAccessibleName("Rename or remove this option")
        menu = QMenu(self.more)
        menu.addAction("Rename this option…", self._ask_name)
        self._put_first = menu.addAction(
            "Put this option first (the default for reports)", lambda: self._apply(editing.put_first)
        )
        menu.addAction("Remove this option", lambda: self._apply(editing.removed))
        self.more.setMenu(menu)
        self.setLayout(row(self._label, self.chooser, self.copy, self.more, spacing=6))
        self.chooser.activated.connect(lambda index: document.choose_option(document.options[index]))

    def sync(self) -> None:
        names = self._document.options
        chosen = self._document.option
        entries = [" ".join(name.split()) for name in names] or [editing.FIRST_OPTION]
        self.chooser.offer(entries, names.index(chosen) if names else 0)
        for naming in (self._label, self.chooser):
            naming.setVisible(self._edits or bool(names))
        for editing_button in (self.copy, self.more):
            editing_button.setVisible(self._edits)
        self.chooser.setEnabled(bool(names))
        self.more.setEnabled(bool(names))
        self.copy.setEnabled(self._document.reinsured or bool(names))
        self._put_first.setEnabled(chosen not in names[:1])

    def rename(self, name: str) -> None:
        """Give the option on show this name."""
        name = " ".join(name.split())
        if self._apply(lambda draft, option: editing.renamed(draft, option, name)):
            self._document.choose_option(name)

    def _ask_name(self) -> None:
        dialog = QInputDialog(self)
        dialog.setWindowTitle("Rename option")
        dialog.setLabelText("New name of this reinsurance option")
        dialog.setTextValue(self._document.option)
        dialog.textValueSelected.connect(self.rename)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _copy(self) -> None:
        if self._apply(lambda draft, option: editing.copied(draft, option)[0]):
            self._document.choose_option(self._document.options[-1])

    def _apply(self, edit: Callable[[FrozenTable, str], FrozenTable]) -> bool:
        """Apply an edit to the draft and the option on show, and return whether it worked. If not, say why."""
        self._document.entry_wanted.emit()  # enters any half-typed cell
        try:
            self._document.replace(edit(self._document.draft, self._document.option))
        except ModelError as error:
            message(self, "The options were not changed", sentence(cause_of(error)))
            return False
        return True


class PricingBar(QWidget):
    """A list of premium principles, followed by the field for the chosen one's parameter.

    `forms` has a one-field form for each principle, and `level` the probability level that cost of capital also needs.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.principle = DropDown("Pricing principle", _PRINCIPLES.values(), characters=15)
        self.principle.setToolTip(
            "This sets the reinsurer's loading for risk. A layer's technical premium pays for "
            "its expected loss plus this loading."
        )
        self.forms = {
            name: Form(document, [parameter], _PRICING, aligned=False) for name, parameter in PARAMETERS.items()
        }
        self.level = Form(document, [LEVEL], _PRICING, aligned=False)
        self.setLayout(
            row(Text("Pricing principle", wrap=False), self.principle, *self.forms.values(), self.level, spacing=6)
        )
        for form in (*self.forms.values(), self.level):
            for field in form.fields.values():
                field.setMaximumWidth(letters(self, _FIELD_WIDTH))
        self.principle.activated.connect(self._choose)

    @property
    def _chosen(self) -> str | None:
        """The name of the draft's principle, or None if it has none."""
        name: str | None = self._document.draft.at((*_PRICING, "principle"))
        return name

    def sync(self) -> None:
        self.principle.setCurrentIndex(list(_PRINCIPLES).index(self._chosen))
        for principle, form in [*self.forms.items(), ("cost_of_capital", self.level)]:
            form.setVisible(principle == self._chosen)
            if principle == self._chosen:
                form.sync()

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the control that edits the value which these keys lead to, or None if it is not about pricing."""
        if place[:1] != _PRICING:
            return None
        forms = [self.level, self.forms[self._chosen]] if self._chosen else [self.level]
        for form in forms:
            if form.isVisibleTo(self) and (field := form.widget_for(place)):
                return field
        return self.principle

    def _choose(self, index: int) -> None:
        name = list(_PRINCIPLES)[index]
        if name != self._chosen:
            pricing = {"principle": name, "parameter": PARAMETERS[name].example} if name else None
            self._document.edit(_PRICING, pricing)
