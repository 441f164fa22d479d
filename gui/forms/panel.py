"""The panel on the left of the main window, in which the user types the chosen risk's model.

From the top it has the frequency and the severity (or a summary of the table that stands in for both, such as a list
of events), the numerical method, the figures to report, and the premium, small claims, policy terms, settlement and
names. It follows the document by itself, and shows its draft: the study as typed so far.
"""

from __future__ import annotations

from itertools import pairwise

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from engine.analyses.contents import LABELS
from engine.analyses.reading import NAME
from engine.analyses.tables.views import description, fault_summary
from engine.core.parameters import Parameter
from engine.distributions.question import AMOUNTS, LEVELS
from engine.editing.table_risks import without_table
from engine.errors import Place
from engine.methods.registry import METHODS, Method
from engine.model.frequency import FREQUENCIES
from engine.model.policy import LAWS, POLICY, has_only_annual_total
from engine.model.settlement import DISCOUNT, INDEX, PATTERN, SETTLEMENT
from engine.model.severity import SEVERITIES
from engine.model.tables import table_of
from engine.views.wording import settlement_sentences
from gui.forms.family import FamilyForm
from gui.forms.fields import LongListField
from gui.forms.form import Form
from gui.forms.line import LineForm
from gui.forms.preview import Preview
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.numbers import localised
from gui.widgets.parts import (
    Caption,
    DropDown,
    Fold,
    SidePanel,
    SteadyText,
    Text,
    button,
    card,
    column,
    discard,
    holder,
    row,
)

_SETTLEMENT_LINES = 3  # that are kept for the note on settlement, which is as long as it gets


def _settings_of(method: Method) -> list[Parameter]:
    """Return the settings to offer for a method. An approximation has no use for the first, the digits wanted."""
    return list(method.parameters[1:] if method.approximate else method.parameters)


class ModelPanel(SidePanel):
    """The column of forms for the chosen risk.

    `frequency`, `severity`, `line`, `policy`, `pattern`, `settlement` and `name` edit the risk. `method` and its
    `settings`, `report` (the confidence levels), `amounts` and `title` edit the whole study. The `drop_table` button
    swaps a table for the two distributions. The window puts `notes` under the panel, where they move no field.
    """

    table_wanted = Signal()  # the user asked to see the risk's table

    def __init__(self, document: Document, runner: Runner, results: Results) -> None:
        super().__init__()
        self._document = document
        self._results = results
        self._shown_risk = document.focus
        self._shown_method = ""
        self.frequency = FamilyForm(document, FREQUENCIES, "Frequency")
        self.severity = FamilyForm(document, SEVERITIES, "Severity")
        self.previews = Preview(runner, FREQUENCIES), Preview(runner, SEVERITIES)
        self.line = LineForm(document)
        self.line_fold = Fold("Premium and small claims", self.line)
        self.policy = Form(document, POLICY)
        self.pattern = Form(document, [LongListField(PATTERN)], wide=True)
        self.settlement = Form(document, [DISCOUNT, INDEX])
        self._settlement_note = SteadyText(_SETTLEMENT_LINES, "muted")
        self.report = Form(document, [LEVELS], ("report",), aligned=False, wide=True)
        self.report.emphasise(LEVELS.name)
        self.amounts = Form(document, [AMOUNTS], ("report",))
        self._amounts_fold = Fold("Chance of exceeding an amount", self.amounts, bold=False)
        self.notes = holder(column(self.line.note))
        self.notes.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.name = Form(document, [NAME])
        self.title = Form(document, LABELS[:2])  # the title and the units
        self._policy_fold = Fold("Policy terms", self.policy)
        self._settlement_fold = Fold(
            "Settlement and discounting",
            holder(column(self.pattern, self.settlement, self._settlement_note, spacing=3)),
        )
        self._names_fold = Fold("Names and units", holder(column(self.name, self.title, spacing=3)))
        self.method = DropDown("Method", (method.label for method in METHODS.values()))
        self.method.setToolTip(
            "The numerical method that computes the distribution. Automatic suits almost every study."
        )
        self.method.activated.connect(self._choose_method)
        self.settings = Form(document, [])
        self._settings_slot = column(self.settings)
        self._method_note = Text(role="muted")
        self._factors_note = Text(role="muted")
        self._table_kind = Text(" ", "heading")
        self._table_size = Text(" ", "muted")
        self.drop_table = button(
            "Use a frequency and a severity",
            self._drop_table,
            tip="Replaces this risk's table by two distributions. You can undo it.",
        )
        show_table = button("Show the table", self.table_wanted.emit)
        self._table_card = card(self._table_kind, self._table_size, show_table, self.drop_table)
        self._distribution_cards = [
            card(form, preview, spacing=2)
            for form, preview in zip((self.frequency, self.severity), self.previews, strict=True)
        ]
        self._lay_out()
        document.problem_changed.connect(self._sync)  # which is emitted after every edit
        document.replacing.connect(lambda: self.verticalScrollBar().setValue(0))
        results.changed.connect(self._show_automatic_settings)
        self._sync()

    def _lay_out(self) -> None:
        """Stack the cards, each with its topic: the page of the manual that Help opens from it."""
        method_row = row(Caption("Method", "heading"), (self.method, 1), spacing=6)
        topics: dict[QWidget, str] = {
            self._table_card: "tables",
            **dict.fromkeys(self._distribution_cards, "distributions"),
            self._factors_note: "dependence",
            card(method_row, self._method_note, self._settings_slot, spacing=3): "methods",
            card(self.report, self._amounts_fold, spacing=3): "getting-started",
            card(self.line_fold, self._policy_fold, self._settlement_fold, self._names_fold, spacing=3): "reinsurance",
        }
        self.line_fold.setProperty("topic", "distributions")
        for widget, topic in topics.items():
            widget.setProperty("topic", topic)
        self.fill(*topics)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the drop-down list that edits a place, if one does. The forms answer for their own fields."""
        return self.method if place == ("method", "name") else self.line.widget_for(place)

    def showEvent(self, event: QShowEvent) -> None:
        self._sync()

    def _sync(self) -> None:
        """Show the draft in every form, unless the panel is folded away."""
        if self.isHidden() and self.parentWidget():
            return
        draft = self._document.draft
        place = self._document.risk_place
        self._show_model(place)
        self.line.sync()
        self.line_fold.follow(self.line.in_use)
        factors = [name for name, weight in draft.at((*place, "factors"), {}).items() if weight]
        note = f"This risk's figures include shared factors from the Portfolio page: {', '.join(factors)}."
        self._factors_note.say(note if factors else "")
        method = METHODS[draft.at(("method", "name"), "auto")]
        if method.name != self._shown_method:
            self._build_settings(method)
        self.policy.sync((*place, "policy"))
        for form in (self.pattern, self.settlement):
            form.sync((*place, SETTLEMENT))
        settlement = None if self._document.error else self._document.risk.settlement
        self._settlement_note.say(localised(settlement_sentences(settlement)) if settlement else "")
        self.name.sync(place)
        for form in (self.settings, self.report, self.amounts, self.title):
            form.sync()
        self._amounts_fold.follow(self.amounts.in_use)
        self._policy_fold.follow(self.policy.in_use)
        self._settlement_fold.follow(self.pattern.in_use or self.settlement.in_use)
        self._show_automatic_settings()

    def _show_model(self, place: Place) -> None:
        """Show the summary of the risk's table if it has one, and otherwise any frequency and severity."""
        another_risk = self._document.focus != self._shown_risk
        self._shown_risk = self._document.focus
        risk = self._document.draft.at(place)
        table = table_of(risk)
        has_laws = not table and not has_only_annual_total(risk)
        self._table_card.setVisible(bool(table))
        for frame in self._distribution_cards:
            frame.setVisible(has_laws)
        if table:
            self._table_kind.say(table.label)
            self._table_size.say(fault_summary(table) if table.faults else description(table))
        if not has_laws:
            return
        for form, preview, key in zip((self.frequency, self.severity), self.previews, LAWS, strict=True):
            form.sync((*place, key))
            preview.follow(form.table, another_risk)

    def _build_settings(self, method: Method) -> None:
        """Replace the form of settings by the one for this method."""
        self._shown_method = method.name
        self.method.setCurrentIndex(list(METHODS).index(method.name))
        discard(self.settings)
        self.settings = Form(self._document, _settings_of(method), ("method",))
        self._settings_slot.addWidget(self.settings)
        self._method_note.say("" if method.name == "auto" else method.summary)
        for previous, following in pairwise([self.method, *self.settings.fields.values()]):
            QWidget.setTabOrder(previous, following)

    def _show_automatic_settings(self) -> None:
        """Show the values that the engine chose for the settings left empty, while its result is up to date."""
        summary = self._results.summary
        self.settings.show_chosen(summary.distribution.chosen() if summary and self._results.fresh else {})

    def _drop_table(self) -> None:
        place = self._document.risk_place
        self._document.edit(place, without_table(self._document.draft.at(place)))

    def _choose_method(self, index: int) -> None:
        """Switch to another method, keeping the settings that it shares with the old one."""
        method = list(METHODS.values())[index]
        old = self._document.draft.get("method", {})
        kept = {setting.name: old[setting.name] for setting in _settings_of(method) if setting.name in old}
        self._document.edit(("method",), {"name": method.name, **kept})
