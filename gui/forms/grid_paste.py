"""Works out where a paste into an `EditGrid` goes, and has the engine read it.

The grid calls `paste_target` on the window's thread, and then runs `paste_and_check` on a worker. A draft is the
study as typed so far: an immutable table, which may be invalid.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from engine.core.frozen import FrozenTable
from engine.editing.pasting import PasteTarget, pasted
from engine.study import Study
from engine.views.rows import Column, Rows
from gui.state.document import checked_study
from gui.widgets.notation import value_of
from gui.widgets.selection import Selection

_Item = TypeVar("_Item")


class PasteOutcome(NamedTuple):
    """A paste that has been read, but not yet applied to the document."""

    before: FrozenTable  # the draft that was pasted into
    draft: FrozenTable  # the draft with the paste
    study: Study | None  # that draft once checked, or None if it is invalid
    account: str  # what to tell the user of the changes


def paste_target(
    selection: Selection, order: Sequence[int], columns: Sequence[Column], figure_count: int
) -> PasteTarget:
    """Return the rows and columns that a paste may fill, and the size of the selection.

    `order` has the study's row for each line on screen. To the right of the editable `columns`, the grid has
    `figure_count` columns of results, which take no paste and are given as None.
    """
    lines = selection.rows
    selected_columns = selection.columns
    every_column: list[Column | None] = [*columns, *[None] * figure_count]
    size = (len(lines) or 1, len(selected_columns) or 1)
    return PasteTarget(_from_selection(order, lines), _from_selection(every_column, selected_columns), size)


def _from_selection(items: Sequence[_Item], selected: Sequence[int]) -> Sequence[_Item]:
    """Return the items at these ascending indices and, unless the indices have a gap, all the items that follow."""
    has_gap = selected and selected[-1] - selected[0] >= len(selected)
    if has_gap:
        return [items[index] for index in selected]
    return items[min(selected, default=0) :]


def paste_and_check(
    rows: Rows, text: str, target: PasteTarget, figure_headings: Sequence[str], before: FrozenTable, study: Study
) -> PasteOutcome:
    """Return the outcome of pasting the text, or raise ModelError if it cannot be read.

    The new draft is checked here too, since checking thousands of risks would hold up the window. `study` is the last
    valid one, whose unchanged parts need no second check.
    """
    draft, account = pasted(rows, text, value_of, target, figure_headings)
    return PasteOutcome(before, draft, checked_study(draft, study), account)
