"""The Options view of the Reinsurance page, which compares what the options cost with the capital that they free."""

from __future__ import annotations

from engine.analyses.calculator import Calculator
from engine.analyses.options.comparison import Option, compare
from engine.analyses.options.views import cost_chart, net_tails, option_sheet, options_answer
from engine.views.answer import Answer
from gui.pages.page import LevelChooser, Page
from gui.pages.reinsurance_view import VISIBLE_LAYERS, ReinsuranceView
from gui.widgets.panes import Panes
from gui.widgets.parts import STRETCH, card, column, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


class OptionsView(ReinsuranceView):
    """The table in which the options are `compared` at one `level`, above plots of their `costs` and net `tails`."""

    name = "Options"
    when_empty = (
        "An option is one programme of reinsurance, and this view compares several. Enter the first under Layers. Then "
        "press Copy to a new option, and change the layers of the copy."
    )
    is_of_study = True

    def __init__(self, page: Page) -> None:
        super().__init__(page)
        self._options: tuple[Option, ...] = ()
        self.compared = SheetView("Options", VISIBLE_LAYERS + 2, titled=False)
        self.level = LevelChooser(self.document, "Compare the options at")
        self.costs = Plot()
        self.tails = Plot()
        panes = Panes(("Cost", self.costs), ("Net tails", self.tails))
        self.setLayout(column(card(row(self.level, STRETCH), self.compared), (panes, 1), spacing=5))
        self.level.chosen.connect(self._show_level)

    @staticmethod
    def compute(index: int, option: str, calculator: Calculator) -> tuple[Option, ...]:
        return compare(calculator)

    @property
    def has_content(self) -> bool:
        return bool(self.document.options) or self.document.reinsured

    def headline(self, result: tuple[Option, ...]) -> Answer:
        return options_answer(result, self.document.option)

    def sync(self) -> None:
        self.level.sync(wanted=True)

    def forget(self) -> None:
        self._options = ()

    def show_result(self, result: tuple[Option, ...]) -> None:
        self._options = result
        self._show_level()
        self.page.draw([self.tails], lambda: [net_tails(result)])

    def _show_level(self) -> None:
        """Show the comparison of the options at the chosen confidence level."""
        if self._options:
            index = self.level.index(len(self._options[0].tower.gross.levels))
            self.compared.table.show_sheet(option_sheet(self._options, index, brief=True), stale=self.page.stale)
            if index is not None:
                self.costs.show_chart(cost_chart(self._options, index))
            if self.page.stale:
                self.page.grey()
