"""Words the headings and the input cells of a `RowGrid`, which shows part of the study as a spreadsheet.

The engine's `Rows` object holds the values as the user typed them, so any of them may be missing or invalid.
"""

from __future__ import annotations

from engine.views.rows import NAME, Column, Rows
from engine.views.sheet import Prose
from gui.widgets.columns import Heading
from gui.widgets.notation import brief_text, full_text, text_of
from gui.widgets.numbers import localised
from gui.widgets.table_model import Shown


def input_heading(column: Column) -> Heading:
    """Return the heading of an editable column. If it has a brief form, the full one becomes its tooltip."""
    numeric = column.parameter.kind in ("number", "integer")
    if column.brief:
        return Heading(column.brief, numeric, tip=column.heading)
    return Heading(column.heading, numeric)


def input_cell(rows: Rows, row: int, column: Column, row_name: str, has_error: bool) -> Shown:
    """Return the text and tone of an editable cell. `has_error` says that the study's first error lies in it."""
    tone = "wrong" if has_error or rows.is_wrong(row, column.keys) else ""
    if column.keys == NAME:
        # Prose is a name that the engine made up, such as "4m xs 1m". The user's own names keep their numbers.
        return Shown(localised(row_name) if isinstance(row_name, Prose) else " ".join(row_name.split()), tone=tone)
    value = rows.value(row, column.keys)
    parameter = rows.parameter(row, column)
    if parameter is None:  # this row has no such input
        return Shown(text_of(column.parameter, value) if isinstance(value, int | float | str) else "", tone="void")
    if value is None:  # show what leaving it empty means, such as "unlimited"
        return Shown(parameter.absent or "", tone=tone or "muted")
    if isinstance(value, str) and parameter.kind != "choice":  # text that could not be read as a value
        tone = "wrong"
    if column.digits and isinstance(value, float):
        value = float(f"{value:.{column.digits}g}")
    wording = brief_text if rows.in_market_style else full_text
    return Shown(wording(parameter, value), tone=tone)
