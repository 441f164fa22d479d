"""A folded note under the grid of risks, which shows by an example what columns can be pasted into it."""

from __future__ import annotations

from PySide6.QtWidgets import QApplication, QGridLayout

from engine.editing.risk_columns import EXAMPLE
from gui.widgets.numbers import localised
from gui.widgets.parts import STRETCH, Fold, Text, button, card, row

_COLUMN_GAP = 14  # pixels, enough to tell the example's headings apart
_RULES = (
    "Copy the cells from a spreadsheet, with their headings, and press Paste. Each row changes the risk of that name, "
    "or adds a new risk. Leave out any column that you do not need.\n"
    "The loss ratio models the small claims. The frequency and the severity model the large claims, which come on top. "
    "Give a severity by its family's parameters, or by its mean and SD.\n"
    "You can add columns for Deductible, Limit, Share and Inflation. A heading can give a unit, as in Premium (£m)."
)


class PastingGuide(Fold):
    """The rules, a table of an example, and a button that will `copy` it to a spreadsheet."""

    def __init__(self) -> None:
        example = QGridLayout()
        example.setHorizontalSpacing(_COLUMN_GAP)
        for line, cells in enumerate(EXAMPLE):
            for position, cell in enumerate(cells):
                example.addWidget(Text(localised(cell), "" if line else "heading", wrap=False), line, position)
        copy = button(
            "Copy this example",
            _copy_example,
            tip="Copies this example, so that you can fill it in in a spreadsheet and paste it back.",
        )
        body = card(Text(_RULES), row(example, STRETCH), row(copy, STRETCH), spacing=8)
        super().__init__("What can be pasted", body, bold=False)
        self.copy = copy


def _copy_example() -> None:
    QApplication.clipboard().setText("".join("\t".join(map(localised, line)) + "\n" for line in EXAMPLE))
