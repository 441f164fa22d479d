"""The model panel's form for what makes a risk a line of business: its premium, its expenses and its small claims.

Small claims are those that are too many to model one by one. They are typed as one total for the year, in money or as a
loss ratio. A place is the tuple of keys that leads to a table in the draft, which is the study as typed so far.
"""

from __future__ import annotations

from itertools import pairwise

from PySide6.QtWidgets import QCheckBox, QWidget

from engine.editing.small_claims import doubt_about_ratio, with_large_claims, with_small_claims
from engine.errors import Place, place_of
from engine.model.annual import ANNUAL, ANNUAL_KEYS, LOSS_RATIO, annual_key, as_ratio
from engine.model.policy import has_only_annual_total
from engine.model.premium import EXPENSES, PREMIUM
from engine.model.severity import SEVERITIES
from engine.model.tables import table_key
from gui.forms.family import FamilyForm
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.numbers import localised
from gui.widgets.parts import Caption, DropDown, Text, column, row

# The ways of typing small claims, by their keys in a risk's table.
_KINDS = {None: "None", LOSS_RATIO: "A loss ratio", ANNUAL: "A total for the year"}


class LineForm(QWidget):
    """The fields of the chosen risk's `premium`, and the `kind` of its small claims over the form for their law.

    `laws` has a form for each kind, of which at most one is on show. `large` is ticked if the risk has a frequency and
    a severity too. `note` doubts a loss ratio that looks mistyped. The owner places that where it can move no field,
    and calls `sync` after every edit.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.premium = Form(document, [PREMIUM, EXPENSES])
        self.kind = DropDown("Small claims", _KINDS.values())
        self.kind.setToolTip(
            "Attritional claims, which are too many to model one by one. Per-claim layers do not apply to them."
        )
        self.laws = {
            LOSS_RATIO: FamilyForm(document, SEVERITIES, "Loss ratio", as_ratio),
            ANNUAL: FamilyForm(document, SEVERITIES, "Year's total"),
        }
        self.note = Text(role="warning")
        self.large = QCheckBox("Model large claims as well")
        self.large.setToolTip(
            "Large claims follow the frequency and the severity above, and are added to the small claims."
        )
        kind_row = row(Caption("Small claims"), (self.kind, 1), spacing=6)
        self.setLayout(column(self.premium, kind_row, *self.laws.values(), self.large, spacing=3))
        for previous, following in pairwise([*self.premium.fields.values(), self.kind]):
            QWidget.setTabOrder(previous, following)
        self.kind.activated.connect(self._choose_kind)
        self.large.clicked.connect(self._choose_large)

    @property
    def in_use(self) -> bool:
        """Whether the risk has a premium, expenses or small claims."""
        return self.premium.in_use or annual_key(self._document.draft.at(self._document.risk_place)) is not None

    def sync(self) -> None:
        place = self._document.risk_place
        risk = self._document.draft.at(place)
        key = annual_key(risk)
        self.premium.sync(place)
        self.kind.setCurrentIndex(list(_KINDS).index(key))
        for each, form in self.laws.items():
            form.setVisible(each == key)
        if key:
            self.laws[key].sync((*place, key))
        self.large.setVisible(key is not None and not table_key(risk))
        self.large.setChecked(not has_only_annual_total(risk))
        problem = self._document.problem
        self.kind.mark(bool(problem and self.widget_for(place_of(problem))))
        self.note.say(localised(doubt_about_ratio(risk)))

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the list of kinds if the place is that of the small claims as a whole, and otherwise None."""
        return self.kind if place[:-1] == self._document.risk_place and place[-1] in ANNUAL_KEYS else None

    def _choose_kind(self, index: int) -> None:
        place = self._document.risk_place
        self._document.edit(place, with_small_claims(self._document.draft.at(place), list(_KINDS)[index]))

    def _choose_large(self) -> None:
        place = self._document.risk_place
        self._document.edit(place, with_large_claims(self._document.draft.at(place), self.large.isChecked()))
