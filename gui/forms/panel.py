"""The left-hand panel: the chosen risk's model, method and report."""

from __future__ import annotations

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from engine.analyses.contents import LABELS
from engine.analyses.reading import NAME
from engine.analyses.tables.views import description
from engine.distributions.question import AMOUNTS, LEVELS
from engine.distributions.summary import listed
from engine.editing.table_rows import without_table
from engine.errors import Place
from engine.methods.registry import METHODS
from engine.model.frequency import FREQUENCIES
from engine.model.policy import LAWS, POLICY
from engine.model.severity import SEVERITIES
from engine.model.tables import table_of
from gui.forms.family import FamilyForm
from gui.forms.form import Form
from gui.forms.preview import Preview
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.parts import (
    Caption,
    DropDown,
    Fold,
    SidePanel,
    Text,
    button,
    card,
    column,
    discard,
    holder,
    row,
)


class ModelPanel(SidePanel):
    table_wanted = Signal()

    def __init__(self, document: Document, runner: Runner, results: Results) -> None:
        super().__init__()
        self._document, self._results, self._focus = document, results, document.focus
        self.frequency, self.severity = (
            FamilyForm(document, FREQUENCIES, "Frequency"),
            FamilyForm(document, SEVERITIES, "Severity"),
        )
        self.previews = Preview(runner, FREQUENCIES), Preview(runner, SEVERITIES)
        self.policy, self.report = Form(document, POLICY), Form(document, [LEVELS, AMOUNTS], ("report",))
        self.name, self.title = Form(document, [NAME]), Form(document, LABELS[:2])
        self._terms, self._names = (
            Fold("Policy terms", self.policy),
            Fold("Names and units", holder(column(self.name, self.title, spacing=3))),
        )
        self.method = DropDown("Method", (method.label for method in METHODS.values()))
        self.method.activated.connect(self._choose_method)
        self.settings, self._method_name = Form(document, []), ""
        self._settings_slot, self._method_note = column(self.settings), Text(role="muted")
        self._factors = Text(role="muted")
        self._table_kind, self._table_size = Text(" ", "heading"), Text(" ", "muted")
        self.untable = button(
            "Use a frequency and a severity", self._drop_table, tip="In place of the table. This can be undone."
        )
        self._table = card(
            self._table_kind, self._table_size, button("Show the table", self.table_wanted.emit), self.untable
        )
        self._laws = card(self.frequency, self.previews[0], spacing=2), card(self.severity, self.previews[1], spacing=2)
        cards = (
            (self._table, "tables"),
            *((frame, "distributions") for frame in self._laws),
            (self._factors, "dependence"),
            (
                card(
                    row(Caption("Method", "heading"), (self.method, 1), spacing=6),
                    self._method_note,
                    self._settings_slot,
                    self.report,
                    spacing=3,
                ),
                "methods",
            ),
            (card(self._terms, self._names, spacing=3), "reinsurance"),
        )
        for frame, topic in cards:
            frame.setProperty("topic", topic)
        self.fill(*(frame for frame, _ in cards))
        document.problem_changed.connect(self._sync)
        results.changed.connect(self._show_chosen)
        self._sync()

    def widget_for(self, place: Place) -> QWidget | None:
        return self.method if place == ("method", "name") else None

    def showEvent(self, event: QShowEvent) -> None:
        self._sync()

    def _sync(self) -> None:
        if self.isHidden() and self.parentWidget():
            return
        document, place = self._document, self._document.risk_place
        moved, self._focus = document.focus != self._focus, document.focus
        table = table_of(document.draft.at(place))
        for frame in (self._table, *self._laws):
            frame.setVisible((frame is self._table) == bool(table))
        if table:
            self._table_kind.say(table.label)
            self._table_size.say("Some rows need mending." if table.faults else description(table))
        for form, preview, key in (
            () if table else zip((self.frequency, self.severity), self.previews, LAWS, strict=True)
        ):
            form.sync((*place, key))
            preview.follow(form.table, moved)
        names = [name for name, weight in document.draft.at((*place, "factors"), {}).items() if weight]
        self._factors.say(f"The figures include {listed(names)}, shared on the Portfolio page." if names else "")
        method = METHODS[document.draft.at(("method", "name"), "auto")]
        if method.name != self._method_name:
            self._method_name = method.name
            self.method.setCurrentIndex(list(METHODS).index(method.name))
            discard(self.settings)
            self.settings = Form(document, method.parameters[method.approximate :], ("method",))
            self._settings_slot.addWidget(self.settings)
            self._method_note.say(method.summary * (method.name != "auto"))
            for before, after in zip(
                [self.method, *self.settings.fields.values()], self.settings.fields.values(), strict=False
            ):
                QWidget.setTabOrder(before, after)
        self.policy.sync((*place, "policy"))
        self.name.sync(place)
        for other in (self.settings, self.report, self.title):
            other.sync()
        self._terms.follow(self.policy.in_use)
        self._show_chosen()

    def _show_chosen(self) -> None:
        summary = self._results.summary
        self.settings.show_chosen(summary.distribution.chosen() if summary and self._results.fresh else {})

    def _drop_table(self) -> None:
        self._document.edit(place := self._document.risk_place, without_table(self._document.draft.at(place)))

    def _choose_method(self, index: int) -> None:
        method, old = list(METHODS.values())[index], self._document.draft.get("method", {})
        kept = {p.name: old[p.name] for p in method.parameters[method.approximate :] if p.name in old}
        self._document.edit(("method",), {"name": method.name, **kept})
