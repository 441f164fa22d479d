"""Tables of rows that stand in place of a risk's frequency and severity.

The kinds are events, a risk profile, lives or loans, a year loss table and an exceedance curve. A risk in a study holds
such a table under one of the keys in `TABLES`. Each kind is a `ModelTable`, which checks its rows and makes the year's
total of claims from them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from engine.core.frozen import remembered_for_basis
from engine.errors import within
from engine.model.tables.curve import ExceedanceCurve
from engine.model.tables.events import Events
from engine.model.tables.lives import Lives
from engine.model.tables.profile import RiskProfile
from engine.model.tables.table import ModelTable
from engine.model.tables.years import YearLossTable

TABLES: dict[str, type[ModelTable]] = {
    kind.key: kind for kind in (Events, RiskProfile, Lives, YearLossTable, ExceedanceCurve)
}


def table_key(risk: Mapping[str, Any]) -> str | None:
    """Return the key under which a risk holds a table of rows, or None if it has none."""
    return next((key for key in TABLES if key in risk), None)


def table_of(risk: Mapping[str, Any]) -> ModelTable | None:
    """Return a risk's table of rows, or None if it has none. The rows have not been checked, and may be bad.

    The result is cached on the table's first column, so that an edit to anything else in the study costs nothing.
    """
    key = table_key(risk)
    if key is None:
        return None
    table = risk[key]
    columns = [value for value in table.values() if isinstance(value, tuple)] if isinstance(table, Mapping) else []
    with within(key):
        return remembered_for_basis(columns[0] if columns else (), key, table, lambda: TABLES[key](table))
