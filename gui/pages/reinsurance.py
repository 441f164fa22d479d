"""The Reinsurance page, which has a tab for each of its views. Each view has a file of its own beside this one.

A study's *options* are alternative programmes of reinsurance. A `Tower` is the engine's result for one option's layers:
the gross, ceded and net losses, and each layer's figures. The *headline* is the card of main figures above the page.
"""

from __future__ import annotations

from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.fitting.views import with_intervals
from engine.analyses.funding.figures import FUNDING
from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.tower import Tower
from engine.analyses.reinsurance.views import net_answer
from engine.errors import Place, place_of
from engine.model.settlement import SETTLEMENT
from gui.forms.options import OptionBar, PricingBar
from gui.pages.page import Context, Page
from gui.pages.reinsurance_experience import ExperienceView
from gui.pages.reinsurance_funding import FundingView
from gui.pages.reinsurance_layers import LayersView
from gui.pages.reinsurance_net import NetView
from gui.pages.reinsurance_options import OptionsView
from gui.pages.reinsurance_periods import PeriodsView
from gui.pages.reinsurance_prices import PricesView
from gui.pages.reinsurance_recoveries import RecoveriesView
from gui.pages.reinsurance_transfer import TransferView
from gui.pages.reinsurance_view import ReinsuranceView, has_layers, programme_of
from gui.widgets.parts import STRETCH, TabBar, Text, card, column, row
from gui.widgets.wrapping_pair import WrappingPair

_VIEWS: tuple[type[ReinsuranceView], ...] = (
    LayersView,
    NetView,
    RecoveriesView,
    PricesView,
    ExperienceView,
    TransferView,
    OptionsView,
    FundingView,
    PeriodsView,
)
_NAMES = [view.name for view in _VIEWS]
_INVALID_STUDY = (
    "These figures cannot be computed, because an entry in the study is not valid. The message in red says "
    "which one. Correct that entry, or choose Undo in the Edit menu."
)


def _compute_intervals(index: int, option: str, calculator: Calculator) -> Tower:
    """Return a risk's figures under an option with the intervals of its fit, which take longer."""
    return programme_of(calculator, index).tower_with_intervals(calculator, index, option)


class ReinsurancePage(Page):
    """A row of tabs, the bars that choose the option and the pricing, and the view that is `shown`.

    If the view has nothing to show, a `notice` in its place says why.

    A view is made when it is first shown, since making all their plots at once would stall the window. The `editor`
    and its `grid` are those of the `layer_view`.
    """

    topic = "reinsurance"
    adds_levels = True
    least_width = 120

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.views = TabBar(_NAMES)
        self.options = OptionBar(self.document)
        self.pricing = PricingBar(self.document)
        self.notice = Text()
        self.notice.setAlignment(Qt.AlignmentFlag.AlignTop)
        self._notice_card = card(self.notice)
        self._has_result = False  # whether the view on show has figures, if only those of the last valid study
        self._made: dict[type[ReinsuranceView], ReinsuranceView] = {}
        tops = row(self.views, STRETCH), WrappingPair(self.options, self.pricing)
        self._column = column(*tops, (self._notice_card, 1), self.status, spacing=5)
        self.setLayout(self._column)
        self.layer_view = LayersView(self)
        self._add(self.layer_view)
        self.editor = self.layer_view.editor
        self.grid = self.editor.grid
        company = self.layer_view.company
        self._work = self.task("Reinsurance", self._show)
        self._intervals = self.task("Confidence intervals of the fit", self._show_intervals)
        self._work.done.connect(self._find_intervals)
        self._tasks.append(company.task)  # so that it too is cancelled by an edit
        self._work.rough.connect(lambda _: company.compute(only_first_look=True))
        self._work.done.connect(lambda _: company.compute(only_first_look=False))
        self.views.currentChanged.connect(self.follow)

    @property
    def view(self) -> str:
        return _NAMES[self.views.currentIndex()]

    @property
    def shown(self) -> ReinsuranceView:
        kind = _VIEWS[self.views.currentIndex()]
        if kind not in self._made:
            self._add(kind(self))
        return self._made[kind]

    def _add(self, view: ReinsuranceView) -> None:
        self._made[type(view)] = view
        self._column.insertWidget(self._column.indexOf(self._notice_card), view, 1)

    @property
    def heading(self) -> tuple[str, str] | None:
        document = self.document
        view = self.shown
        if not (view.has_content and (view.is_of_study or has_layers(document))):
            return None
        of_total = view.is_of_study and (len(document.draft["risk"]) > 1 or document.draft.at(("total", "layer")))
        return document.under_option("Total" if of_total else document.name), "net"

    @property
    def _shows_intervals(self) -> bool:
        """Whether a fit's intervals belong here. Figures that already average over the parameters have none."""
        risk = self.document.risk
        return "claims" in risk.table and risk.uncertainty is None

    def choose_view(self, name: str) -> None:
        self.views.setCurrentIndex(_NAMES.index(name) if name in _NAMES else 0)

    def widget_for(self, place: Place) -> QWidget | None:
        """Return the widget that edits a place (a path of keys) in the study, turning to its view, or else None."""
        key = place[2] if place[:2] == self.document.risk_place and place[2:] else None
        if key in ANALYSIS.keys:
            self.choose_view(LayersView.name)
            return self.editor.widget_for(place) or self.editor.more
        if key == SETTLEMENT and self.shown is self.layer_view:
            return self.editor.basis.widget_for(place)
        if place[:1] == (FUNDING,):
            self.choose_view(FundingView.name)  # among whose forms the caller then finds the field
        if place[:1] == ("pricing",) and not self.shown.shows_prices:
            self.choose_view(LayersView.name)
        return self.pricing.widget_for(place) or (self.options.copy if place[:1] == ("options",) else None)

    def scope(self) -> object:
        return super().scope(), self.view, self.shown.has_content, self.document.option

    def forget(self) -> None:
        super().forget()
        self._has_result = False
        for view in self._made.values():
            view.forget()

    def grey(self) -> None:
        super().grey()
        self.layer_view.company.grey()

    def subject(self) -> object:
        return super().subject() if self.shown.has_content else None

    def sync(self) -> None:
        shown = self.shown
        self.options.sync()
        self.pricing.sync()
        self.pricing.setVisible(shown.shows_prices)
        notice = self._why_nothing_is_shown()
        self.notice.say(notice)
        self._notice_card.setVisible(bool(notice))
        shown.sync()
        for view in self._made.values():
            view.set_on_show(view is shown and not notice)

    def _why_nothing_is_shown(self) -> str:
        """Return what to say in place of the view, or nothing if the view is to be shown."""
        shown = self.shown
        if shown.takes_entries:
            return ""
        if not shown.has_content:
            return shown.when_empty
        error = self.document.error
        is_blank = error and not self._has_result and place_of(error)[:1] != (shown.own_key,)
        return _INVALID_STUDY if is_blank else ""

    def refresh(self) -> None:
        self.calculate(self._work, partial(self.shown.compute, self.document.index, self.document.option))

    def _show(self, result: Any) -> None:
        """Show a worker's result. A change of view cancels the work, so the result is always of the view on show."""
        self._has_result = True
        headline = self.shown.headline(result)
        if isinstance(headline, Tower):
            review = self.results.reviewer.review
            self._announce_net(headline, is_fitted=bool(review and review.has_intervals) and self._shows_intervals)
        else:
            self.announce(headline)
        self.shown.show_result(result)

    def _announce_net(self, tower: Tower, is_fitted: bool) -> None:
        """Give the headline the net, with room for intervals if the risk `is_fitted`."""
        self.layer_view.is_fitted = is_fitted
        answer = net_answer(tower)
        drawn = tower.intervals.net if tower.intervals else None
        self.announce(with_intervals(answer, drawn) if is_fitted and tower.layers else answer)

    def _find_intervals(self) -> None:
        """Start on the intervals of a fitted risk, once its layers' own figures are on show."""
        if not self.shown.is_of_study and self._shows_intervals:
            chosen = self.document.index, self.document.option
            self.calculate(self._intervals, partial(_compute_intervals, *chosen), rough=False)

    def _show_intervals(self, tower: Tower) -> None:
        self._announce_net(tower, is_fitted=bool(tower.intervals))
        self.shown.show_intervals(tower)
