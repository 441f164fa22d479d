"""The Data page, which leads from a file of claims to a fitted model, and shows the uncertainty of the fit.

This file joins the page's views, and starts the work that each needs. `data_tabs.py` lists the views in the order of
the work. They are laid out in `data_file.py`, `data_views.py`, `data_evidence.py` and `gui/forms/`. `data_fits.py`
keeps the selection of fits, and `data_summary.py` has what is said above and below every view.

The claims and all the choices about them are stored with the chosen risk, in the study's *draft* (the study as it was
entered). A *place* is a path of keys into it. The risk's model changes only when the user presses Use this model.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from engine.analyses.fitting import ANALYSIS
from engine.analyses.fitting.adopting import policy_for, risk_frequency, with_fit
from engine.analyses.fitting.charts import SPLICE_MARK, fit_charts, threshold_charts
from engine.analyses.fitting.choices import AFTER_FITTING, BANDS, SPLICE, THRESHOLD
from engine.analyses.fitting.claims import Claims
from engine.analyses.fitting.exposures import forecast_question
from engine.analyses.fitting.fitting import fit
from engine.analyses.fitting.splitting import split
from engine.analyses.fitting.stability import round_threshold, stability_of
from engine.editing.year_rows import YearRows
from engine.errors import ModelError, Place
from engine.model.annual import annual_model
from gui.forms.by_year import YearsView
from gui.forms.counting import FrequencyView
from gui.forms.developing import DevelopmentView
from gui.forms.form import Form
from gui.forms.preparing import PrepareView
from gui.pages import data_tabs as tabs
from gui.pages.data_evidence import BackTestView, FitTestsView
from gui.pages.data_file import FileView
from gui.pages.data_fits import FitSelection
from gui.pages.data_split import take_split
from gui.pages.data_summary import ClaimsDescription, ClaimsSummary, DataCautions, describe_claims
from gui.pages.data_views import IntervalView, SeverityView, ThresholdView, TrianglesView, row_of_cards
from gui.pages.page import Context, Page
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, button, card, column, keep_room, row
from gui.widgets.sheet_table import SheetView

_VIEWS_OF_FITS = (tabs.SEVERITY_FITS, tabs.FREQUENCY_FITS, tabs.TESTS, tabs.BACK_TEST)  # which show what would be used
_USE_TIP = "Makes the selected severity and frequency this risk's model, in place of the one in the model panel."


class DataPage(Page):
    """The views of the chosen risk's claims, under their tabs, `views`, and a `summary` of one line.

    - `preparing`, `developing`, `by_year` and `counting` are the views Prepare, Development, Index and exposure, and
      Frequency fits.
    - `importer` reads a file, and `kept` says which choices were carried over from an earlier file to it.
    - `selection` holds the fits, which are listed in the tables `severities` and `frequencies`.
    - `cuts` and `draw_settings` are the forms of the views Severity fits and Interval.
    """

    topic = "claims-data"
    least_width = 115
    of_claims = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.file_view = FileView(context)
        self.importer = self.file_view.importer
        self.kept = self.file_view.kept
        self.preparing = PrepareView(self.document)
        self.years = SheetView("Claims by year", titled=False)
        self.triangles_view = TrianglesView()
        self.developing = DevelopmentView(self.document, self.runner)
        self.by_year = YearsView(self.document, self.runner)
        self.threshold_view = ThresholdView(self.document)
        self.severity_view = SeverityView(self.document)
        self.counting = FrequencyView()
        self.tests_view = FitTestsView(self)
        self.back_test_view = BackTestView(self)
        self.interval_view = IntervalView(self.document)
        self._judges: dict[str, FitTestsView | BackTestView] = {
            tabs.TESTS: self.tests_view,
            tabs.BACK_TEST: self.back_test_view,
        }
        self.severities = self.severity_view.fits
        self.frequencies = self.counting.fits
        self.cuts = self.severity_view.forms
        self.draw_settings = self.interval_view.forms
        self.selection = FitSelection(self, self.severities, self.frequencies, self.severity_view.warnings)
        self.views = tabs.DataTabs()
        self.summary = ClaimsSummary()
        self.cautions = DataCautions()
        self.use = button("Use this model", self._use_fits, primary=True, tip=_USE_TIP)
        self._lay_out()
        self._describe = self.task("Preparing the claims", self._show_claims)
        self._fit = self.task("Fitting", self.selection.show_fits)
        self._develop = self.task("Making the triangles", self.developing.show_figures)
        self._develop.done.connect(self.triangles_view.show_figures)
        self._split = self.task("Fitting", partial(take_split, self))
        self._connect_signals()

    def _lay_out(self) -> None:
        """Put all that comes and goes below the view, so that none of it moves a field."""
        self._view_widgets: dict[str, QWidget] = {
            tabs.FILE: self.file_view,
            tabs.PREPARE: row_of_cards((self.preparing, 3), (self.years, 7)),
            tabs.TRIANGLES: card(self.triangles_view),
            tabs.DEVELOPMENT: self.developing,
            tabs.BY_YEAR: card(self.by_year),
            tabs.THRESHOLD: self.threshold_view,
            tabs.SEVERITY_FITS: self.severity_view,
            tabs.FREQUENCY_FITS: self.counting,
            **self._judges,
            tabs.INTERVAL: self.interval_view,
        }
        # These are not stacked, since a stack is as tall as its tallest view, whichever is on show.
        body = column(*self._view_widgets.values())
        keep_room(self.use)
        head = column(self.views.steps, row(self.views, STRETCH), spacing=0)
        foot = (self.status, self.cautions, self.kept)
        self.setLayout(column(head, row((self.summary, 1), self.use), (body, 1), *foot, spacing=3))
        self._show_only_the_view()

    def _show_only_the_view(self) -> None:
        for name, widget in self._view_widgets.items():
            if name != self._view:
                widget.hide()
        self._view_widgets[self._view].show()

    def _connect_signals(self) -> None:
        self.file_view.taken.connect(self._show_new_claims)
        self.file_view.asking.connect(self._show_file)
        self.cautions.develop.clicked.connect(lambda: self.choose_view(tabs.DEVELOPMENT))
        self.cautions.set_threshold.clicked.connect(self._set_advised_threshold)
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

    def return_to_first_view(self) -> None:
        super().return_to_first_view()
        self.views.start_afresh()

    def browse(self) -> None:
        self.file_view.browse()

    def open_file(self, path: Path) -> None:
        self.file_view.open_file(path)

    def paste(self) -> None:
        self.file_view.paste()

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
        for part in (self.file_view, self.selection, self.counting, self.developing):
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
        self.file_view.sync(self._place)
        self.views.suit(self.document.draft.at(self._place), self.importer.loaded)
        self.severity_view.suit_claims(in_bands=bool(self.document.draft.at((*self._place, BANDS.name))))
        self.use.setVisible(self._view in _VIEWS_OF_FITS)
        self.preparing.sync(self._place)
        self.developing.sync(self._place)
        self.by_year.sync(self._place)
        self._sync_kept_choices()
        for form in (*self.threshold_view.forms, *self.cuts, *self.draw_settings):
            form.sync(self._place)
        self.tests_view.sync(self._place)
        self._show_review()

    def _sync_kept_choices(self) -> None:
        """List what was kept only under the views to which opening a file leads. One of those names missing years."""
        self.kept.sync(self._place, self._view in (tabs.FILE, tabs.BY_YEAR), with_missing=self._view != tabs.BY_YEAR)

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
            self._describe.start(partial(describe_claims, claims, rows))
            self._find_development()
            self._fit.start(partial(fit, claims))

    def _find_development(self) -> None:
        """Have a worker find the triangles and what they imply, if a view of them is on show."""
        if self._view in (tabs.TRIANGLES, tabs.DEVELOPMENT) and (claims := self._claims) and claims.period:
            self.developing.grey()
            self._develop.start(self.developing.work(claims))

    def _show_new_claims(self, is_first_reading: bool) -> None:
        """Show the file whose claims have just entered the study, or the years for which they lack a figure."""
        if self.document.error:  # until it is corrected, nothing would replace what is shown of the earlier claims
            self._blank()
        self._show_file()
        self.again()
        if is_first_reading and YearRows(self.document.draft, self._place).missing:
            self._go_to_years()

    def _go_to_years(self) -> None:
        """Show the table by year, ready for the first figure that it lacks."""
        self.choose_view(tabs.BY_YEAR)
        self.by_year.go_to_missing()

    def _show_file(self) -> None:
        self.sync()
        self.choose_view(tabs.FILE)
        self._mention_earlier_claims()

    def _mention_earlier_claims(self) -> None:
        """While a new file cannot be read, say that the study's claims are still the earlier ones."""
        if self.importer.question.text() and (earlier := self.document.draft.at(self._place)):
            source = f", from {earlier['source']}" if "source" in earlier else ""
            self.summary.say(f"Until the new file is read, the study keeps its earlier claims{source}.")
        self.cautions.setVisible(not (self.importer.question.text() and self._view == tabs.FILE))

    def _turn_to_view(self) -> None:
        self._show_only_the_view()
        self._sync_kept_choices()
        self.use.setVisible(self._view in _VIEWS_OF_FITS)
        self._mention_earlier_claims()
        self._show_review()
        self._find_development()
        self._draw()
        self._judge()

    def _show_claims(self, description: ClaimsDescription) -> None:
        self.stale = False
        self.summary.say(localised(description.line), localised(description.details))
        self.cautions.list(description.warnings, description.undeveloped, description.cut_off)
        for label in (self.summary, self.cautions):
            label.setEnabled(True)
        self.years.show_sheet(description.years)
        self.counting.counts.show_sheet(description.counts)
        self.by_year.show_figures(description.figures)
        self._mention_earlier_claims()
        self._draw()

    def _show_selection(self) -> None:
        self.use.setEnabled(self.selection.usable)
        self.counting.explain(self.selection.fitting)
        if self._view == tabs.SEVERITY_FITS:
            self._draw()
        self._judge()

    def _judge(self) -> None:
        """Have the Tests or the Back-test view judge the selected fits, if one of those is on show."""
        judge = self._judges.get(self._view) if self.isVisible() else None
        if judge and self.selection.fitting and (claims := self._claims) and (severity := self.severities.chosen):
            judge.judge(self.document.risk.table, claims, severity, self.frequencies.chosen)

    def _draw(self) -> None:
        """Have a worker compute the plots of the Severity fits or the Threshold view, if one of those is on show."""
        fitting = self.selection.fitting
        if self._view == tabs.SEVERITY_FITS and fitting and (chosen := self.severities.chosen):
            self.draw(self.severity_view.panes.plots(), partial(fit_charts, fitting.claims, chosen))
        elif self._view == tabs.THRESHOLD and (claims := self._claims) and not self.stale:
            stability = partial(stability_of, self.document.risk.table, claims, self.document.question.level)
            plots = self.threshold_view.panes.plots()
            self.draw(plots, lambda: threshold_charts(stability(), claims.threshold, claims.tail_threshold))

    def _show_review(self) -> None:
        review = self.results.reviewer.review
        self.cautions.follow(review, offers_development=self._view != tabs.DEVELOPMENT)
        self.interval_view.show_review(review, with_plot=self._view == tabs.INTERVAL)

    def _move_threshold(self, label: str, amount: float) -> None:
        """Set the threshold or the splice point to a round amount near where the user dropped its line."""
        if claims := ANALYSIS.input_of(self.document.risk):
            choice = SPLICE if label.startswith(SPLICE_MARK) else THRESHOLD
            self.document.edit((*self._place, choice.name), round_threshold(amount, claims))
            self._draw()  # which puts the line back if it has not moved the threshold

    def _set_advised_threshold(self) -> None:
        self.document.edit((*self._place, THRESHOLD.name), self.cautions.cut_off)

    def ask_for_forecast(self) -> bool:
        """Put the question about the forecast exposure in front of the user, and return whether there is one."""
        claims = self._claims
        if claims is None or forecast_question(claims) is None:
            return False
        self.choose_view(tabs.BY_YEAR)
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
        if self._view == tabs.THRESHOLD:
            owners[:0] = self.threshold_view.forms
        return next(filter(None, (owner.widget_for(place) for owner in owners)), None)

    def _start_split(self, name: str) -> None:
        """Have a worker divide the claims by the column of this name, and fit a new risk to each part."""
        if (claims := self._claims) and not self.ask_for_forecast():
            self._split.start(partial(split, self.document.risk.table, claims, name))
