"""From a claims file to a fitted model, with the uncertainty of the fit."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QApplication, QStackedWidget, QWidget

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.bootstrap import Resamples, bootstrap
from engine.analyses.fitting.choices import CUTS, EXPOSURES, PERIOD
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.fit import Fit
from engine.analyses.fitting.fitting import Fitting, fit, implied_vars, own_family, with_fit
from engine.analyses.fitting.views import bootstrap_sheet, claims_summary, count_sheet, fit_charts, fit_sheet
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.core.parameters import Parameter, Range
from engine.errors import ModelError, Place
from engine.methods.registry import SEED
from gui.forms.fields import TextField
from gui.forms.form import Form
from gui.forms.importer import Importer
from gui.pages.page import Context, Page
from gui.widgets.choosers import CLAIMS_FILES, choose_source
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, TabBar, Text, button, card, column, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import EMPTY, SheetView
from resources import FOLDER

_VIEWS = ("File", "Severity", "Frequency", "Uncertainty")
_RESAMPLES = Parameter("resamples", "Resamples", Range(20, 100_000), kind="integer")


class DataPage(Page):
    topic, least_width = "claims-data", 96

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.fitting: Fitting | None = None
        self._picked: list[str] = []  # the families last selected
        self.importer, self.summary = Importer(self.runner), Text(role="muted")
        self.importer.read.connect(self._take)
        self.importer.asking.connect(self._show_file)
        self.use = button(
            "Use this model", self._use, primary=True, tip="Makes the selected severity and frequency the risk's."
        )
        self.views, self._stack = TabBar(), QStackedWidget()
        for name, widget in zip(
            _VIEWS,
            (card(self.importer), self._severity_view(), self._frequency_view(), self._uncertainty_view()),
            strict=True,
        ):
            self.views.addTab(name)
            self._stack.addWidget(widget)
        self.views.currentChanged.connect(self._stack.setCurrentIndex)
        self._empty = holder(
            column(
                Text(
                    "Drop a claims file here (CSV, text, xlsx, xls or ods), or paste cells from a "
                    "spreadsheet. One row is one claim.",
                    "muted",
                ),
                row(
                    button(
                        "Try the synthetic example",
                        partial(self.open_file, FOLDER / "lessons" / "synthetic-claims.csv"),
                    ),
                    STRETCH,
                ),
            )
        )
        self._body = holder(column(self.summary, (self._stack, 1), spacing=4))
        buttons = row(button("Open…", self.browse), button("Paste", self.paste), self.views, STRETCH, self.use)
        self.setLayout(column(buttons, self.status, self._empty, (self._body, 100), STRETCH, spacing=4))
        self._fit, self._implied = self.task("Fitting", self._show_fits), self.task("Fitting", self._show_implied)
        self._resample = self.task("Bootstrap", self._show_resamples, keeps_running=True)
        self._resample.partial.connect(self._show_resamples)

    def _severity_view(self) -> QWidget:
        self.cuts = [Form(self.document, [choice], aligned=False) for choice in CUTS]
        view = SheetView("Severity fits", whole_rows=True)
        self.severities = view.table
        self.severities.selectionModel().currentRowChanged.connect(self._select)
        self.plots = [Plot() for _ in range(3)]
        plots = Panes(*zip(("Q-Q", "Tail", "Mean excess"), self.plots, strict=True))
        return holder(column((card(row(*self.cuts, spacing=14), (view, 1)), 3), (plots, 2), spacing=6))

    def _frequency_view(self) -> QWidget:
        self._years = Form(self.document, (*PERIOD, EXPOSURES))
        self.frequencies, self._counts = (
            SheetView("Frequency fits", 3, titled=False, whole_rows=True),
            SheetView("Counts by year"),
        )
        self.frequencies.table.selectionModel().currentRowChanged.connect(self._choose_frequency)
        return card(self.frequencies, (row((column(self._years, STRETCH), 1), (self._counts, 1), spacing=24), 1))

    def _uncertainty_view(self) -> QWidget:
        self.resamples, self.seed = TextField(_RESAMPLES), TextField(SEED)
        self.resamples.show_value(1000)
        self.start = button("Run the bootstrap", self._bootstrap)
        self.intervals = SheetView("Bootstrap intervals", most_rows=12)
        about = (
            "The claims and the years are redrawn, the selected fits are repeated, and VaR "
            "and ES are recomputed each time."
        )
        return card(
            Text(about, "muted"),
            row(
                Text("Resamples", wrap=False), self.resamples, Text("Seed", wrap=False), self.seed, self.start, STRETCH
            ),
            self.intervals,
            STRETCH,
        )

    @property
    def pending(self) -> bool:
        return super().pending or self.importer.task.running

    @property
    def _place(self) -> Place:
        return *self.document.risk_place, "claims"

    def choose_view(self, name: str) -> None:
        if name in _VIEWS:
            self.views.setCurrentIndex(_VIEWS.index(name))

    def browse(self) -> None:
        if path := choose_source(self, "Open claims", CLAIMS_FILES):
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        self.importer.open_file(path)

    def subject(self) -> object:
        table = self.document.risk.table
        if self.document.error or "claims" not in table:
            return None
        return (
            table["claims"],
            table.get("policy"),
            self.document.question.levels,
            "years" in table["claims"] or table["frequency"],
        )

    def forget(self) -> None:
        super().forget()
        self._picked = []
        self.importer.forget()
        self.summary.say("")

    def open_for(self, inner: QWidget) -> None:
        for index in range(len(_VIEWS)):
            if (view := self._stack.widget(index)) and view.isAncestorOf(inner):
                self.views.setCurrentIndex(index)

    def _views(self) -> list[Any]:
        return [view for view in super()._views() if not self.importer.isAncestorOf(view)]

    def sync(self) -> None:
        held = self.document.draft.at(self._place) is not None
        self._empty.setVisible(not held and not self.importer.loaded)
        for widget in (self._body, self.views, self.use):
            widget.setVisible(held or self.importer.loaded)
        for index in range(len(_VIEWS)):
            self.views.setTabEnabled(index, held if index else self.importer.loaded)
        for form in (*self.cuts, self._years):
            form.sync(self._place)

    def grey(self) -> None:
        super().grey()
        self.fitting = None
        self._say_held()
        self._outdate()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.fitting is None:  # otherwise the fits stand, and a bootstrap of them may go on
            super().hideEvent(event)

    def refresh(self) -> None:
        claims = ANALYSIS.input_of(self.document.risk)
        assert claims is not None
        self._fit.start(partial(fit, claims))

    def paste(self) -> None:
        self.importer.open_text(QApplication.clipboard().text())

    def _take(self, claims: FrozenTable, again: bool) -> None:
        if self._scope != self.scope():  # another risk was chosen while the file was read, out of sight
            return
        self.document.edit(self._place, claims)
        self._show_file()

    def _say_held(self) -> None:
        """Of the study's claims, which are not those of a file that could not be read."""
        source, fitting = self.document.draft.at((*self._place, "source")), self.fitting
        if self.importer.question.text() and self.document.draft.at(self._place):
            self.summary.say(f"The study still holds its earlier claims{f', from {source}' if source else ''}.")
        else:
            self.summary.say(localised(claims_summary(fitting.claims)) if fitting else " ")

    def _show_file(self) -> None:
        self._say_held()
        self.sync()
        self.choose_view("File")

    def _severity(self, fitting: Fitting) -> Fit:
        return fitting.severities[max(self.severities.currentIndex().row(), 0)]

    def _frequency(self, fitting: Fitting) -> Fit | None:
        return fitting.frequencies[max(self.frequencies.table.currentIndex().row(), 0)] if fitting.frequencies else None

    def _selected(self) -> tuple[Fit, Fit | None] | None:
        """The selected severity and frequency, if they are usable."""
        if self.fitting is None:
            return None
        severity, frequency = self._severity(self.fitting), self._frequency(self.fitting)
        return (severity, frequency) if severity.parameters and (frequency is None or frequency.parameters) else None

    def _count(self, frequency: Fit | None) -> Any:
        return frequency.table if frequency else self.document.risk.table["frequency"]

    def _enable(self) -> None:
        for widget in (self.use, self.start):
            widget.setEnabled(self._selected() is not None)

    def _show_fits(self, fitting: Fitting) -> None:
        claims: Claims = fitting.claims
        self.severities.show_sheet(fit_sheet("", fitting.severities, []))
        self.frequencies.show_sheet(fit_sheet("", fitting.frequencies))
        self._counts.show_sheet(count_sheet(claims))
        picked = self._picked or [
            own_family(self.document.risk.table[key], fits)
            for key, fits in (("severity", fitting.severities), ("frequency", fitting.frequencies))
        ]
        tables = ((self.severities, fitting.severities), (self.frequencies.table, fitting.frequencies))
        for family, (table, fits) in zip(picked, tables, strict=True):
            table.selectRow(next((k for k, fit in enumerate(fits) if fit.family == family and fit.parameters), 0))
        self.fitting, self.stale = fitting, False
        self._say_held()
        self._choose_frequency()
        self._select()

    def _choose_frequency(self) -> None:
        self._outdate()
        if fitting := self.fitting:
            policy = self.document.risk.table.get("policy", {})
            self._implied.start(
                partial(
                    implied_vars, fitting, self._count(self._frequency(fitting)), policy, self.document.question.level
                )
            )

    def _show_implied(self, implied: list[Figure]) -> None:
        if fitting := self.fitting:
            chosen, self.fitting = self.severities.currentIndex().row(), None  # reselecting is not a new choice
            self.severities.show_sheet(fit_sheet("", fitting.severities, implied, self.document.question.level))
            self.severities.selectRow(max(chosen, 0))
            self.fitting = fitting
            self._enable()

    def _select(self) -> None:
        if self.fitting:
            self._outdate()
            self.draw(self.plots, partial(fit_charts, self.fitting.claims, self._severity(self.fitting)))

    def _outdate(self) -> None:
        """Another fit is selected, so the intervals no longer apply."""
        if chosen := self._selected():
            self._picked = [fit.family if fit else "" for fit in chosen]
        self._resample.cancel()
        self.intervals.show_sheet(EMPTY)
        self._enable()

    def _use(self) -> None:
        if self.fitting and (chosen := self._selected()):
            self.document.edit(
                self.document.risk_place, with_fit(self.document.risk.table, self.fitting.claims, *chosen)
            )

    def _bootstrap(self) -> None:
        if not (self.fitting and (chosen := self._selected())):
            return
        try:
            count, seed = (
                _RESAMPLES.check(self.resamples.value),
                SEED.check(self.seed.value if self.seed.value is not None else 1),
            )
        except ModelError as error:
            self.fail(ModelError(f"resamples and seed: {error}"))
            return
        self.status.say("")
        policy, levels = (
            self.document.risk.table.get("policy", {}),
            self.document.question.levels or (self.document.question.level,),
        )
        self._resample.start(
            partial(bootstrap, self.fitting.claims, chosen[0], self._count(chosen[1]), policy, levels, count, seed)
        )

    def _show_resamples(self, resamples: Resamples) -> None:
        if chosen := self._selected():
            self.intervals.show_sheet(bootstrap_sheet(resamples, *chosen))
