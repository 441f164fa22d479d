"""The Data page, which leads from a file of claims to a fitted model, and shows the uncertainty of the fit.

Its views follow the order of the work. File shows how the file was read, and Prepare picks the rows. Development brings
young claims to ultimate, and By year takes the exposures and the index. Threshold helps to choose where the tail
begins. Severity and Frequency list the fits, Tests and Back-test judge the selected ones, and Interval gives the
intervals of the fit in use. The views are laid out in `data_views.py`, `data_evidence.py` and `gui/forms/`, and
`data_fits.py` keeps the selection of fits.

The claims and all the choices about them are stored with the chosen risk, in the study's *draft* (the study as typed).
A *place* is a path of keys into it. The risk's model changes only when the user presses Use this model.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from PySide6.QtWidgets import QApplication, QStackedWidget, QWidget

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.adopting import marked_as_fitted, policy_for, risk_frequency, with_fit
from engine.analyses.fitting.cautions import cautions
from engine.analyses.fitting.charts import SPLICE_MARK, fit_charts, threshold_charts
from engine.analyses.fitting.choices import AFTER_FITTING, BANDS, SPLICE, THRESHOLD
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.development_cautions import open_claims_caution
from engine.analyses.fitting.exposures import forecast_question
from engine.analyses.fitting.fitting import fit
from engine.analyses.fitting.splitting import Split, split
from engine.analyses.fitting.stability import round_threshold, stability_of
from engine.analyses.fitting.views import claims_summary, count_sheet, year_sheet
from engine.core.frozen import FrozenTable
from engine.editing.risks import unnamed, with_one_replaced
from engine.editing.year_figures import year_figures, year_headings
from engine.editing.year_rows import YearRows
from engine.errors import ModelError, Place
from engine.model.annual import annual_model
from engine.model.severity import SEVERITIES
from engine.views.sheet import Sheet
from gui.forms.by_year import YearsView
from gui.forms.claims_importer import ClaimsImporter
from gui.forms.counting import FrequencyView
from gui.forms.developing import DevelopmentView
from gui.forms.form import Form
from gui.forms.kept_choices import KeptChoices
from gui.forms.preparing import PrepareView
from gui.pages.data_evidence import BackTestView, FitTestsView
from gui.pages.data_fits import FitSelection
from gui.pages.data_tabs import DataTabs
from gui.pages.data_views import DataCautions, IntervalView, SeverityView, ThresholdView
from gui.pages.page import Context, Page
from gui.widgets.choosers import CLAIMS_FILES, choose_source
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Text, button, card, column, holder, message, row
from gui.widgets.sheet_table import SheetView
from resources import FOLDER

_EXAMPLE = FOLDER / "lessons" / "synthetic-claims.csv"
_MOST_LISTED = 12  # new risks that the message after a split names; more would make it too tall
_VIEWS_OF_FITS = ("Severity", "Frequency", "Tests", "Back-test")  # the views that show which fits would be used
_INVITATION = (
    "Drop a claims file here (CSV, text, xlsx, xls or ods), or paste cells from a spreadsheet."
    " An event loss table, a risk profile or a list of lives goes on the Tables page."
)


class _ClaimsDescription(NamedTuple):
    """What the page says of the prepared claims before any fit: a summary, warnings, and three tables by year."""

    summary: str
    warnings: list[str]
    undeveloped: str  # the one of those that more development would remove, if any
    years: Sheet
    counts: Sheet
    figures: Sheet


def _describe_claims(claims: Claims, rows: YearRows) -> _ClaimsDescription:
    figures = year_figures(claims, rows.years, year_headings(rows.claims))
    undeveloped = open_claims_caution(claims) if claims.period else ""
    return _ClaimsDescription(
        claims_summary(claims),
        cautions(claims),
        undeveloped,
        year_sheet(claims, is_brief=True),
        count_sheet(claims),
        figures,
    )


class DataPage(Page):
    """The views of the chosen risk's claims, under a row of buttons and tabs.

    - `importer`, `preparing`, `developing`, `by_year` and `counting` are the File, Prepare, Development, By year and
      Frequency views.
    - `kept` says which choices were carried over from an earlier file to a newer one.
    - `selection` holds the fits, which are listed in the tables `severities` and `frequencies`.
    - `cuts` and `draw_settings` are the forms of the Severity and Interval views.
    """

    topic = "claims-data"
    least_width = 110
    of_claims = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.importer = ClaimsImporter(self.runner)
        self.preparing = PrepareView(self.document)
        self.kept = KeptChoices(self.document, self.importer)
        self.counting = FrequencyView()
        self.developing = DevelopmentView(self.document, self.runner)
        self.by_year = YearsView(self.document, self.runner)
        self.summary = Text(role="muted")
        self.cautions = DataCautions()
        self.use = button(
            "Use this model", self._use_fits, primary=True, tip="Makes the selected fits the risk's model."
        )
        self.years = SheetView("Claims by year", titled=False)
        self.threshold_view = ThresholdView(self.document)
        self.severity_view = SeverityView(self.document)
        self.tests_view = FitTestsView(self)
        self.back_test_view = BackTestView(self)
        self._judges: dict[str, FitTestsView | BackTestView] = {
            "Tests": self.tests_view,
            "Back-test": self.back_test_view,
        }
        self.interval_view = IntervalView(self.document)
        self.severities = self.severity_view.fits
        self.frequencies = self.counting.fits
        self.cuts = self.severity_view.forms
        self.draw_settings = self.interval_view.forms
        self.selection = FitSelection(self, self.severities, self.frequencies, self.severity_view.warnings)
        self._view_widgets: dict[str, QWidget] = {
            "File": card(self.importer),
            "Prepare": card(row((self.preparing, 2), (self.years, 5), spacing=14)),
            "Development": card(self.developing),
            "By year": card(self.by_year),
            "Threshold": self.threshold_view,
            "Severity": self.severity_view,
            "Frequency": card(self.counting),
            **self._judges,
            "Interval": self.interval_view,
        }
        self.views = DataTabs(self._view_widgets)
        self._stack = QStackedWidget()
        for widget in self._view_widgets.values():
            self._stack.addWidget(widget)
        example = button("Try the synthetic example", partial(self.open_file, _EXAMPLE))
        self._empty = holder(column(Text(_INVITATION, "muted"), row(example, STRETCH)))
        self._body = holder(
            column(row((self.summary, 1), self.use), (self._stack, 1), self.kept, self.cautions, spacing=3)
        )
        buttons = row(
            button("Open…", self.browse),
            button("Paste claims", self.paste, tip="Takes claims that you have copied."),
            self.views,
            STRETCH,
        )
        self.setLayout(column(buttons, self.status, self._empty, (self._body, 100), STRETCH, spacing=4))
        self._describe = self.task("Preparing", self._show_claims)
        self._fit = self.task("Fitting", self.selection.show_fits)
        self._develop = self.task("Making the triangles", self.developing.show_figures)
        self._split = self.task("Fitting", self._take_split)
        self._connect_signals()

    def _connect_signals(self) -> None:
        self.importer.read.connect(self._take_claims)
        self.importer.asking.connect(self._show_question)
        self.cautions.develop.clicked.connect(lambda: self.choose_view("Development"))
        self.developing.basis_changed.connect(self._find_development)
        self.kept.wanted.connect(self._go_to_years)
        self.preparing.splitting.connect(self._start_split)
        self.threshold_view.panes.dragged.connect(self._move_threshold)
        self.selection.changed.connect(self._show_selection)
        self.views.currentChanged.connect(self._turn_to_view)
        self.results.reviewer.changed.connect(self._show_review)
        self.results.reviewer.changed.connect(self.selection.follow_review)

    @property
    def pending(self) -> bool:
        return super().pending or self.importer.task.running

    @property
    def _place(self) -> Place:
        """Where the study holds the chosen risk's claims."""
        return *self.document.risk_place, "claims"

    @property
    def _claims(self) -> Claims | None:
        """The chosen risk's claims, or None if it has none or the draft is invalid."""
        return None if self.document.error else ANALYSIS.input_of(self.document.risk)

    @property
    def _view(self) -> str:
        """The name of the view on show."""
        return self.views.name

    def choose_view(self, name: str) -> None:
        if name == "Reasons":
            self.tests_view.show_reasons()
        self.views.choose(name)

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
        """Return what the fits depend on. Using a fit or changing the draws does not call for fitting again."""
        if (claims := self._claims) is None:
            return None
        risk = self.document.risk.table
        basis = {key: value for key, value in risk["claims"].items() if key not in AFTER_FITTING}
        return (
            basis,
            policy_for(claims, risk),
            annual_model(risk),
            self.document.question.levels,
            bool(claims.period) or risk_frequency(risk),
        )

    def forget(self) -> None:
        super().forget()
        for part in (self.importer, self.kept, self.selection, self.counting, self.developing):
            part.forget()
        self._blank()

    def _blank(self) -> None:
        """Show nothing of the claims or their fits."""
        for view in self._views():
            view.blank()
        self.summary.say("")
        self.cautions.list([])
        self.severity_view.warnings.say("")
        for judge in self._judges.values():
            judge.clear()

    def open_for(self, inner: QWidget) -> None:
        """Turn to the view that holds this widget."""
        self.choose_view(next((name for name, view in self._view_widgets.items() if view.isAncestorOf(inner)), ""))

    def _views(self) -> list[Any]:
        """Return the views that are greyed with the fits, which the file's rows and the intervals are not."""
        apart = (self.importer, self.interval_view)
        return [view for view in super()._views() if not any(part.isAncestorOf(view) for part in apart)]

    def sync(self) -> None:
        has_claims = self.document.draft.at(self._place) is not None
        self.importer.follow(self.document.draft.at((*self._place, "amounts")))
        self._empty.setVisible(not has_claims and not self.importer.loaded)
        for widget in (self._body, self.views):
            widget.setVisible(has_claims or self.importer.loaded)
        self.views.suit(self.document.draft.at(self._place), self.importer.loaded)
        self.severity_view.suit_claims(in_bands=bool(self.document.draft.at((*self._place, BANDS.name))))
        self.use.setVisible(has_claims and self._view in _VIEWS_OF_FITS)
        self.preparing.sync(self._place)
        self.developing.sync(self._place)
        self.by_year.sync(self._place)
        self.kept.sync(self._place, self._view)
        for form in (*self.threshold_view.forms, *self.cuts, *self.draw_settings):
            form.sync(self._place)
        self.tests_view.sync(self._place)
        self._show_review()

    def follow(self) -> None:
        super().follow()
        self._judge()  # a new seed changes the verdicts, though it leaves the fits as they are

    def grey(self) -> None:
        super().grey()
        for judge in self._judges.values():
            judge.clear()
        self.selection.fitting = None
        self.developing.grey()
        self.use.setEnabled(False)
        for label in (self.summary, self.cautions, self.severity_view.warnings):
            label.setEnabled(False)
        if self.document.draft.at(self._place) is None:
            self.summary.say("")
            self.cautions.list([])

    def refresh(self) -> None:
        if claims := self._claims:
            rows = YearRows(self.document.draft, self._place)
            self._describe.start(partial(_describe_claims, claims, rows))
            self._find_development()
            self._fit.start(partial(fit, claims))

    def _find_development(self) -> None:
        """Have a worker find the triangles and what they imply, if the Development view is on show."""
        if self._view == "Development" and (claims := self._claims) and claims.period:
            self.developing.grey()
            self._develop.start(self.developing.work(claims))

    def _take_claims(self, claims: FrozenTable) -> None:
        """Put the claims that the importer has read into the study, with the choices kept from any earlier file."""
        if self._scope != self.scope():  # another risk was chosen while the file was read, out of sight
            return
        if self.kept.read_again():
            return
        draft = unnamed(self.document.draft) if self.document.untouched else self.document.draft
        earlier = draft.at(self._place, FrozenTable())
        review = self.results.reviewer.review
        if earlier and "fitted" not in earlier and review and review.standing.severity:
            earlier = marked_as_fitted(earlier)  # so that the model can say that it is of the earlier claims
        is_first_reading = not self.kept.has_carried
        if earlier and is_first_reading and not self.document.error:
            self.document.work.before_newer_claims = self.document.draft
        self.document.replace(draft.edited(self._place, self.kept.carry(earlier, claims)))
        if self.document.error:  # until it is mended, nothing would replace what is shown of the earlier claims
            self._blank()
        self._show_file()
        self.again()
        if is_first_reading and YearRows(self.document.draft, self._place).missing:
            self._go_to_years()

    def _show_question(self) -> None:
        """Show the importer's question about the file, unless a choice kept from the earlier file answers it."""
        if not self.kept.read_again():
            self._show_file()

    def _go_to_years(self) -> None:
        """Show the table by year, ready for the first figure that it lacks."""
        self.choose_view("By year")
        self.by_year.go_to_missing()

    def _show_file(self) -> None:
        self.sync()
        self.choose_view("File")
        self._mention_earlier_claims()

    def _mention_earlier_claims(self) -> None:
        """While a new file cannot be read, say that the study's claims are still the earlier ones."""
        if self.importer.question.text() and (earlier := self.document.draft.at(self._place)):
            source = f", from {earlier['source']}" if "source" in earlier else ""
            self.summary.say(f"The study still holds its earlier claims{source}.")
        self.cautions.setVisible(not (self.importer.question.text() and self._view == "File"))

    def _turn_to_view(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        self.cautions.follow_view(self._view)
        self.kept.sync(self._place, self._view)
        self.use.setVisible(self._view in _VIEWS_OF_FITS and self.document.draft.at(self._place) is not None)
        self._mention_earlier_claims()
        self._show_review()
        self._find_development()
        self._draw()
        self._judge()

    def _show_claims(self, description: _ClaimsDescription) -> None:
        summary, warnings, undeveloped, years, counts, figures = description
        self.stale = False
        self.summary.say(localised(summary))
        self.cautions.list(warnings, undeveloped)
        for label in (self.summary, self.cautions):
            label.setEnabled(True)
        self.years.show_sheet(years)
        self.counting.counts.show_sheet(counts)
        self.by_year.show_figures(figures)
        self._mention_earlier_claims()
        self._draw()

    def _show_selection(self) -> None:
        self.use.setEnabled(self.selection.usable)
        self.counting.explain(self.selection.fitting)
        if self._view == "Severity":
            self._draw()
        self._judge()

    def _judge(self) -> None:
        """Have the Tests or the Back-test view judge the selected fits, if one of those is on show."""
        judge = self._judges.get(self._view) if self.isVisible() else None
        if judge and self.selection.fitting and (claims := self._claims) and (severity := self.severities.chosen):
            judge.judge(self.document.risk.table, claims, severity, self.frequencies.chosen)

    def _draw(self) -> None:
        """Have a worker compute the plots of the Severity or the Threshold view, if one of those is on show."""
        fitting = self.selection.fitting
        if self._view == "Severity" and fitting and (chosen := self.severities.chosen):
            self.draw(self.severity_view.panes.plots(), partial(fit_charts, fitting.claims, chosen))
        elif self._view == "Threshold" and (claims := self._claims) and not self.stale:
            stability = partial(stability_of, self.document.risk.table, claims, self.document.question.level)
            plots = self.threshold_view.panes.plots()
            self.draw(plots, lambda: threshold_charts(stability(), claims.threshold, claims.tail_threshold))

    def _show_review(self) -> None:
        self.interval_view.show_review(self.results.reviewer.review, with_plot=self._view == "Interval")

    def _move_threshold(self, label: str, amount: float) -> None:
        """Set the threshold or the splice point to a round amount near where the user dropped its line."""
        if claims := ANALYSIS.input_of(self.document.risk):
            choice = SPLICE if label.startswith(SPLICE_MARK) else THRESHOLD
            self.document.edit((*self._place, choice.name), round_threshold(amount, claims))
            self._draw()  # which puts the line back if it has not moved the threshold

    def ask_for_forecast(self) -> bool:
        """Put the question about the forecast exposure in front of the user, and return whether there is one."""
        claims = self._claims
        if claims is None or forecast_question(claims) is None:
            return False
        self.choose_view("By year")
        self.by_year.insist()
        return True

    def _use_fits(self) -> None:
        """Make the selected fits the risk's model, unless a question about the forecast exposure must come first."""
        if self.ask_for_forecast():
            return
        if self.selection.fitting and (claims := self._claims) and (severity := self.severities.chosen):
            try:
                risk = with_fit(self.document.risk.table, claims, severity, self.frequencies.chosen)
            except ModelError as error:
                self.fail(error)
            else:
                self.document.edit(self.document.risk_place, risk)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place in the study, or None if that is left to the page's forms."""
        owners: list[Form | PrepareView | DevelopmentView | YearsView] = [self.preparing, self.developing, self.by_year]
        if self._view == "Threshold":
            owners[:0] = self.threshold_view.forms
        return next(filter(None, (owner.widget_for(place) for owner in owners)), None)

    def _start_split(self, name: str) -> None:
        """Have a worker divide the claims by the column of this name, and fit a new risk to each part."""
        if (claims := self._claims) and not self.ask_for_forecast():
            self._split.start(partial(split, self.document.risk.table, claims, name))

    def _take_split(self, parts: Split) -> None:
        """Replace the chosen risk with the risks that it was split into, and tell the user what was fitted."""
        self.document.replace(with_one_replaced(self.document.draft, self.document.index, parts.risks))
        lines = ["Each new risk has the best fit that found a clear peak. Portfolio shows their total."]
        for risk in parts.risks[:_MOST_LISTED]:
            lines.append(f"{risk['name']}: {SEVERITIES[risk['severity']['family']].label}")
        if len(parts.risks) > _MOST_LISTED:
            lines.append("…")
        message(self, "Split into risks", "\n".join([*lines, *parts.notes]))
