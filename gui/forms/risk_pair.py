"""Shows what the chosen dependence means for two risks: how often they have a bad year together, and their ranks.

Both depend on the copula alone and take a few milliseconds. So they are computed apart from the total, and follow the
typing without waiting for it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from engine.analyses.portfolio import ANALYSIS
from engine.analyses.portfolio.pairs import Pair, has_pairs, pairs_differ, rank_chart, together_sheet
from engine.model.dependence import Dependence
from engine.views.chart import Chart
from engine.views.sheet import Sheet
from gui.state.document import Document
from gui.state.jobs import Runner, Task
from gui.widgets.parts import DropDown, Text, holder, row
from gui.widgets.plot import Plot
from gui.widgets.sheet_table import SheetView


def _views_of(dependence: Dependence, names: Sequence[str], pair: Pair) -> tuple[Sheet, Chart]:
    return together_sheet(dependence, names, pair), rank_chart(dependence, names, pair)


class RiskPair(SheetView):
    """A table of two risks' bad years together, under the two `lists` that choose them if not all pairs are alike.

    The owner places the plot of their `ranks`.
    """

    def __init__(self, document: Document, runner: Runner) -> None:
        super().__init__("Bad years together")
        self._document = document
        self._pair: Pair = 0, 1
        self._work: object = None  # the open study to which that pair belongs
        self._shown: object = None  # all that the views on show depend on
        self.lists = DropDown("First risk"), DropDown("Second risk")
        self.ranks = Plot()
        first, second = self.lists
        self._choice = holder(row((first, 1), Text("and", wrap=False), (second, 1), spacing=6))
        self.put_above(self._choice)
        self._task = Task(runner, self, label="")
        self._task.done.connect(self._show)
        first.activated.connect(partial(self._choose_one, 0))
        second.activated.connect(partial(self._choose_one, 1))

    @property
    def applies(self) -> bool:
        """Whether the last valid study has two risks whose ranks its dependence joins, or leaves independent."""
        return len(self._document.contents.risks) > 1 and has_pairs(self._dependence)

    @property
    def _dependence(self) -> Dependence:
        portfolio = ANALYSIS.input_of(self._document.contents)
        assert portfolio is not None
        return portfolio.dependence

    def choose(self, pair: Pair) -> None:
        """Turn to the risks with these indexes."""
        self._pair = pair
        self.sync()

    def sync(self) -> None:
        """Show the last valid study's dependence, in grey if what has been typed since is not valid."""
        if not self.applies:
            return
        document = self._document
        dependence = self._dependence
        names = [risk.name for risk in document.contents.risks]
        if self._work is not document.work or max(self._pair) >= len(names):
            self._work = document.work
            self._pair = 0, 1
            self._shown = None
            self.table.blank()
            self.ranks.blank()
        has_choice = pairs_differ(dependence)
        self._choice.setVisible(has_choice)
        if has_choice:
            for box, index in zip(self.lists, self._pair, strict=True):
                box.offer(names, index)
        shown = document.contents.table.at(("total", "dependence")), names, self._pair, bool(document.error)
        if shown != self._shown:
            self._shown = shown
            self._grey()
            self._task.start(partial(_views_of, dependence, names, self._pair))

    def _choose_one(self, side: int, index: int) -> None:
        """Take the choice of one list. If the other list has that risk already, the two change places."""
        other = self._pair[side] if index == self._pair[1 - side] else self._pair[1 - side]
        self.choose((other, index) if side else (index, other))

    def _show(self, views: tuple[Sheet, Chart]) -> None:
        sheet, chart = views
        self.show_sheet(sheet)
        self.ranks.show_chart(chart)
        if self._document.error:
            self._grey()

    def _grey(self) -> None:
        self.table.grey()
        self.ranks.grey()
