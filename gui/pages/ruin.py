"""The Ruin page: the probability that the chosen risk's claims exhaust a capital, given a steady premium.

Until the risk has a ruin analysis, the page only invites the user to add one. It then shows a form for the premium, the
capitals and the time horizons, beside tables and plots that the engine computes on a worker. Claims arrive as a Poisson
process, or with *renewal arrivals* after waiting times from a distribution that the user chooses.

A *place* is a path of keys into the study, and the *draft* is the study as typed. The *headline* is the card of main
figures above the page.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox

from engine.analyses.ruin import ANALYSIS, timed_claims
from engine.analyses.ruin.question import RUIN
from engine.analyses.ruin.result import Ruin
from engine.analyses.ruin.suggestions import first_ruin_question, first_waiting_time
from engine.analyses.ruin.surplus import NO_ARRIVALS
from engine.analyses.ruin.views import chart_names, ruin_answer, ruin_charts
from engine.analyses.what_if.measures import NET_RUIN
from engine.errors import Place
from engine.model.compound import ClaimSum
from engine.model.inflated import without_factor
from engine.model.severity import SEVERITIES
from engine.model.tables.lives import Lives
from gui.forms.family import FamilyForm
from gui.forms.form import Form
from gui.pages.page import Context, Page
from gui.state.document import Focus
from gui.state.jobs import Task
from gui.widgets.glossary import Glossary
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, SidePanel, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView

_INVITATION = (
    "The insurer starts with some capital, receives premium steadily, and pays this risk's claims as they come. Ruin "
    "is the moment when its money runs out. A ruin analysis gives:"
)
_PROMISED = (
    ("Probability of ruin", "The chance that a given capital runs out, within some years or ever."),
    ("Capital needed", "The capital that keeps that chance down to a target, such as 1 in 200."),
)
_HOW_TO_ASK = "Enter capitals to get their probability of ruin, or target chances to get the capital needed."
_UNCERTAIN = (
    "The chance of ruin cannot be computed while this risk has uncertain parameters. On the Uncertainty page, set "
    "each parameter to Known, in this risk or in a duplicate of it."
)
_PLOT_WIDTH = 62  # letters: a small screen then shows one wide plot, with the rest under tabs
_WIDTH_WITH_HORIZONS = 90  # letters, for a headline with a column for each of two horizons
_SHEETS = ("Chances", "Capitals", "Times")  # the engine's tables, in the order in which it returns them
_PLOTS = ("Capital", "Time", "Paths", "Claims")


class RuinPage(Page):
    """The form of the chosen risk's ruin analysis beside its results, or an invitation to add the analysis."""

    topic = "ruin"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.begin = button("Add a ruin analysis", self._add_analysis, primary=True)
        self._obstacle = Text()
        self._empty = card(Glossary(_INVITATION, _PROMISED), self._obstacle, row(self.begin, STRETCH))
        self.form = Form(self.document, (p for p in RUIN if p.kind != "severity"))
        self.renewal = QCheckBox("Renewal arrivals")
        self.renewal.setToolTip(
            "Lets you choose the distribution of the time between claims, in place of Poisson arrivals."
        )
        self.renewal.clicked.connect(self._set_renewal)
        self.waiting = FamilyForm(self.document, SEVERITIES, "Waiting time")
        self.sheets = [SheetView(name) for name in _SHEETS]
        self._tables = holder(column(*((view, 1) for view in self.sheets), spacing=10))
        self.plots = {name: Plot() for name in _PLOTS}
        self._panes = Panes()
        self._panes.plot_width = _PLOT_WIDTH
        self.sweep = button(
            "Sweep the retention",
            self._sweep_retention,
            tip="Opens the What if page, to find the retention that makes ruin least likely.",
        )
        remove = button("Remove the analysis", lambda: self.document.edit(self._place, None))
        editor = SidePanel(card(Text(_HOW_TO_ASK, "muted"), self.form, self.renewal, self.waiting, self.sweep, remove))
        self._body = holder(row(editor, (self._panes, 1), spacing=6))
        self.setLayout(column(self._empty, (self._body, 100), STRETCH, self.status, spacing=6))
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
        return (document.under_option(document.name), "net: ruin") if self._is_net else (document.name, "gross: ruin")

    @property
    def least_width(self) -> int:  # type: ignore[override]
        return _WIDTH_WITH_HORIZONS if self.document.draft.at((*self._place, "horizons")) else 0

    @property
    def _is_net(self) -> bool:
        """Whether the analysis is of the claims net of the risk's reinsurance."""
        return self.document.draft.at((*self._place, "net")) is True and self._has_layers

    @property
    def _has_layers(self) -> bool:
        return bool(self.document.draft.at((*self.document.risk_place, "layer")))

    @property
    def _place(self) -> Place:
        """Where the study holds the chosen risk's ruin analysis."""
        return *self.document.risk_place, "ruin"

    def scope(self) -> object:
        return super().scope(), self.heading is None, self._is_net and self.document.option

    def subject(self) -> object:
        study = super().subject()
        return (study, self.document.option) if study and ANALYSIS.input_of(self.document.risk) else None

    def sync(self) -> None:
        """Show the form or the invitation, as the draft requires. A list of lives has no arrivals, and so no ruin."""
        if self._suggested_for != self.document.focus:
            self._suggesting.cancel()
        table = self.document.draft.at(self._place)
        lives = Lives.key in self.document.draft.at(self.document.risk_place)
        obstacle = NO_ARRIVALS if lives else _UNCERTAIN if self.document.risk.uncertainty else ""
        self._obstacle.say(obstacle)
        self.begin.setEnabled(not obstacle)
        self._empty.setVisible(table is None)
        self._body.setVisible(table is not None)
        self.form.sync(self._place)
        self.form.offer("net", self._has_layers or bool(table and table.get("net")))
        self.sweep.setVisible(self._is_net)
        renewal = bool(table and "waiting" in table)
        self.renewal.setChecked(renewal or (table is not None and self._suggesting.running))
        self.waiting.setVisible(renewal)
        if renewal:
            self.waiting.sync((*self._place, "waiting"))

    def refresh(self) -> None:
        self.calculate(self._work, partial(ANALYSIS.result, index=self.document.index, option=self.document.option))

    def _show(self, ruin: Ruin) -> None:
        answer, sheets = ruin_answer(ruin)
        self.announce(answer)
        for view, sheet in zip(self.sheets, sheets, strict=True):
            view.show_sheet(sheet)
            view.setVisible(bool(sheet.rows))
        plots = [(name, self.plots[name]) for name in chart_names(ruin)]
        has_tables = any(sheet.rows for sheet in sheets)
        self._panes.offer([*plots, ("Tables", self._tables)] if has_tables else plots)
        self.draw([plot for _, plot in plots], lambda: list(ruin_charts(ruin).values()))

    def _add_analysis(self) -> None:
        self._suggest(self._place, first_ruin_question)

    def _sweep_retention(self) -> None:
        """Turn to the What if page, to plot the net probability of ruin against the retention."""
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

    def _suggest(self, place: Place, suggestion: Callable[[ClaimSum], dict[str, Any]]) -> None:
        """Have a worker find starting values for a place in the study.

        They need the risk's compound sum, the model of its yearly total, which can take seconds to build.
        """
        risk = self.document.risk
        self._suggested_for = self.document.focus
        self._suggesting.start(
            lambda: (place, suggestion(without_factor(timed_claims(risk).usual, "the ruin calculation")))
        )

    def _enter_suggestion(self, suggestion: tuple[Place, dict[str, Any]]) -> None:
        """Write the values into the study, unless the user has since left the risk or removed the analysis."""
        place, values = suggestion
        draft = self.document.draft
        if self._suggested_for == self.document.focus and draft.at(place[:-1]) is not None and draft.at(place) is None:
            self.document.edit(place, values)
