"""From a claims file to a fitted model, with the uncertainty of the fit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QApplication, QStackedWidget, QWidget

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.adopting import marked_as_fitted, own_count, policy_for, with_fit
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.charts import SPLICE_MARK, THRESHOLD_MARK, fit_charts, resample_chart, threshold_charts
from engine.analyses.fitting.choices import AFTER_FITTING, CUTS, EXPOSURES, RESAMPLING, SPLICE, THRESHOLD
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import forecast_question
from engine.analyses.fitting.fitting import Fitting, fit, implied_vars
from engine.analyses.fitting.rivals import fit_cautions
from engine.analyses.fitting.splitting import Split, split
from engine.analyses.fitting.stability import round_threshold, stability_of
from engine.analyses.fitting.views import claims_summary, count_sheet, interval_sheet, year_sheet
from engine.core.figure import Figure
from engine.core.frozen import FrozenTable
from engine.editing.risks import unnamed, with_one_replaced
from engine.errors import ModelError, Place
from engine.model.severity import SEVERITIES
from engine.views.sheet import Sheet
from gui.forms.by_year import begin_year
from gui.forms.claims_importer import ClaimsImporter
from gui.forms.counting import Counting
from gui.forms.form import Form
from gui.forms.kept_choices import KeptChoices
from gui.forms.preparing import Preparing
from gui.pages.page import Context, Page
from gui.widgets.choosers import CLAIMS_FILES, choose_source
from gui.widgets.fit_table import FitTable
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Remarks, TabBar, Text, button, card, column, holder, message, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import EMPTY, SheetView
from resources import FOLDER

_EXAMPLE = FOLDER / "lessons" / "synthetic-claims.csv"
_LISTED = 12  # risks named after a split
_PLOTS = {"Threshold": ("Tail index", "VaR", "Mean excess"), "Severity": ("Tail", "Q-Q"), "Uncertainty": ("VaR",)}
_OF_FITS = ("Severity", "Frequency")  # the views that show which fits would be used
_NO_FILE = "Open the file again to see its rows. Prepare says which columns were read and what was left out."
_NO_FIT = "Choose a fit under Severity and press Use this model. Its intervals then appear here and in the headline."
_DRAG = (
    "Drag the line, or type, to where ξ levels off. Claims under the threshold leave the model; "
    "to keep them as observed, splice there instead."
)
_ABOUT = "The claims and the years are redrawn, the fit in use is repeated, and VaR and ES are found each time."


def _described(claims: Claims) -> tuple[str, list[str], Sheet, Sheet]:
    return claims_summary(claims), cautions(claims), year_sheet(claims), count_sheet(claims)


class DataPage(Page):
    topic, least_width = "claims-data", 96
    of_claims = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.fitting: Fitting | None = None  # of the claims as they now are
        self._vars: list[Figure] | None = None  # under each severity of that fitting, once they are known
        self._splice: float | None = None  # of the last fits, to tell when a new one is typed
        self.importer, self.preparing = ClaimsImporter(self.runner), Preparing(self.document)
        self.kept = KeptChoices(self.document, self.importer)
        self.counting = Counting(self.document)
        self.frequencies = self.counting.fits
        self.summary, self.cautions = Text(role="muted"), Remarks()
        self.use = button("Use this model", self._use, primary=True, tip="Makes the selected fits the risk's model.")
        self.years = SheetView("Claims by year", titled=False)
        self._panes, self._plots = {view: Panes() for view in _PLOTS}, dict[str, list[Plot]]()
        self._parts = {
            "File": card(self.importer),
            "Prepare": card(row((self.preparing, 3), (self.years, 5), spacing=20)),
            "Threshold": self._threshold_view(),
            "Severity": self._severity_view(),
            "Frequency": card(self.counting),
            "Uncertainty": self._uncertainty_view(),
        }
        self.views, self._stack = TabBar(self._parts), QStackedWidget()
        for widget in self._parts.values():
            self._stack.addWidget(widget)
        invitation = "Drop a claims file here (CSV, text, xlsx, xls or ods), or paste cells from a spreadsheet."
        invitation += " An event loss table, a risk profile or a list of lives goes on the Tables page."
        example = button("Try the synthetic example", partial(self.open_file, _EXAMPLE))
        self._empty = holder(column(Text(invitation, "muted"), row(example, STRETCH)))
        self._body = holder(column(self.summary, (self._stack, 1), self.kept, self.cautions, spacing=3))
        buttons = row(button("Open…", self.browse), button("Paste claims", self.paste), self.views, STRETCH, self.use)
        self.setLayout(column(buttons, self.status, self._empty, (self._body, 100), STRETCH, spacing=4))
        self._describe, self._fit = self.task("Preparing", self._show_claims), self.task("Fitting", self._show_fits)
        self._implied, self._split = self.task("Fitting", self._show_implied), self.task("Fitting", self._take_split)
        self.importer.read.connect(self._take)
        self.importer.asking.connect(self._hear_question)
        self.kept.wanted.connect(self._go_to_years)
        self.preparing.splitting.connect(self._start_split)
        self.frequencies.picked.connect(self._imply)
        self.views.currentChanged.connect(self._turn)
        self.results.reviewer.changed.connect(self._hear_review)

    def _threshold_view(self) -> QWidget:
        self.lines = [Form(self.document, [choice], aligned=False) for choice in (THRESHOLD, SPLICE)]
        top = card(row(*((form, 1) for form in self.lines), (Text(_DRAG, "muted"), 4), spacing=14))
        return holder(column(top, (self._panes["Threshold"], 1), spacing=6))

    def _severity_view(self) -> QWidget:
        self.cuts = [Form(self.document, [choice], aligned=False) for choice in CUTS]
        self.severities, self.doubts = FitTable("Severity fits"), Text(role="warning")
        self.severities.picked.connect(self._show_choice)
        fits = card(row(*self.cuts, spacing=14), (self.severities, 1), self.doubts)
        return holder(row((fits, 5), (self._panes["Severity"], 3), spacing=6))

    def _uncertainty_view(self) -> QWidget:
        self.resampling = [Form(self.document, [choice], aligned=False) for choice in RESAMPLING]
        self.intervals, self._about = SheetView("The fit's intervals"), Text(_ABOUT, "muted")
        left = card(self._about, row(*self.resampling, spacing=14), (self.intervals, 1))
        return holder(row((left, 1), (self._panes["Uncertainty"], 1), spacing=6))

    @property
    def pending(self) -> bool:
        return super().pending or self.importer.task.running

    @property
    def _place(self) -> Place:
        return *self.document.risk_place, "claims"

    @property
    def _claims(self) -> Claims | None:
        return None if self.document.error else ANALYSIS.input_of(self.document.risk)

    @property
    def _view(self) -> str:
        return list(self._parts)[self.views.currentIndex()]

    def plots(self, view: str) -> list[Plot]:
        """They are made when first wanted, since all at once would stall the window."""
        if view not in self._plots:
            movable = (THRESHOLD_MARK, SPLICE_MARK) * (view == "Threshold")
            self._plots[view] = [Plot(movable) for _ in _PLOTS[view]]
            self._panes[view].offer(list(zip(_PLOTS[view], self._plots[view], strict=True)))
            for plot in self._plots[view]:
                plot.dragged.connect(self._drag)
        return self._plots[view]

    def choose_view(self, name: str) -> None:
        if name in self._parts:
            self.views.setCurrentIndex(list(self._parts).index(name))

    def browse(self) -> None:
        if path := choose_source(self, "Open claims", CLAIMS_FILES):
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        self.kept.forget()
        self.importer.open_file(path)

    def paste(self) -> None:
        self.kept.forget()
        self.importer.open_text(QApplication.clipboard().text())

    def subject(self) -> object:
        if (claims := self._claims) is None:
            return None
        risk = self.document.risk.table
        basis = {key: value for key, value in risk["claims"].items() if key not in AFTER_FITTING}
        return basis, policy_for(claims, risk), self.document.question.levels, bool(claims.period) or own_count(risk)

    def forget(self) -> None:
        super().forget()
        for part in (self.importer, self.kept, self.severities, self.counting):
            part.forget()
        self._splice = None
        self._blank()

    def _blank(self) -> None:
        """Show nothing of the claims or their fits."""
        for view in self._views():
            view.blank()
        self.summary.say("")
        self.cautions.list([])
        self.doubts.say("")

    def open_for(self, inner: QWidget) -> None:
        self.choose_view(next((name for name, view in self._parts.items() if view.isAncestorOf(inner)), ""))

    def _views(self) -> list[Any]:
        """The file's rows and the intervals follow other things than the fits."""
        apart = (self.importer, self._parts["Uncertainty"])
        return [view for view in super()._views() if not any(part.isAncestorOf(view) for part in apart)]

    def sync(self) -> None:
        held = self.document.draft.at(self._place) is not None
        self.importer.follow(self.document.draft.at((*self._place, "amounts")))
        self._empty.setVisible(not held and not self.importer.loaded)
        for widget in (self._body, self.views):
            widget.setVisible(held or self.importer.loaded)
        if held and not self.importer.loaded and self._view == "File":
            self.views.setTabEnabled(list(self._parts).index("Severity"), True)
            self.choose_view("Severity")
        for index, name in enumerate(self._parts):
            self.views.setTabEnabled(index, self.importer.loaded if name == "File" else held)
        self.views.setTabToolTip(0, _NO_FILE * (not self.importer.loaded))
        self.use.setVisible(held and self._view in _OF_FITS)
        self.preparing.sync(self._place)
        self.counting.sync(self._place)
        self.kept.sync(self._place)
        for form in (*self.lines, *self.cuts, *self.resampling):
            form.sync(self._place)
        self._show_review()

    def grey(self) -> None:
        super().grey()
        self.fitting = None
        self.use.setEnabled(False)
        for label in (self.summary, self.cautions, self.doubts):
            label.setEnabled(False)
        if self.document.draft.at(self._place) is None:
            self.summary.say("")
            self.cautions.list([])

    def refresh(self) -> None:
        if claims := self._claims:
            self._describe.start(partial(_described, claims))
            self._fit.start(partial(fit, claims))

    def _take(self, claims: FrozenTable) -> None:
        if self._scope != self.scope():  # another risk was chosen while the file was read, out of sight
            return
        if self.kept.read_again():
            return
        draft = unnamed(self.document.draft) if self.document.untouched else self.document.draft
        earlier, review = draft.at(self._place, FrozenTable()), self.results.reviewer.review
        if earlier and "fitted" not in earlier and review and review.standing.severity:
            earlier = marked_as_fitted(earlier)  # so that the model can say that it is of the earlier claims
        self.document.replace(draft.edited(self._place, self.kept.carry(earlier, claims)))
        if self.document.error:  # until it is mended, nothing would replace what is shown of the earlier claims
            self._blank()
        self._show_file()
        self.again()

    def _hear_question(self) -> None:
        if not self.kept.read_again():
            self._show_file()

    def _go_to_years(self, key: str, year: int) -> None:
        """Show the index or the exposures, ready for the figure of a year that they lack."""
        form = self.counting.form if key == EXPOSURES.name else self.preparing.form
        self.open_for(form)
        begin_year(form, key, year)

    def _show_file(self) -> None:
        self.sync()
        self.choose_view("File")
        self._say_held()

    def _say_held(self) -> None:
        """The study's claims are not those of a file that could not be read."""
        if self.importer.question.text() and (held := self.document.draft.at(self._place)):
            source = f", from {held['source']}" if "source" in held else ""
            self.summary.say(f"The study still holds its earlier claims{source}.")
            self.cautions.setVisible(self._view != "File" and bool(self.cautions.text()))

    def _turn(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        self.use.setVisible(self._view in _OF_FITS and self.document.draft.at(self._place) is not None)
        self._say_held()
        self._show_review()
        self._draw()

    def _show_claims(self, found: tuple[str, list[str], Sheet, Sheet]) -> None:
        summary, warnings, years, counts = found
        self.stale = False
        self.summary.say(localised(summary))
        self.cautions.list([localised(text) for text in warnings])
        for label in (self.summary, self.cautions):
            label.setEnabled(True)
        self.years.show_sheet(years)
        self.counting.counts.show_sheet(counts)
        self._say_held()
        self._draw()

    def _show_fits(self, fitting: Fitting) -> None:
        splice = fitting.claims.tail_threshold
        if splice not in (None, self._splice) and (self.severities.chosen or not self._model_is_fitted(fitting)):
            self.severities.wanted = "splice"
        self.fitting = fitting
        self._splice = splice
        self._vars = None
        severity, frequency = self._families_to_select(fitting)
        self.severities.show_fits(fitting.severities, severity, [])
        self.frequencies.show_fits(fitting.frequencies, frequency)
        self._imply()

    def _model_is_fitted(self, fitting: Fitting) -> bool:
        review = self.results.reviewer.review
        return fitting.claims.fitted is not None or bool(review and review.standing.severity)

    def _families_to_select(self, fitting: Fitting) -> tuple[str, str]:
        """Return the severity and the count that the user picked, or else those of a fitted model, or else the best."""
        severities = [self.severities.wanted]
        frequencies = [self.frequencies.wanted]
        if self._model_is_fitted(fitting):
            risk = self.document.risk.table
            severities.append(risk.at(("severity", "family"), ""))
            frequencies.append(risk.at(("frequency", "family"), ""))
        return fitting.families(severities, frequencies)

    def _hear_review(self) -> None:
        """Show the review. If it finds the model to be a fit only after the fits were listed, select that fit."""
        self._show_review()
        fitting = self.fitting
        if fitting is None or not self._model_is_fitted(fitting):
            return
        if self._families_to_select(fitting) != (self.severities.family, self.frequencies.family):
            self._show_fits(fitting)

    def _imply(self) -> None:
        if (fitting := self.fitting) and (claims := self._claims):
            risk, level = self.document.risk.table, self.document.question.level
            count = self.frequencies.chosen or own_count(risk)
            self._implied.start(partial(implied_vars, fitting, count, policy_for(claims, risk), level))
            self._show_choice()

    def _show_implied(self, implied: list[Figure]) -> None:
        if fitting := self.fitting:
            level = self.document.question.level
            self.severities.show_fits(fitting.severities, self.severities.family, implied, level)
            self._vars = implied
            self._say_doubts()

    def _say_doubts(self) -> None:
        if self.fitting and self._vars is not None:
            doubts = fit_cautions(self.fitting, self._vars, self.document.question.level, self.severities.chosen)
            self.doubts.say(localised(" ".join(doubts)))
            self.doubts.setEnabled(True)

    def _show_choice(self) -> None:
        severity, frequency = self.severities.chosen, self.frequencies.chosen
        self.use.setEnabled(
            bool(self.fitting and severity and severity.parameters and (not frequency or frequency.parameters))
        )
        self.counting.explain(self.fitting)
        self._say_doubts()
        if self._view == "Severity":
            self._draw()

    def _draw(self) -> None:
        """The plots of the view on show."""
        if self._view == "Severity" and self.fitting and (chosen := self.severities.chosen):
            self.draw(self.plots("Severity"), partial(fit_charts, self.fitting.claims, chosen))
        elif self._view == "Threshold" and (claims := self._claims) and not self.stale:
            found = partial(stability_of, self.document.risk.table, claims, self.document.question.level)
            self.draw(
                self.plots("Threshold"), lambda: threshold_charts(found(), claims.threshold, claims.tail_threshold)
            )

    def _show_review(self) -> None:
        review = self.results.reviewer.review
        self._about.say(_ABOUT if review and review.standing.severity else _NO_FIT)
        self.intervals.show_sheet(interval_sheet(review) if review and review.resamples else EMPTY)
        for plot in self.plots("Uncertainty") if self._view == "Uncertainty" else ():
            if review and review.resamples:
                plot.show_chart(resample_chart(review.resamples))
            else:
                plot.blank()

    def _drag(self, label: str, amount: float) -> None:
        if claims := ANALYSIS.input_of(self.document.risk):
            choice = SPLICE if label.startswith(SPLICE_MARK) else THRESHOLD
            self.document.edit((*self._place, choice.name), round_threshold(amount, claims))
            self._draw()  # which puts the line back if it has not moved the threshold

    def ask_for_forecast(self) -> bool:
        """Put the question about the forecast exposure in front of the user, and return whether there is one."""
        claims = self._claims
        if claims is None or forecast_question(claims) is None:
            return False
        self.choose_view("Frequency")
        self.counting.insist()
        return True

    def _use(self) -> None:
        if self.ask_for_forecast():
            return
        if self.fitting and (claims := self._claims) and (severity := self.severities.chosen):
            try:
                risk = with_fit(self.document.risk.table, claims, severity, self.frequencies.chosen)
            except ModelError as error:
                self.fail(error)
            else:
                self.document.edit(self.document.risk_place, risk)

    def widget_for(self, place: Place) -> QWidget | None:
        owners: Sequence[Form | Preparing] = self.lines if self._view == "Threshold" else [self.preparing]
        return next(filter(None, (owner.widget_for(place) for owner in owners)), None)

    def _start_split(self, name: str) -> None:
        if (claims := self._claims) and not self.ask_for_forecast():
            self._split.start(partial(split, self.document.risk.table, claims, name))

    def _take_split(self, found: Split) -> None:
        self.document.replace(with_one_replaced(self.document.draft, self.document.index, found.risks))
        fits = [f"{risk['name']}: {SEVERITIES[risk['severity']['family']].label}" for risk in found.risks[:_LISTED]]
        lines = ["Each new risk has the best fit that found a clear peak. Portfolio shows their total.", *fits]
        message(self, "Split into risks", "\n".join([*lines, *["…"] * (len(found.risks) > _LISTED), *found.notes]))
