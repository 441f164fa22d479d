"""The left-hand panel: the risks, and the chosen one's model, method and report."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from engine.methods.question import AMOUNTS, LEVELS
from engine.methods.registry import METHODS
from engine.model.frequency import FREQUENCIES
from engine.model.policy import POLICY
from engine.model.severity import SEVERITIES
from engine.study import NAME, TITLE
from gui.forms import risks
from gui.forms.family import FamilyForm
from gui.forms.form import Form
from gui.forms.preview import Preview
from gui.state.document import Document
from gui.state.jobs import Runner
from gui.state.results import Results
from gui.widgets.parts import STRETCH, Caption, DropDown, Fold, Text, card, column, discard, holder, row, scrolling


class ModelPanel(QWidget):
    def __init__(self, document: Document, runner: Runner, results: Results) -> None:
        super().__init__()
        self._document, self._results = document, results
        self.risks = DropDown("Risk")
        self.risks.activated.connect(document.select)
        self.frequency, self.severity = (
            FamilyForm(document, FREQUENCIES, "Frequency"),
            FamilyForm(document, SEVERITIES, "Severity"),
        )
        self.previews = Preview(runner, FREQUENCIES), Preview(runner, SEVERITIES)
        self.policy, self.report = Form(document, POLICY), Form(document, [LEVELS, AMOUNTS], ("report",))
        self.name, self.title = Form(document, [NAME]), Form(document, [TITLE])
        self._terms, self._names = (
            Fold("Policy terms", self.policy),
            Fold("Names", holder(column(self.name, self.title, spacing=3))),
        )
        self.method = DropDown("Method", (method.label for method in METHODS.values()))
        self.method.activated.connect(self._choose_method)
        self.settings, self._method_name = Form(document, []), ""
        self._settings_slot, self._method_note = column(self.settings), Text(role="muted")
        cards = (
            (card(self.frequency, self.previews[0], spacing=2), "distributions"),
            (card(self.severity, self.previews[1], spacing=2), "distributions"),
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
            (card(self._terms, self._names, spacing=3), "layers-and-portfolios"),
        )
        for frame, topic in cards:
            frame.setProperty("topic", topic)
        area = scrolling(column(*(frame for frame, _ in cards), STRETCH, spacing=6))
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setLayout(column(row((self.risks, 1), self._risk_menu(), spacing=4), (area, 1), spacing=6))
        document.problem_changed.connect(self._sync)
        results.changed.connect(self._show_chosen)
        self._sync()

    def minimumSizeHint(self) -> QSize:
        return QSize(self.fontMetrics().horizontalAdvance("n") * 41, 200)

    def rename(self) -> None:
        self._names.button.setChecked(True)
        self.name.fields["name"].setFocus()

    def _risk_menu(self) -> QToolButton:
        menu = QMenu(self)
        for text, action in risks.ACTIONS.items():
            menu.addAction(text, partial(action, self._document, self))
        menu.addAction("Rename risk", self.rename)
        tool = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        tool.setText("Risks  ")
        tool.setMenu(menu)
        return tool

    def _sync(self) -> None:
        document, place = self._document, self._document.risk_place
        self.risks.offer(
            (risk.get("name") or f"Risk {k}" for k, risk in enumerate(document.draft["risk"], 1)), document.index
        )
        for form, preview, key in zip(
            (self.frequency, self.severity), self.previews, ("frequency", "severity"), strict=True
        ):
            form.sync((*place, key))
            preview.follow(form.table)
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

    def _show_chosen(self) -> None:
        summary = self._results.summary
        self.settings.show_chosen(summary.distribution.chosen() if summary and self._results.fresh else {})

    def _choose_method(self, index: int) -> None:
        method, old = list(METHODS.values())[index], self._document.draft.get("method", {})
        kept = {p.name: old[p.name] for p in method.parameters[method.approximate :] if p.name in old}
        self._document.edit(("method",), {"name": method.name, **kept})
