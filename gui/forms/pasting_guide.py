"""A folded note under the grid of risks, which shows by an example what columns can be pasted into it."""

from __future__ import annotations

from PySide6.QtWidgets import QApplication, QGridLayout

from engine.editing.risk_columns import EXAMPLE
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Fold, Text, button, card, row

_COLUMN_GAP = 14  # pixels, enough to tell the example's headings apart
_RULES = (
    "Copy the cells with their headings, and press Paste. A row changes the risk of that name, or adds one. Leave out "
    "any column that you do not need. The loss ratio is of small claims, and the frequency and the severity are of the "
    "large ones on top. A severity takes the parameters of its family, or a mean and an sd. Deductible, Limit, Share "
    "and Inflation can be columns too, and a heading can give a unit, as in Premium (£m)."
)


class PastingGuide(Fold):
    """The rules, a table of an example, and a button that will `copy` it to a spreadsheet."""

    def __init__(self) -> None:
        example = QGridLayout()
        example.setHorizontalSpacing(_COLUMN_GAP)
        for line, cells in enumerate(EXAMPLE):
            for position, cell in enumerate(cells):
                example.addWidget(Text(localised(cell), "" if line else "heading", wrap=False), line, position)
        copy = button("Copy this example", _copy_example, tip="To fill in, in a spreadsheet.")
        body = card(Text(_RULES), row(example, STRETCH), row(copy, STRETCH), spacing=8)
        super().__init__("What can be pasted", body, bold=False)
        self.copy = copy


def _copy_example() -> None:
    QApplication.clipboard().setText("".join("\t".join(map(localised, line)) + "\n" for line in EXAMPLE))
