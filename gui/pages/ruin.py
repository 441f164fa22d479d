"""The probability of ruin against capital, for Poisson or renewal arrivals."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QWidget

from engine.analyses.ruin import ANALYSIS
from engine.analyses.ruin.question import RUIN
from engine.analyses.ruin.result import Ruin
from engine.analyses.ruin.suggestions import first_ruin_question, first_waiting_time
from engine.analyses.ruin.surplus import NO_ARRIVALS
from engine.analyses.ruin.views import chart_names, ruin_answer, ruin_charts
from engine.analyses.what_if.measures import NET_RUIN
from engine.errors import Place
from engine.model.compound import Compound
from engine.model.severity import SEVERITIES
from engine.model.tables.lives import Lives
from engine.views.answer import HEADLINE_ROWS
from gui.forms.family import FamilyForm
from gui.forms.form import Form
from gui.pages.page import Context, Page
from gui.state.document import Focus
from gui.state.jobs import Task
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, SidePanel, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_INVITATION = "How much capital keeps this risk from exhausting it, within a year or for ever, given a steady premium?"
_PLOT_WIDTH = 40  # letters: a small screen then shows two, with the rest under tabs
_TIMED_WIDTH = 90  # for a headline with a column for each of two horizons
_SHEETS, _PLOTS = ("Chances", "Capitals", "Times"), ("Capital", "Time", "Paths", "Claims")


class RuinPage(Page):
    topic = "ruin"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.begin = button("Add a ruin analysis", self._begin, primary=True)
        self._invitation = Text(_INVITATION, "muted")
        self._empty = holder(column(self._invitation, row(self.begin, STRETCH)))
        self.form = Form(self.document, (p for p in RUIN if p.kind != "severity"))
        self.renewal = QCheckBox("Renewal arrivals")
        self.renewal.clicked.connect(self._set_renewal)
        self.waiting = FamilyForm(self.document, SEVERITIES, "Waiting time")
        self.sheets = [SheetView(name) for name in _SHEETS]
        self.plots, self._panes = {name: Plot() for name in _PLOTS}, Panes()
        self._panes.plot_width = _PLOT_WIDTH
        self.sweep = button("Sweep the retention", self._sweep, tip="Shows which retention makes ruin least likely.")
        remove = button("Remove the analysis", lambda: self.document.edit(self._place, None))
        editor = SidePanel(card(self.form, self.renewal, self.waiting, self.sweep, remove))
        self._body = holder(row(editor, (self._panes, 1), spacing=6))
        self.setLayout(column(self.status, self._empty, (self._body, 100), STRETCH, spacing=6))
        self._work = self.task("Ruin", self._show)
        self._suggesting = Task(self.runner, self, "Suggesting values")
        self._suggested_for: Focus | None = None
        self._suggesting.done.connect(self._enter_suggestion)
        self._suggesting.failed.connect(self.fail)
        self._suggesting.failed.connect(self.sync)
        self._suggesting.stopped.connect(self.sync)

    @property
    def heading(self) -> tuple[str, str] | None:
        document = self.document
        if document.draft.at(self._place) is None:
            return None
        return (document.under_option(document.name), "net: ruin") if self._net else (document.name, "gross: ruin")

    @property
    def least_width(self) -> int:  # type: ignore[override]
        return _TIMED_WIDTH * bool(self.document.draft.at((*self._place, "horizons")))

    @property
    def _net(self) -> bool:
        return self.document.draft.at((*self._place, "net")) is True and self._layered

    @property
    def _layered(self) -> bool:
        return bool(self.document.draft.at((*self.document.risk_place, "layer")))

    @property
    def _place(self) -> Place:
        return *self.document.risk_place, "ruin"

    def scope(self) -> object:
        return super().scope(), self.heading is None, self._net and self.document.option

    def subject(self) -> object:
        study = super().subject()
        return (study, self.document.option) if study and ANALYSIS.input_of(self.document.risk) else None

    def sync(self) -> None:
        if self._suggested_for != self.document.focus:
            self._suggesting.cancel()
        table = self.document.draft.at(self._place)
        lives = Lives.key in self.document.draft.at(self.document.risk_place)
        self._invitation.say(NO_ARRIVALS if lives else _INVITATION)
        self.begin.setEnabled(not lives)
        self._empty.setVisible(table is None)
        self._body.setVisible(table is not None)
        self.form.sync(self._place)
        self.form.offer("net", self._layered or bool(table and table.get("net")))
        self.sweep.setVisible(self._net)
        renewal = bool(table and "waiting" in table)
        self.renewal.setChecked(renewal or (table is not None and self._suggesting.running))
        self.waiting.setVisible(renewal)
        if renewal:
            self.waiting.sync((*self._place, "waiting"))

    def refresh(self) -> None:
        self.calculate(self._work, partial(ANALYSIS.result, index=self.document.index, option=self.document.option))

    def _show(self, ruin: Ruin) -> None:
        """A sheet that the headline holds whole is not repeated."""
        answer, sheets = ruin_answer(ruin)
        self.announce(answer)
        for view, sheet in zip(self.sheets, sheets, strict=True):
            view.show_sheet(sheet)
        wanted = zip(_SHEETS, self.sheets, sheets, (HEADLINE_ROWS, HEADLINE_ROWS, 0), strict=True)
        tables: list[tuple[str, QWidget]] = [
            (name, view) for name, view, sheet, most in wanted if len(sheet.rows) > most
        ]
        names = chart_names(ruin)
        plots = [(name, self.plots[name]) for name in names]
        self._panes.offer([*plots[: names.index("Paths")], *tables, *plots[names.index("Paths") :]])
        self.draw([plot for _, plot in plots], lambda: list(ruin_charts(ruin).values()))

    def _begin(self) -> None:
        self._suggest(self._place, first_ruin_question)

    def _sweep(self) -> None:
        self.leads_to.emit("What if", f"Sweep; {NET_RUIN}")

    def _set_renewal(self, renewal: bool) -> None:
        """Add a waiting time between claims to the analysis, or take it away to return to Poisson arrivals."""
        if self.document.draft.at(self._place) is None:
            return
        place = (*self._place, "waiting")
        if renewal:
            self._suggest(place, first_waiting_time)
        else:
            self._suggesting.cancel()
            self.document.edit(place, None)

    def _suggest(self, place: Place, suggestion: Callable[[Compound], dict[str, Any]]) -> None:
        """Have a worker find starting values for a place, since they need the risk's compound sum, which can be slow."""
        risk = self.document.risk
        self._suggested_for = self.document.focus
        self._suggesting.start(lambda: (place, suggestion(risk.compound.usual)))

    def _enter_suggestion(self, suggestion: tuple[Place, dict[str, Any]]) -> None:
        """Write the values into the study, unless the user has since left the risk or removed the analysis."""
        place, values = suggestion
        draft = self.document.draft
        if self._suggested_for == self.document.focus and draft.at(place[:-1]) is not None and draft.at(place) is None:
            self.document.edit(place, values)
