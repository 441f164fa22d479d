"""The line of fields under a risk's layers, for what their terms refer to: the subject premium and the settlement.

Each field appears only while some column of the layers' grid needs it. The settlement is also in the model panel.
"""

from __future__ import annotations

from PySide6.QtWidgets import QWidget

from engine.analyses.reinsurance.in_force import SUBJECT_PREMIUM, implied_subject
from engine.analyses.reinsurance.index_clause import INDEX_CLAUSE
from engine.errors import Place, place_of
from engine.model.settlement import INDEX, PATTERN, SETTLEMENT
from gui.forms.fields import TextField
from gui.forms.form import Form
from gui.state.document import Document
from gui.widgets.numbers import typed
from gui.widgets.parts import STRETCH, letters, row

_NUMBER_WIDTH = 15  # letters in the field of one number, which leaves the rest of the line to the pattern


class TreatyBasis(QWidget):
    """The forms `subject`, `pattern` and `index`, each of one field. The owner calls `sync` after every edit."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.subject = Form(document, [SUBJECT_PREMIUM], aligned=False)
        self.pattern = Form(document, [PATTERN], aligned=False)
        self.index = Form(document, [INDEX], aligned=False)
        for field in (*self.subject.fields.values(), *self.index.fields.values()):
            field.setFixedWidth(letters(self, _NUMBER_WIDTH))
        self.setLayout(row(self.subject, (self.pattern, 20), self.index, STRETCH, spacing=16))
        self.hide()

    def sync(self, has_rates: bool, has_index_clauses: bool) -> None:
        """Show the chosen risk's values, in the fields that rates and index clauses need."""
        place = self._document.risk_place
        field = self.subject.fields[SUBJECT_PREMIUM.name]
        assert isinstance(field, TextField)
        implied = implied_subject(self._document.draft.at(place))
        field.absent = typed(implied) if implied else str(SUBJECT_PREMIUM.absent)
        field.setPlaceholderText(field.absent)
        self.subject.sync(place)
        self.subject.setVisible(has_rates)
        problem = self._document.problem
        is_clause_refused = problem is not None and place_of(problem)[:2] == place and INDEX_CLAUSE in place_of(problem)
        for form in (self.pattern, self.index):
            form.sync((*place, SETTLEMENT))
            form.setVisible(has_index_clauses)
            if is_clause_refused and not form.in_use:
                for empty in form.fields.values():
                    empty.mark(True)
        self.setVisible(has_rates or has_index_clauses)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the field on show that edits this place, if there is one."""
        forms = (form for form in (self.subject, self.pattern, self.index) if not form.isHidden())
        return next((field for form in forms if (field := form.widget_for(place))), None)
