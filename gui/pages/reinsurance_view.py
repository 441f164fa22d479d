"""The base class of the Reinsurance page's views, each of which answers one question about the reinsurance."""

from __future__ import annotations

from typing import Any

from PySide6.QtWidgets import QWidget

from engine.analyses.calculator import Calculator
from engine.analyses.reinsurance import ANALYSIS
from engine.analyses.reinsurance.programme import Programme
from engine.analyses.reinsurance.tower import Tower
from engine.core.frozen import FrozenTable
from engine.views.answer import Answer
from gui.pages.page import Page
from gui.state.document import Document

VISIBLE_LAYERS = 5  # rows of a table of layers: more would leave a small screen no room for what is under it


def programme_of(calculator: Calculator, index: int) -> Programme:
    """Return the layers of the risk at an index, which may be none."""
    return ANALYSIS.input_of(calculator.contents.risks[index]) or Programme()


def layer_tables(document: Document) -> list[FrozenTable]:
    """Return the tables of the chosen risk's layers in the option on show, in the study as it is typed."""
    tables = document.draft.at((*document.risk_place, "layer"), ())
    return [table for table in tables if document.option in table.get("options", [document.option])]


def has_layers(document: Document) -> bool:
    return bool(layer_tables(document))


class ReinsuranceView(QWidget):
    """One tab of the Reinsurance `page`. The page runs `compute` on a worker, and gives its result to `show_result`.

    A view's tab is always there, so that the tabs keep their places. The page says why a view has nothing to show.
    """

    name = ""  # on its tab
    # What the page says while the view has nothing to show.
    when_empty = "This risk has no reinsurance yet. Add a layer under Layers, and its figures will appear here."
    takes_entries = False  # whether it stays on show with nothing to compute, since the layers are entered in it
    own_key = ""  # the key of the study that a form of the view edits, so that a wrong entry there must not hide it
    is_of_study = False  # whether it is about all the risks together, and not the chosen one
    shows_prices = True  # whether the premium principle bears on it

    def __init__(self, page: Page) -> None:
        super().__init__()
        self.page = page
        self.document = page.document

    @staticmethod
    def compute(index: int, option: str, calculator: Calculator) -> Any:
        """Return what the view shows of the risk at an index, under an option. By default it is the risk's tower."""
        return programme_of(calculator, index).tower(calculator, index, option)

    @property
    def has_content(self) -> bool:
        return has_layers(self.document)

    def headline(self, result: Any) -> Tower | Answer:
        """Return the headline for a result, or the tower whose net is the headline."""
        tower: Tower = result
        return tower

    def show_result(self, result: Any) -> None:
        raise NotImplementedError

    def show_intervals(self, tower: Tower) -> None:
        """Add the intervals of the risk's fit, which come after the result."""

    def sync(self) -> None:
        """Bring the view's own forms in line with the draft."""

    def set_on_show(self, is_on_show: bool) -> None:
        self.setVisible(is_on_show)

    def forget(self) -> None:
        """Drop the last result. The page clears the tables and the plots."""
