"""The Experience view of the Reinsurance page, which sets each layer's burning cost beside the model, year by year."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from engine.analyses.calculator import Calculator
from engine.analyses.fitting.choices import BANDS
from engine.analyses.reinsurance.experience_views import (
    compared_layers,
    experience_sheet,
    why_no_experience,
    years_chart,
    years_sheet,
)
from engine.analyses.reinsurance.tower import Tower
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.pages.page import Page
from gui.pages.reinsurance_view import VISIBLE_LAYERS, ReinsuranceView, has_layers
from gui.widgets.numbers import localised
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, Text, card, column
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import EMPTY, SheetView

_PANES_STRETCH = 100  # the weight of the years in sharing out the height, beside 1 for empty space
_PLOT_SHARE = 0.45  # of the width, which leaves the table room for its headings on two lines


class ExperienceResult(NamedTuple):
    """A `tower`, an `overview` of its layers, each one's `years` as a table and a chart, and any `warnings`."""

    tower: Tower
    overview: Sheet
    years: list[tuple[Sheet, Chart]]
    warnings: list[str]


class ExperienceView(ReinsuranceView):
    """A table of the `layers`, and for the selected one a `verdict`, a table of its `years` and their `plot`."""

    name = "Experience"
    when_empty = (
        "This view sets what each layer would have paid in past years (its burning cost) beside the model. It needs a "
        "layer, and a list of claims with their dates. Open the claims on the Data page, and add a layer under Layers."
    )
    shows_prices = False

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self._years: list[tuple[Sheet, Chart]] = []
        self._chosen = 0
        self.layers = SheetView("Experience of each layer", VISIBLE_LAYERS, titled=False, whole_rows=True)
        self.verdict = Text()
        self.warnings = Text(role="warning")
        self.years = SheetView("Burning cost by year")
        self.plot = Plot()
        self._panes = Panes(("Years", self.years), ("Plot", self.plot))
        self._panes.plot_share = _PLOT_SHARE
        self.setLayout(
            column(
                card(self.layers, self.verdict, self.warnings, spacing=3),
                (self._panes, _PANES_STRETCH),
                STRETCH,
                spacing=5,
            )
        )
        self.layers.table.selectionModel().currentRowChanged.connect(lambda index, _: self._choose(index.row()))

    @property
    def has_content(self) -> bool:
        """Claims in bands count too, so that the view can say why they have no burning costs."""
        document = self.document
        claims = document.draft.at((*document.risk_place, "claims"), {})
        return has_layers(document) and bool("years" in claims or claims.get(BANDS.name))

    @staticmethod
    def compute(index: int, option: str, calculator: Calculator) -> ExperienceResult:
        tower = ReinsuranceView.compute(index, option, calculator)
        compared = compared_layers(tower)
        if not compared:
            return ExperienceResult(tower, EMPTY, [], [why_no_experience(calculator.contents.risks[index])])
        years = [(years_sheet(*each), years_chart(*each)) for each in compared]
        _, experience = compared[0]
        overview = experience_sheet(compared)
        definitions = dict([*years[0][0].definitions, *overview.definitions])  # one link serves both tables
        overview = replace(overview, definitions=list(definitions.items()))
        return ExperienceResult(tower, overview, years, list(experience.warnings))

    def headline(self, result: ExperienceResult) -> Tower:
        return result.tower

    def forget(self) -> None:
        self._years = []
        self.verdict.say("")
        self.warnings.say("")

    def show_result(self, result: ExperienceResult) -> None:
        chosen = min(self._chosen, len(result.years) - 1)
        self._years = []  # so that loading the table chooses no layer
        self.layers.show_sheet(result.overview)
        self._years = result.years
        self.warnings.say(localised(" ".join(result.warnings)))
        self.verdict.say("")
        for part in (self.layers, self._panes):
            part.setVisible(bool(result.years))
        self.layers.table.selectRow(chosen)
        self._choose(chosen)

    def _choose(self, row: int) -> None:
        """Show the years of the layer in this row of the table."""
        if 0 <= row < len(self._years):
            self._chosen = row
            sheet, chart = self._years[row]
            verdict, *notes = sheet.notes
            self.verdict.say(f"{self.layers.table.cell(row, 0).text}: {localised(verdict)}")
            self.years.table.show_sheet(replace(sheet, notes=notes, definitions=()), stale=self.page.stale)
            self.plot.show_chart(chart)
            if self.page.stale:
                self.plot.grey()
